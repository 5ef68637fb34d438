"""What a careful analyst would notice in the data before fitting, as sentences that name it."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import warn
from gente._data.arms import Arms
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
    overlaps: list[Overlap]  # one for two arms, one for each of several, and none for a dose
    x: np.ndarray  # with the median for far values, so that they do not set a column's scale
    y: np.ndarray  # with far values drawn in
    ordinary: np.ndarray  # the rows whose outcome was not drawn in

    @property
    def overlap(self) -> Overlap:
        return self.overlaps[0]


class _Words(NamedTuple):
    """For the two sides of a comparison."""

    role: str = "treatment"
    state: str = "treated"
    members: str = "treated rows"
    others: str = "controls"


def sampling_of(data: Training) -> Sampling:
    weight = np.ones(len(data.y)) if data.weight is None else data.weight / data.weight.mean()
    return Sampling(weight, np.arange(len(data.y)) if data.cluster is None else data.cluster)


def treatment_of(data: Training) -> np.ndarray:
    """As a number."""
    if data.uptake:
        return data.uptake.taken
    return data.dose.values if data.dose else data.d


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
    if data.dose and (wild := find_wild(data.dose.values)):
        notices.append(_wild_notice(data.names[1], data.dose.values, index, wild, ""))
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
    side = (data.d > data.d.max() // 2).astype(int)  # of several arms, the later half
    for column, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=True):
        part, ordered = data.x[:, block], isinstance(column, Numeric)
        if repeats.treated_in_groups(part[:, 0] if ordered else part.argmax(1), side, ordered):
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
        columns = giveaways.outcome_rule(x[complete], treatment_of(data)[complete], y[complete])
    if columns:
        yield (
            f"The outcome {data.names[0]!r} follows almost exactly from {_names(data, columns)}. "
            "A covariate that was measured after treatment hides the effect: leave it out."
        )


def _treatment_given_away(
    data: Training, x: np.ndarray, sampling: Sampling, words: _Words
) -> Iterator[str]:
    rows = np.unique(2 * sampling.cluster + data.d, return_index=True)[1]  # independent ones
    if columns := giveaways.two_valued_rule(x[rows], data.d[rows]):
        yield (
            f"The {words.role} {data.names[1]!r} follows almost exactly from "
            f"{_names(data, columns)}, so no {words.members} have a like among the {words.others}, "
            f"and the effect is not measured. If such a covariate is a result of the {words.role}, "
            "leave it out."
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


def _one_arm(data: Training, groups: Sequence[OneArm], words: _Words) -> Iterator[str]:
    alike: dict[tuple[str, int], list[OneArm]] = {}
    for group in groups:
        alike.setdefault((_owners(data)[group.column].name, group.arm), []).append(group)
    for (name, arm), own in alike.items():
        count = np.any([group.holds(data.x) for group in own], axis=0).sum()
        values = [_describe(group, data) for group in own]
        values = values if len(own) <= 8 else [*values[:7], f"one of {len(own) - 7} other values"]
        yield (
            f"{'Every' if arm else 'No'} row is {words.state} where {name!r} is "
            f"{' or '.join(values)} ({count:,} rows). Effects there are extrapolated, not "
            "measured, and so is their part of the average."
            + ("" if data.uptake else " The effect on the overlap leaves them out.")
        )


def _shares(data: Training, sampling: Sampling, words: _Words) -> Iterator[str]:
    given = data.lost + np.bincount(data.d)
    if shares.lost_unevenly(data.lost, given):
        control, treated = (
            f"{a} of {b} ({a / b:.0%})" for a, b in zip(data.lost, given, strict=True)
        )
        yield (
            f"Outcomes are lost unevenly: {data.names[0]!r} is missing in {treated} "
            f"{words.members}, and in {control} {words.others}. If the loss depends on the "
            "outcome, the effect is biased."
        )
    if data.chance is not None and shares.belies_chances(data.d, data.chance, sampling):
        yield (
            f"The given propensity averages {data.chance.mean():.0%}, but {data.d.mean():.0%} of "
            f"the rows are {words.state}. Check that it is the chance of {data.arms.treated!r}."
        )


def _against_the_rest(data: Training, arm: int) -> Training:
    chances = None if data.chances is None else np.stack([1 - data.chances[arm], data.chances[arm]])
    return data._replace(
        d=(data.d == arm).astype(int),
        arms=Arms(["any other", data.arms[arm]]),
        lost=np.array([data.lost.sum() - data.lost[arm], data.lost[arm]]),
        chances=chances,
    )


def _two_sides(data: Training, x: np.ndarray, words: _Words) -> tuple[list[str], Overlap]:
    sampling = sampling_of(data)
    chance = np.full(len(x), data.d.mean()) if data.chance is None else data.chance
    groups = [g for g in one_arm_groups(data.x, data.d, chance, sampling) if not _is_fill(g, data)]
    notices = list(_treatment_given_away(data, x, sampling, words))
    notices = notices or list(_one_arm(data, groups, words))
    # Known chances, however small, leave nothing to extrapolate.
    limits = propensity_limits(data.d) if data.chance is None else (0.0, 1.0)
    return [*notices, *_shares(data, sampling, words)], Overlap(limits, groups)


def _assignment(data: Training, x: np.ndarray) -> Iterator[tuple[list[str], Overlap]]:
    if data.uptake:
        state = f"at {data.names[1]} = {data.arms.treated}"
        yield _two_sides(data, x, _Words("instrument", state, f"rows {state}", "others"))
    elif len(data.arms) == 2:
        yield _two_sides(data, x, _Words())
    else:
        for arm, level in enumerate(data.arms):
            words = _Words("treatment", f"in the arm {level!r}", f"rows of {level!r}", "others")
            notices, overlap = _two_sides(_against_the_rest(data, arm), x, words)
            absent = [group for group in overlap.one_arm if group.arm == 0]
            yield notices, Overlap((overlap.limits[0], 1.0), absent)


def screen(data: Training) -> Screening:
    """It warns of each notice."""
    x, y, notices = _tame(data)
    notices += [*_dependence(data, sampling_of(data)), *_outcome_given_away(data, x, y)]
    sides = list(_assignment(data, x))
    notices += [notice for own, _ in sides for notice in own]
    for notice in notices:
        warn(notice)
    return Screening(notices, [overlap for _, overlap in sides], x, y, y == data.y)
