"""What a careful analyst would notice in the data before fitting, as sentences that name it."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._data.columns import Categorical, Numeric, Time
from gente._data.names import labels, listed
from gente._data.training import Training
from gente._inference.overlap import OneArm, Overlap, one_arm_groups, propensity_limits
from gente._inference.sampling import Sampling
from gente._inference.screens import giveaways, repeats, shares
from gente._inference.screens.wild import Wild, find_wild, looks_like_a_code

_CLUSTER = "--cluster (in Python, groups= of AdaptiveGenTE)"


class Screening(NamedTuple):
    notices: list[str]
    overlap: Overlap
    x: np.ndarray  # with the median for far values, so that they do not set a column's scale
    y: np.ndarray  # with far values drawn in
    ordinary: np.ndarray  # the rows whose outcome was not drawn in


def sampling_of(data: Training) -> Sampling:
    weight = np.ones(len(data.y)) if data.weight is None else data.weight / data.weight.mean()
    return Sampling(weight, np.arange(len(data.y)) if data.cluster is None else data.cluster)


def _owners(data: Training) -> list[Numeric | Categorical]:
    """The covariate behind each column of x."""
    return [column for column in data.encoder.columns for _ in column.headings]


def _observed(data: Training, j: int) -> np.ndarray:
    """The rows in which a number, which stands in column j of x, is not missing."""
    return data.x[:, j + 1] == 0 if _owners(data)[j].had_missing else np.ones(len(data.y), bool)


def _numbers(data: Training) -> dict[int, str]:
    """The covariates that are numbers, by their column of x."""
    blocks = data.encoder.blocks()
    return {blocks[c.name].start: c.name for c in data.encoder.columns if type(c) is Numeric}


def _wild_notice(name: str, values: np.ndarray, index: pd.Index, wild: Wild, fate: str) -> str:
    odd = wild.holds(values)
    found = np.unique(values[odd])
    kind = "a code for a missing value" if all(map(looks_like_a_code, found)) else "a slip"
    return (
        f"Column {name!r} has {listed((f'{value:.12g}' for value in found), 4)} in {odd.sum():,} "
        f"of its rows, first at {index.name or 'index'} {index[odd.argmax()]}, while the rest lie "
        f"between {wild.low:.4g} and {wild.high:.4g}. If that is {kind}, correct it or leave it "
        f"empty.{fate}"
    )


def _tame(data: Training) -> tuple[np.ndarray, np.ndarray, list[str]]:
    x, y, index, notices = data.x, data.y, data.covariates.index, []
    if wild := find_wild(y):
        fate = " The average effect counts it in full."
        fate += " AdaptiveGenTE's effects for rows leave it out." if wild.far else ""
        notices.append(_wild_notice(data.names[0], y, index, wild, fate))
        y = y.clip(wild.low, wild.high) if wild.far else y
    for j, name in _numbers(data).items():
        seen = _observed(data, j)
        if wild := find_wild(x[seen, j]):
            notices.append(_wild_notice(name, x[seen, j], index[seen], wild, ""))
            if wild.far:
                x = x.copy() if x is data.x else x
                x[wild.holds(x[:, j]), j] = np.median(x[seen & ~wild.holds(x[:, j]), j])
    return x, y, notices


def _repeated_units(data: Training, sampling: Sampling) -> Iterator[str]:
    for name, column in data.identifiers.items():
        codes = labels(column)[0]
        present = codes >= 0
        # Rows of one unit that share a cluster are allowed for already.
        units, rows = (
            codes.max() + 1,
            len(np.unique([codes[present], sampling.cluster[present]], axis=1).T),
        )
        if units > 1 and rows - units >= max(2, 0.02 * rows):
            yield (
                f"Rows repeat a unit: {name!r} has {units:,} values in {present.sum():,} rows. "
                f"Unless they are independent, intervals are too narrow. Name it in {_CLUSTER}."
            )


def _treated_in_groups(data: Training) -> Iterator[str]:
    for column, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=True):
        part, ordered = data.x[:, block], isinstance(column, Numeric)
        if repeats.treated_in_groups(part[:, 0] if ordered else part.argmax(1), data.d, ordered):
            yield (
                f"Rows that share a value of {column.name!r} always share an arm, so treatment "
                f"seems to have been assigned to groups. Name the groups' column in {_CLUSTER}."
            )


def _repeated_rows(data: Training) -> Iterator[str]:
    if count := repeats.repeated_rows(np.column_stack([data.y, data.x, data.d])):
        yield (
            f"{count:,} rows repeat an earlier row exactly, far more than coincidence explains. "
            f"Duplicates make intervals too narrow. Remove them, or name the unit in {_CLUSTER}."
        )


def _repeated_covariates(data: Training) -> Iterator[str]:
    if count := repeats.repeated_rows(data.x):
        names = listed((column.name for column in data.encoder.columns), 4)
        yield (
            f"{count:,} rows repeat an earlier row's covariates ({names}), far more than "
            f"coincidence explains. If they are the same units, name their column in {_CLUSTER}."
        )


def _dependence(data: Training, sampling: Sampling) -> list[str]:
    found = list(_repeated_units(data, sampling))
    if found or data.cluster is not None:
        return found
    signs = chain(_repeated_rows(data), _treated_in_groups(data), _repeated_covariates(data))
    return list(islice(signs, 1))


def _names(data: Training, columns: Sequence[int]) -> str:
    return listed(dict.fromkeys(_owners(data)[j].name for j in columns))


def _outcome_given_away(data: Training, x: np.ndarray, y: np.ndarray) -> Iterator[str]:
    if len(np.unique(y)) == 2:
        columns = giveaways.two_valued_rule(x, (y == y.max()).astype(int))
    else:
        complete = np.all([y == data.y, *(_observed(data, j) for j in _numbers(data))], axis=0)
        columns = giveaways.outcome_rule(x[complete], data.d[complete], y[complete])
    if columns:
        yield (
            f"The outcome {data.names[0]!r} follows almost exactly from {_names(data, columns)}. "
            "A covariate that was measured after treatment hides the effect: leave it out."
        )


def _treatment_given_away(data: Training, x: np.ndarray, sampling: Sampling) -> Iterator[str]:
    rows = np.unique(2 * sampling.cluster + data.d, return_index=True)[1]  # independent ones
    if columns := giveaways.two_valued_rule(x[rows], data.d[rows]):
        yield (
            f"The treatment {data.names[1]!r} follows almost exactly from {_names(data, columns)}, "
            "so no treated row has a like among the controls, and the effect is not measured. If "
            "such a covariate is a result of the treatment, leave it out."
        )


def _is_fill(group: OneArm, data: Training) -> bool:
    """The mean that stands in for missing values is no group; their indicator is."""
    return (
        group.column in _numbers(data)
        and not _observed(data, group.column)[group.holds(data.x)].any()
    )


def _describe(group: OneArm, data: Training) -> str:
    owner, given = _owners(data)[group.column], data.covariates
    rows, start = group.holds(data.x), data.encoder.blocks()[owner.name].start
    if isinstance(owner, Categorical):
        level = owner.spellings[owner.places([given[owner.name].iloc[rows.argmax()]])[0]]
        return repr(level) if len(owner.keys) == 2 or group.low == 1 else "anything else"
    if group.column > start:
        return "missing" if group.low == 1 else "not missing"
    edge, side = (group.low, " or more") if np.isinf(group.high) else (group.high, " or less")
    shown = (
        given[owner.name].iloc[np.argmax(data.x[:, start] == edge)]
        if isinstance(owner, Time)
        else f"{edge:.{4 if abs(edge) < 1000 else 10}g}"
    )
    return f"{shown}{side if group.low < group.high else ''}"


def _one_arm(data: Training, groups: Sequence[OneArm]) -> Iterator[str]:
    alike: dict[tuple[str, int], list[OneArm]] = {}
    for group in groups:
        alike.setdefault((_owners(data)[group.column].name, group.arm), []).append(group)
    for (name, arm), own in alike.items():
        count = np.any([group.holds(data.x) for group in own], axis=0).sum()
        values = [_describe(group, data) for group in own]
        values = values if len(own) <= 8 else [*values[:7], f"one of {len(own) - 7} other values"]
        yield (
            f"{'Every' if arm else 'No'} row is treated where {name!r} is {' or '.join(values)} "
            f"({count:,} rows). Effects there are extrapolated, not measured, and so is their part "
            "of the average. The effect on the overlap leaves them out."
        )


def _shares(data: Training, sampling: Sampling) -> Iterator[str]:
    given = data.lost + np.bincount(data.d)
    if shares.lost_unevenly(data.lost, given):
        control, treated = (
            f"{a} of {b} ({a / b:.0%})" for a, b in zip(data.lost, given, strict=True)
        )
        yield (
            f"Outcomes are lost unevenly: {data.names[0]!r} is missing in {treated} treated rows, "
            f"and in {control} controls. If the loss depends on the outcome, the effect is biased."
        )
    if data.chance is not None and shares.belies_chances(data.d, data.chance, sampling):
        yield (
            f"The given propensity averages {data.chance.mean():.0%}, but {data.d.mean():.0%} of "
            f"the rows are treated. Check that it is the chance of {data.arms.treated!r}."
        )


def screen(data: Training) -> Screening:
    sampling = sampling_of(data)
    x, y, notices = _tame(data)
    chance = np.full(len(y), data.d.mean()) if data.chance is None else data.chance
    groups = [g for g in one_arm_groups(data.x, data.d, chance, sampling) if not _is_fill(g, data)]
    notices += [*_dependence(data, sampling), *_outcome_given_away(data, x, y)]
    notices += list(_treatment_given_away(data, x, sampling)) or _one_arm(data, groups)
    notices += _shares(data, sampling)
    # Known chances, however small, leave nothing to extrapolate.
    limits = propensity_limits(data.d) if data.chance is None else (0.0, 1.0)
    return Screening(notices, Overlap(limits, groups), x, y, y == data.y)
