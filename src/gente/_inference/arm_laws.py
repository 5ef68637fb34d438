"""Each arm's distribution in the population, doubly robustly.

F(y) is the mean of m + h × (1{Y ≤ y} − m), with m a row's held-out chance of an outcome up to y,
and h its inverse weight. That is the inversely weighted outcomes' distribution, plus the mean of
(1 − h) × m. The first is taken at every outcome. The second is smooth, so a grid of cuts will do.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from gente._inference.averages import scores
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling

_CUT_LEVELS = np.union1d(np.linspace(0, 1, 81), ndtr(np.linspace(-4, 4, 33)))
_MOST_BLOCKS = 2000  # more clusters than this are merged at random, which keeps them independent
_CHUNK = 16_384  # rows evaluated at once


class Laws(Protocol):
    def below(self, rows: np.ndarray, arm: int, cuts: np.ndarray) -> np.ndarray:
        """Each row's held-out chance of an outcome at or below each cut."""


class _Grid(NamedTuple):
    values: np.ndarray  # the distinct outcomes, rising
    place: np.ndarray  # each row's among them
    cuts: np.ndarray  # the places at which the rows' laws are read
    block: np.ndarray  # each row's


@dataclass(frozen=True)
class ArmLaw:
    grid: _Grid
    share: np.ndarray  # each row's of the population
    mass: np.ndarray  # and of this arm's inverse weights
    corrections: np.ndarray  # (blocks, cuts): sums of (share − mass) × m
    influence: np.ndarray  # (blocks, cuts): on F at the cuts
    effective_rows: float  # how many independent rows of equal weight the arm is worth

    def cdf(self, multipliers: np.ndarray | None = None) -> np.ndarray:
        """F at every outcome, with each block's rows counted `multipliers` times."""
        grid = self.grid
        times = np.ones(len(self.corrections)) if multipliers is None else multipliers
        by_row, places = times[grid.block], np.arange(len(grid.values))
        raw = np.bincount(grid.place, by_row * self.mass).cumsum()
        raw += np.interp(places, grid.cuts, times @ self.corrections)
        raw /= by_row @ self.share
        # The nearest rising function, which keeps the mean.
        rising = isotonic_regression(raw[:-1], weights=np.diff(grid.values)).x
        return np.append(rising.clip(0, 1), 1)


def _grid(rows: CrossFit) -> _Grid:
    values, place, counts = np.unique(rows.y, return_inverse=True, return_counts=True)
    cuts = np.unique(np.quantile(place, _CUT_LEVELS, method="nearest"))
    before_heaps = cuts[(counts[cuts] > 1) & (cuts > 0)] - 1
    cluster = rows.sampling.cluster
    block = np.random.default_rng(0).permutation(cluster.max() + 1)[cluster] % _MOST_BLOCKS
    return _Grid(values, place, np.union1d(cuts, before_heaps), block)


def _arm_law(rows: CrossFit, laws: Laws, grid: _Grid, arm: int) -> ArmLaw:
    share = rows.sampling.weight / rows.sampling.weight.sum()
    mass = share * abs(scores(rows).inverse) * (rows.d == arm)
    blocks, cuts = grid.block.max() + 1, grid.values[grid.cuts]
    fitted, weighted, seen = np.zeros((3, blocks, len(cuts)))
    for some in np.array_split(np.arange(len(share)), -(-len(share) // _CHUNK)):
        places = grid.block[some], np.arange(len(some))
        by_share, by_mass = (
            sparse.csr_array((own[some], places), (blocks, len(some))) for own in (share, mass)
        )
        chances = laws.below(some, arm, cuts)
        chances[:, -1] = 1  # what lies beyond the greatest outcome is put there
        fitted += by_share @ chances
        weighted += by_mass @ chances
        seen += by_mass @ (rows.y[some, None] <= cuts)
    residual = seen - weighted
    influence = fitted - np.outer(np.bincount(grid.block, share), fitted.sum(0))
    influence += residual - np.outer(np.bincount(grid.block, mass), residual.sum(0))
    influence *= np.sqrt(blocks / (blocks - 1))
    redundancy = Sampling(mass, rows.sampling.cluster).redundancy(grid.place)
    return ArmLaw(grid, share, mass, fitted - weighted, influence, 1 / (mass @ mass) / redundancy)


class ArmLaws(NamedTuple):
    control: ArmLaw
    treated: ArmLaw
    degrees_of_freedom: float

    @property
    def both(self) -> tuple[ArmLaw, ArmLaw]:
        return self.control, self.treated

    @property
    def values(self) -> np.ndarray:
        return self.control.grid.values


def arm_laws(rows: CrossFit, laws: Laws) -> ArmLaws:
    grid = _grid(rows)
    control, treated = (_arm_law(rows, laws, grid, arm) for arm in (0, 1))
    # Few clusters, unequal weights and a small arm lower them. One large inverse weight does not:
    # it matters near its own outcome alone, where it raises the variance.
    weight = rows.sampling.weight
    freedom = rows.sampling.degrees_of_freedom(weight / np.bincount(rows.d, weight)[rows.d])
    return ArmLaws(control, treated, max(1.0, freedom))
