"""Each arm's distribution in the population, doubly robustly.

F(y) is the mean of m + h × (1{Y ≤ y} − m), with m a row's held-out chance of an outcome up to y,
and h its inverse weight. That is the inversely weighted outcomes' distribution, plus the mean of
(1 − h) × m. The first is taken at every outcome. The second is smooth, so a grid of cuts will do.
The law at a dose, and that of compliers, are sums of the same form with other `Terms`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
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


Below = Callable[[np.ndarray, np.ndarray], np.ndarray]  # rows and cuts to (rows, cuts)


class Terms(NamedTuple):
    """F(y) = mean of `target`(y) + Σ loading × (counted × 1{Y ≤ y} − `own`(y)). It ends at 1."""

    loading: np.ndarray
    target: Below
    own: Below | None = None  # the same as `target`, unless it is given
    counted: np.ndarray | float = 1.0


class Grid(NamedTuple):
    values: np.ndarray  # the distinct outcomes, rising
    place: np.ndarray  # each row's among them
    cuts: np.ndarray  # the places at which the rows' laws are read
    block: np.ndarray  # each row's
    gaps: np.ndarray  # between the values


@dataclass(frozen=True)
class ArmLaw:
    grid: Grid
    totals: np.ndarray  # each block's part of F at the greatest outcome
    mass: np.ndarray  # each row's own outcome's
    corrections: np.ndarray  # (blocks, cuts): sums of (share − mass) × m
    influence: np.ndarray  # (blocks, cuts): on F at the cuts
    effective_rows: float  # how many independent rows of equal weight the arm is worth

    def untrusted(self) -> "ArmLaw":
        """Worth next to no rows, so that every interval from it is unbounded."""
        return replace(self, effective_rows=1e-6)

    def cdf(self, multipliers: np.ndarray | None = None) -> np.ndarray:
        """F at every outcome, with each block's rows counted `multipliers` times."""
        grid = self.grid
        times = np.ones(len(self.corrections)) if multipliers is None else multipliers
        raw = np.bincount(grid.place, times[grid.block] * self.mass).cumsum()
        raw += np.interp(np.arange(len(raw)), grid.cuts, times @ self.corrections)
        raw /= times @ self.totals
        # The nearest rising function, which keeps the mean.
        raw[:-1] = isotonic_regression(raw[:-1], weights=grid.gaps).x
        raw[-1] = 1
        return raw.clip(0, 1, out=raw)


def outcome_grid(y: np.ndarray, sampling: Sampling) -> Grid:
    values, place, counts = np.unique(y, return_inverse=True, return_counts=True)
    cuts = np.unique(np.quantile(place, _CUT_LEVELS, method="nearest"))
    before_heaps = cuts[(counts[cuts] > 1) & (cuts > 0)] - 1
    cluster = sampling.cluster
    block = np.random.default_rng(0).permutation(cluster.max() + 1)[cluster] % _MOST_BLOCKS
    return Grid(values, place, np.union1d(cuts, before_heaps), block, np.diff(values))


def arm_law(terms: Terms, grid: Grid, sampling: Sampling) -> ArmLaw:
    share, mass = sampling.weight / sampling.weight.sum(), terms.loading * terms.counted
    # What lies beyond the greatest outcome is put there.
    blocks, cuts = grid.block.max() + 1, np.append(grid.values[grid.cuts[:-1]], np.inf)
    fitted, weighted, seen = np.zeros((3, blocks, len(cuts)))
    for some in np.array_split(np.arange(len(share)), -(-len(share) // _CHUNK)):
        places = grid.block[some], np.arange(len(some))
        by_share, by_loading, by_mass = (
            sparse.csr_array((own[some], places), (blocks, len(some)))
            for own in (share, terms.loading, mass)
        )
        chances = terms.target(some, cuts)
        fitted += by_share @ chances
        weighted += by_loading @ (terms.own(some, cuts) if terms.own else chances)
        seen += by_mass @ (grid.place[some, None] <= grid.cuts)
    residual = seen - weighted
    parts = fitted + residual
    # The loadings were scaled to their right total, which takes out part of their error.
    excess = np.bincount(grid.block, terms.loading - terms.loading.sum() * share)
    influence = parts - np.outer(parts[:, -1], parts.sum(0)) - np.outer(excess, residual.sum(0))
    influence *= np.sqrt(blocks / (blocks - 1))
    effective_rows = 0.0
    if mass.any():
        redundancy = Sampling(mass, sampling.cluster).redundancy(grid.place)
        effective_rows = 1 / (mass @ mass) / redundancy
    return ArmLaw(grid, parts[:, -1], mass, fitted - weighted, influence, effective_rows)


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


def degrees_of_freedom(rows: CrossFit) -> float:
    """Few clusters, unequal weights and a small arm lower them.

    One large inverse weight does not: it matters near its own outcome alone, where it raises the
    variance.
    """
    weight = rows.sampling.weight * rows.compared
    return max(1.0, rows.sampling.degrees_of_freedom(weight / np.bincount(rows.d, weight)[rows.d]))


def below_in(laws: Laws, arm: int) -> Below:
    return lambda rows, cuts: laws.below(rows, arm, cuts)


def arm_laws(rows: CrossFit, laws: Laws) -> ArmLaws:
    grid, weight = outcome_grid(rows.y, rows.sampling), rows.sampling.weight
    inverse = weight / weight.sum() * abs(scores(rows).inverse)
    control, treated = (
        arm_law(Terms(inverse * (rows.d == arm), below_in(laws, arm)), grid, rows.sampling)
        for arm in (0, 1)
    )
    return ArmLaws(control, treated, degrees_of_freedom(rows))
