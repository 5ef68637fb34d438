"""Notices on the assignment: leakage, gaps in overlap, lost outcomes and wrong propensities."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from gente._analysis.notices.columns import covariate_names, numeric_columns, observed_rows, owners
from gente._analysis.notices.designs import DIFFERENCE_IN_DIFFERENCES
from gente._base.arrays import Floats
from gente._base.notices import Consequence, Notice
from gente._data.arms import Arms
from gente._data.columns import Categorical, Time
from gente._data.training import Training
from gente._data.treatments import Variable
from gente._inference.overlap import Gap, Overlap, find_gaps, propensity_limits
from gente._inference.sampling import Sampling
from gente._inference.screens import leakage, shares
from gente._kinds.rows import sampling_of

POOR_OVERLAP = "Poor overlap. "  # begins the notice of gaps
_MOST_GAPS = 4  # that a notice spells out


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
        yield Notice(
            f"The outcome {data.outcome_name!r} follows almost exactly from "
            f"{covariate_names(data, columns)}. A covariate that was measured after treatment "
            "hides the effect: leave it out.",
            Consequence.INVALID,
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
        yield Notice(
            f"The {words.role} {data.assignment.name!r} follows almost exactly from "
            f"{covariate_names(data, columns)}, so no {words.members} have a counterpart among the "
            f"{words.others}, and the effect is not measured. If such a covariate is a result of "
            f"the {words.role}, leave it out.{advice}",
            Consequence.SEPARATED,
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


def _gap_sentences(data: Training, gaps: Sequence[Gap], words: _Words) -> Iterator[str]:
    alike: dict[tuple[str, int], list[Gap]] = {}
    for gap in gaps:
        alike.setdefault((owners(data)[gap.column].name, gap.arm), []).append(gap)
    for (name, arm), own in alike.items():
        count = np.any([gap.holds(data.x) for gap in own], axis=0).sum()
        values = [_describe(gap, data) for gap in own]
        values = values if len(own) <= 8 else [*values[:7], f"one of {len(own) - 7} other values"]
        yield (
            f"{'No' if arm else 'Every'} row is {words.state} where {name!r} is "
            f"{' or '.join(values)} ({count:,} rows)."
        )


def _gap_notice(data: Training, gaps: Mapping[_Words, Sequence[Gap]]) -> Iterator[str]:
    """One notice for all the gaps. Where every row is in one arm, no other arm needs a mention."""
    filled = {gap[:3] for own in gaps.values() for gap in own if gap.arm == 0}
    sentences: list[str] = []
    for words, own in gaps.items():
        untold = [gap for gap in own if gap.arm == 0 or gap[:3] not in filled]
        sentences += _gap_sentences(data, untold, words)
    if (more := len(sentences) - _MOST_GAPS) > 1:
        sentences[_MOST_GAPS:] = [f"There are {more} more such groups."]
    if sentences:
        yield Notice(
            f"{POOR_OVERLAP}{' '.join(sentences)} Effects there are extrapolated, not measured, "
            "and so is their part of the average over everyone.",
            Consequence.EXTRAPOLATED,
        )


def _shares(data: Training, sampling: Sampling, words: _Words) -> Iterator[str]:
    given = data.lost + np.bincount(data.assignment.values)
    if shares.lost_unevenly(data.lost, given):
        control, treated = (
            f"{a} of {b} ({a / b:.0%})" for a, b in zip(data.lost, given, strict=True)
        )
        yield Notice(
            f"Outcomes are lost unevenly: {data.outcome_name!r} is missing in {treated} "
            f"{words.members}, and in {control} {words.others}. If the loss depends on the "
            "outcome, the effect is biased.",
            Consequence.BIASED,
        )
    if data.propensities is None:
        return
    known, d = data.propensities[1], data.assignment.values
    if shares.contradicts_propensity(d, known, sampling):
        yield Notice(
            f"The given propensity averages {known.mean():.0%}, but {d.mean():.0%} of the rows are "
            f"{words.state}. Check that it is the probability of "
            f"{data.assignment.levels.treated!r}.",
            Consequence.BIASED,
        )


def _against_the_rest(data: Training, arm: int) -> Training:
    name, levels, d = data.assignment
    known = data.propensities
    return data._replace(
        assignment=Variable(name, Arms(["any other", levels[arm]]), (d == arm).astype(int)),
        lost=np.array([data.lost.sum() - data.lost[arm], data.lost[arm]]),
        propensities=None if known is None else np.stack([1 - known[arm], known[arm]]),
    )


def _comparisons(data: Training) -> dict[_Words, Training]:
    """Of several arms, each is set against all the others together. A dose has no arms."""
    name, levels, _ = data.assignment
    if data.kind == "instrument":
        state = f"at {name} = {levels.treated}"
        return {_Words("instrument", state, f"rows {state}", "others"): data}
    if len(levels) == 2:
        return {_Words(): data}
    return {
        _Words("treatment", f"in the arm {level!r}", f"rows of {level!r}", "others"): (
            _against_the_rest(data, arm)
        )
        for arm, level in enumerate(levels)
    }


def _gaps(data: Training, sampling: Sampling) -> list[Gap]:
    d = data.assignment.values
    expected = np.full(len(d), d.mean()) if data.propensities is None else data.propensities[1]
    return [gap for gap in find_gaps(data.x, d, expected, sampling) if not _is_fill(gap, data)]


def assignment_notices(data: Training, x: Floats) -> tuple[list[str], Overlap]:
    """A lack of overlap gets one notice, however many arms and covariates show it."""
    _, levels, d = data.assignment
    sampling, sides = sampling_of(data), _comparisons(data)
    found = {words: _gaps(side, sampling) for words, side in sides.items()}
    leaks = (_assignment_leakage(side, x, sampling, words) for words, side in sides.items())
    notices = list(islice(chain(*leaks, _gap_notice(data, found)), 1))
    for words, side in sides.items():
        notices += _shares(side, sampling, words)
    gaps = [
        gap if len(levels) == 2 else gap._replace(arm=arm)
        for arm, own in enumerate(found.values())
        for gap in own
        if len(levels) == 2 or gap.arm == 1
    ]
    # Known propensity scores, however small, leave nothing to extrapolate.
    limits = propensity_limits(d) if data.propensities is None else [0.0] * len(levels)
    return notices, Overlap(limits, gaps)
