"""Overlap (positivity): which rows have few or no counterparts in some arm."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._inference.sampling import Sampling

_POOR_SHARE = 0.05  # of rows, from which overlap counts as poor
_FALSE_ALARM = 1e-3  # how often a random assignment may show any gap
_LEVELS = 20  # a column with no more distinct values is looked at value by value


class Gap(NamedTuple):
    """A range of one column of x in which no training row was in this arm."""

    column: int
    low: float
    high: float
    arm: int

    def holds(self, x: Floats) -> Mask:
        return (self.low <= x[:, self.column]) & (x[:, self.column] <= self.high)


class Overlap(NamedTuple):
    limits: Sequence[float] = 0.05, 0.05  # each arm's propensity score counts as poor below this
    gaps: Sequence[Gap] = ()

    def possible(self, x: Floats) -> Mask:
        """(arms, n): false where a row lies in one of that arm's gaps."""
        possible = np.ones((len(self.limits), len(x)), bool)
        for gap in self.gaps:
            possible[gap.arm] &= ~gap.holds(x)
        return possible

    def poor(self, x: Floats, propensities: Floats) -> Mask:
        """(arms, n): whether rows like these are all but absent from each arm."""
        return (propensities < np.array(self.limits)[:, None]) | ~self.possible(x)


def propensity_limits(d: Integers) -> list[float]:
    """5% for each arm, unless it is small: its propensity is then low for all, which is no gap."""
    return np.minimum(0.05, np.bincount(d) / len(d) / 5).tolist()


def without_counterparts(propensities: Floats, shares: Floats) -> Mask:
    """(arms, n): a propensity score below 2%, or below a tenth of a small arm's share."""
    return propensities < np.minimum(0.02, shares / 10)


def is_poor(flagged: Mask, sampling: Sampling) -> bool:
    """In a small sample, estimated propensity scores stray far, so more rows must be flagged."""
    return bool(flagged.mean() > _POOR_SHARE + (sampling.cluster.max() + 1) ** -0.5)


def _candidates(x: Floats, d: Integers) -> Iterator[tuple[Gap, float]]:
    """Each range that lacks an arm, with a factor on the arm's expected propensity score there.

    Ordinary confounding thins an arm in a column's tails, so there the factor is one half.
    """
    arms = x[d == 0], x[d == 1]
    for j in range(x.shape[1]):
        values = np.unique(x[:, j])
        for arm in (1, 0):
            own = arms[arm][:, j]
            if len(values) <= _LEVELS:
                absent = np.setdiff1d(values, own)
                yield from ((Gap(j, value, value, arm), 1.0) for value in absent.tolist())
                continue
            if len(below := values[values < own.min()]):
                yield Gap(j, -np.inf, float(below[-1]), arm), 0.5
            if len(above := values[values > own.max()]):
                yield Gap(j, float(above[0]), np.inf, arm), 0.5


def find_gaps(x: Floats, d: Integers, propensity: Floats, sampling: Sampling) -> list[Gap]:
    """The gaps between two arms that are too large to be accidents of this propensity score."""
    found = []
    for gap, factor in _candidates(x, d):
        rows = gap.holds(x)
        expected = factor * np.mean(propensity[rows] if gap.arm else 1 - propensity[rows])
        if (1 - expected) ** sampling.count(rows) < _FALSE_ALARM / (4 * x.shape[1]):
            found.append(gap)
    return found
