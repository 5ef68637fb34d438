"""Notices on the assignment: leakage, gaps in overlap, lost outcomes and wrong propensities."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gente._analysis.notices.columns import covariate_names, numeric_columns, observed_rows, owners
from gente._analysis.notices.designs import DIFFERENCE_IN_DIFFERENCES
from gente._base.arrays import Floats
from gente._data.arms import Arms
from gente._data.columns import Categorical, Time
from gente._data.training import Training
from gente._data.treatments import Variable
from gente._inference.overlap import Gap, Overlap, find_gaps, propensity_limits
from gente._inference.sampling import Sampling
from gente._inference.screens import leakage, shares
from gente._kinds.rows import sampling_of


class _Words(NamedTuple):
    """For the two sides of a comparison."""

    role: str = "treatment"
    state: str = "treated"
    members: str = "treated rows"
    others: str = "controls"


def outcome_leakage(data: Training, x: Floats, y: Floats) -> Iterator[str]:
    if len(np.unique(y)) == 2:
        columns = leakage.two_valued_rule(x, (y == y.max()).astype(int))
    else:
        seen = np.ones(x.shape, bool)
        for j in numeric_columns(data):
            seen[:, j] = observed_rows(data, j)
        rows = y == data.y
        columns = leakage.outcome_rule(x[rows], data.treatment.values[rows], y[rows], seen[rows])
    if columns:
        yield (
            f"The outcome {data.outcome_name!r} follows almost exactly from "
            f"{covariate_names(data, columns)}. A covariate that was measured after treatment "
            "hides the effect: leave it out."
        )


def _assignment_leakage(
    data: Training, x: Floats, sampling: Sampling, words: _Words
) -> Iterator[str]:
    # One row of each cluster and arm is drawn, so that the rows are independent.
    order = np.random.default_rng(0).permutation(len(x))
    cells = (2 * sampling.cluster + data.assignment.values)[order]
    rows = np.sort(order[np.unique(cells, return_index=True)[1]])
    if columns := leakage.two_valued_rule(x[rows], data.assignment.values[rows]):
        advice = ""
        if len({owners(data)[j].name for j in columns}) > 1:
            advice = f" One of them may be a group, and another time. {DIFFERENCE_IN_DIFFERENCES}"
        yield (
            f"The {words.role} {data.assignment.name!r} follows almost exactly from "
            f"{covariate_names(data, columns)}, so no {words.members} have a counterpart among the "
            f"{words.others}, and the effect is not measured. If such a covariate is a result of "
            f"the {words.role}, leave it out.{advice}"
        )


def _is_fill(gap: Gap, data: Training) -> bool:
    """The mean that stands in for missing values is no group of rows; their indicator is."""
    return (
        gap.column in numeric_columns(data)
        and not observed_rows(data, gap.column)[gap.holds(data.x)].any()
    )


def _describe(gap: Gap, data: Training) -> str:
    owner, given = owners(data)[gap.column], data.covariates
    rows, start = gap.holds(data.x), data.encoder.blocks()[owner.name].start
    if isinstance(owner, Categorical):
        level = owner.spellings[owner.places([given[owner.name].iloc[rows.argmax()]])[0]]
        return repr(level) if len(owner.keys) == 2 or gap.low == 1 else "anything else"
    if gap.column > start:
        return "missing" if gap.low == 1 else "not missing"
    edge, side = (gap.low, " or more") if np.isinf(gap.high) else (gap.high, " or less")
    shown = (
        given[owner.name].iloc[np.argmax(data.x[:, start] == edge)]
        if isinstance(owner, Time)
        else f"{edge:.{4 if abs(edge) < 1000 else 10}g}"
    )
    return f"{shown}{side if gap.low < gap.high else ''}"


def _gap_notices(data: Training, gaps: Sequence[Gap], words: _Words) -> Iterator[str]:
    alike: dict[tuple[str, int], list[Gap]] = {}
    for gap in gaps:
        alike.setdefault((owners(data)[gap.column].name, gap.arm), []).append(gap)
    for (name, arm), own in alike.items():
        count = np.any([gap.holds(data.x) for gap in own], axis=0).sum()
        values = [_describe(gap, data) for gap in own]
        values = values if len(own) <= 8 else [*values[:7], f"one of {len(own) - 7} other values"]
        yield (
            f"{'No' if arm else 'Every'} row is {words.state} where {name!r} is "
            f"{' or '.join(values)} ({count:,} rows). Effects there are extrapolated, not "
            "measured, and so is their part of the average."
            + ("" if data.kind == "instrument" else " The effect on the overlap leaves them out.")
        )


def _shares(data: Training, sampling: Sampling, words: _Words) -> Iterator[str]:
    given = data.lost + np.bincount(data.assignment.values)
    if shares.lost_unevenly(data.lost, given):
        control, treated = (
            f"{a} of {b} ({a / b:.0%})" for a, b in zip(data.lost, given, strict=True)
        )
        yield (
            f"Outcomes are lost unevenly: {data.outcome_name!r} is missing in {treated} "
            f"{words.members}, and in {control} {words.others}. If the loss depends on the "
            "outcome, the effect is biased."
        )
    if data.propensities is None:
        return
    known, d = data.propensities[1], data.assignment.values
    if shares.contradicts_propensity(d, known, sampling):
        yield (
            f"The given propensity averages {known.mean():.0%}, but {d.mean():.0%} of the rows are "
            f"{words.state}. Check that it is the probability of "
            f"{data.assignment.levels.treated!r}."
        )


def _against_the_rest(data: Training, arm: int) -> Training:
    name, levels, d = data.assignment
    known = data.propensities
    return data._replace(
        assignment=Variable(name, Arms(["any other", levels[arm]]), (d == arm).astype(int)),
        lost=np.array([data.lost.sum() - data.lost[arm], data.lost[arm]]),
        propensities=None if known is None else np.stack([1 - known[arm], known[arm]]),
    )


def _two_sides(data: Training, x: Floats, words: _Words) -> tuple[list[str], list[Gap]]:
    sampling, d = sampling_of(data), data.assignment.values
    expected = np.full(len(x), d.mean()) if data.propensities is None else data.propensities[1]
    gaps = [gap for gap in find_gaps(data.x, d, expected, sampling) if not _is_fill(gap, data)]
    notices = list(_assignment_leakage(data, x, sampling, words))
    notices = notices or list(_gap_notices(data, gaps, words))
    return [*notices, *_shares(data, sampling, words)], gaps


def assignment_notices(data: Training, x: Floats) -> tuple[list[str], Overlap]:
    """Of several arms, each is set against all the others together. A dose has no arms."""
    name, levels, d = data.assignment
    notices: list[str] = []
    gaps: list[Gap] = []
    if data.kind == "instrument":
        state = f"at {name} = {levels.treated}"
        notices, gaps = _two_sides(data, x, _Words("instrument", state, f"rows {state}", "others"))
    elif len(levels) == 2:
        notices, gaps = _two_sides(data, x, _Words())
    else:
        for arm, level in enumerate(levels):
            words = _Words("treatment", f"in the arm {level!r}", f"rows of {level!r}", "others")
            own, found = _two_sides(_against_the_rest(data, arm), x, words)
            notices += own
            gaps += [gap._replace(arm=arm) for gap in found if gap.arm == 1]
    # Known propensity scores, however small, leave nothing to extrapolate.
    limits = propensity_limits(d) if data.propensities is None else [0.0] * len(levels)
    return notices, Overlap(limits, gaps)
