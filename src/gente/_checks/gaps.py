"""Groups of rows that lack an arm. They never stop a fit: their rows are flagged, and named."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.disclosure import just_past
from gente._base.notices import Consequence, Notice
from gente._checks.columns import numeric_columns, observed_rows, owners
from gente._data.columns import Categorical, Time
from gente._data.training import Training
from gente._inference.overlap import Gap, Overlap, find_gaps, propensity_limits

POOR_OVERLAP = "Poor overlap. "  # begins the notice of gaps
_MOST_GAPS = 4  # that a notice spells out
_LONGEST_DURATION = 3650  # days; a greater time is a date


class _Side(NamedTuple):
    """One level of the assignment, which is set against all the others."""

    arm: int
    state: str  # as in "no row is treated"


def _discreet(gap: Gap, values: np.ndarray) -> Gap:
    """The edge of a tail is stored and named, so it must not be one row's value."""
    if gap.low == gap.high:
        return gap
    return gap._replace(low=just_past(gap.low, -1, values), high=just_past(gap.high, 1, values))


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
    shown = f"{edge:.10g}"
    if isinstance(owner, Time):
        is_date = abs(edge) > _LONGEST_DURATION
        shown = f"{pd.Timestamp(edge, unit='D'):%Y-%m-%d}" if is_date else f"{shown} days"
    return f"{shown}{side if gap.low < gap.high else ''}"


def _gap_sentences(data: Training, gaps: Sequence[Gap], side: _Side) -> Iterator[str]:
    alike: dict[tuple[str, int], list[Gap]] = {}
    for gap in gaps:
        alike.setdefault((owners(data)[gap.column].name, gap.arm), []).append(gap)
    for (name, arm), own in alike.items():
        count = np.any([gap.holds(data.x) for gap in own], axis=0).sum()
        values = [_describe(gap, data) for gap in own]
        values = values if len(own) <= 8 else [*values[:7], f"one of {len(own) - 7} other values"]
        yield (
            f"{'No' if arm else 'Every'} row is {side.state} where {name!r} is "
            f"{' or '.join(values)} ({count:,} rows)."
        )


def _gap_notice(data: Training, gaps: Mapping[_Side, Sequence[Gap]]) -> Iterator[Notice]:
    """One notice for all the gaps. Where every row is in one arm, no other arm needs a mention."""
    filled = {gap[:3] for own in gaps.values() for gap in own if gap.arm == 0}
    sentences: list[str] = []
    for side, own in gaps.items():
        untold = [gap for gap in own if gap.arm == 0 or gap[:3] not in filled]
        sentences += _gap_sentences(data, untold, side)
    if (more := len(sentences) - _MOST_GAPS) > 1:
        sentences[_MOST_GAPS:] = [f"There are {more} more such groups."]
    if sentences:
        yield Notice(
            f"{POOR_OVERLAP}{' '.join(sentences)} Effects there are extrapolated, not measured, "
            "and so is their part of the average over everyone.",
            Consequence.EXTRAPOLATED,
        )


def _sides(data: Training) -> list[_Side]:
    """A quantity has no arms."""
    if len(levels := data.assignment.levels) == 2:
        return [_Side(1, data.assignment.second)]
    return [_Side(arm, f"in the arm {level!r}") for arm, level in enumerate(levels)]


def _gaps(data: Training, arm: int) -> list[Gap]:
    d = (data.assignment.values == arm).astype(int)
    expected = np.full(len(d), d.mean()) if data.propensities is None else data.propensities[arm]
    found = find_gaps(data.x, d, expected, data.sampling)
    return [_discreet(gap, data.x[:, gap.column]) for gap in found if not _is_fill(gap, data)]


def find_overlap(data: Training) -> tuple[Overlap, list[Notice]]:
    """A lack of overlap gets one notice, however many arms and covariates show it."""
    levels, d = data.assignment.levels, data.assignment.values
    found = {side: _gaps(data, side.arm) for side in _sides(data)}
    gaps = [
        gap if len(levels) == 2 else gap._replace(arm=side.arm)
        for side, own in found.items()
        for gap in own
        if len(levels) == 2 or gap.arm == 1
    ]
    # Known propensity scores, however small, leave nothing to extrapolate.
    limits = propensity_limits(d) if data.propensities is None else [0.0] * len(levels)
    return Overlap(limits, gaps), list(_gap_notice(data, found))
