"""Which rows have few or no counterparts in the other arm."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gente._inference.sampling import Sampling

_POOR_SHARE = 0.05  # of rows, from which overlap counts as poor
_BY_CHANCE = 1e-3  # how often a random assignment may show any group with one arm only
_LEVELS = 20  # a column with no more distinct values is looked at value by value


class OneArm(NamedTuple):
    """A range of one column in which every training row was in the same arm."""

    column: int
    low: float
    high: float
    arm: int

    def holds(self, x: np.ndarray) -> np.ndarray:
        return (self.low <= x[:, self.column]) & (x[:, self.column] <= self.high)


class Overlap(NamedTuple):
    limits: tuple[float, float] = 0.05, 0.95  # on the propensity
    one_arm: Sequence[OneArm] = ()

    def poor(self, x: np.ndarray, propensity: np.ndarray) -> np.ndarray:
        outside = (propensity < self.limits[0]) | (propensity > self.limits[1])
        return np.any([outside, *(group.holds(x) for group in self.one_arm)], axis=0)


class Scarcity(NamedTuple):
    """The same for several arms: each is set against all the others together."""

    arms: Sequence[Overlap]

    def poor(self, x: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Whether rows like these are all but absent from each arm. Both are (n, arms)."""
        each = [own.poor(x, chance) for own, chance in zip(self.arms, chances.T, strict=True)]
        return np.column_stack(each)


def propensity_limits(d: np.ndarray) -> tuple[float, float]:
    """5% and 95%, unless an arm is small: then its chance is low for all, and that is no gap."""
    return float(min(0.05, d.mean() / 5)), float(1 - min(0.05, (1 - d.mean()) / 5))


def is_poor(flagged: np.ndarray, sampling: Sampling) -> bool:
    """A small sample's propensities stray further than the true ones, so there it takes more."""
    return bool(flagged.mean() > _POOR_SHARE + (sampling.cluster.max() + 1) ** -0.5)


def _candidates(x: np.ndarray, d: np.ndarray) -> Iterator[tuple[OneArm, float]]:
    """Each range that holds one arm only, and the share of the usual chance to grant the other.

    Ordinary confounding thins the other arm in a column's tails, so there it is granted half.
    """
    arms = x[d == 0], x[d == 1]
    for j in range(x.shape[1]):
        values = np.unique(x[:, j])
        for arm in (0, 1):
            other = arms[1 - arm][:, j]
            if len(values) <= _LEVELS:
                absent = np.setdiff1d(values, other)
                yield from ((OneArm(j, value, value, arm), 1.0) for value in absent.tolist())
                continue
            if len(below := values[values < other.min()]):
                yield OneArm(j, -np.inf, float(below[-1]), arm), 0.5
            if len(above := values[values > other.max()]):
                yield OneArm(j, float(above[0]), np.inf, arm), 0.5


def one_arm_groups(
    x: np.ndarray, d: np.ndarray, chance: np.ndarray, sampling: Sampling
) -> list[OneArm]:
    """Those too large for chance, where `chance` is each row's of treatment before any fit."""
    found = []
    for group, granted in _candidates(x, d):
        rows = group.holds(x)
        other = granted * np.mean(chance[rows] if group.arm == 0 else 1 - chance[rows])
        if (1 - other) ** sampling.count(rows) < _BY_CHANCE / (4 * x.shape[1]):
            found.append(group)
    return found
