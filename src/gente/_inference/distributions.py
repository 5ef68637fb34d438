"""The distribution function of a potential outcome in the population, estimated doubly robustly.

    F_a(y) = P(Y(a) ≤ y)
    score = G_a(y | X) + α × (1{Y ≤ y} − G_a(y | X)),    α = 1{D = a} / e_a(X)

This is the AIPW score with the outcome 1{Y ≤ y}, and G_a is the cross-fitted conditional
distribution function (Firpo, 2007; Díaz, 2017). The inversely weighted indicators are summed at
every outcome. The rest, (1 − α) G, is smooth in y, so a grid of cuts will do. The distribution at a
dose and the compliers' distributions have the same form, with other `CDFScores`. In another target
population, such as the treated, G and α are tilted as in `aipw`.

α is clipped, normalised and balanced as in `aipw`. The estimate of F need not rise, so it is
replaced by its isotonic regression.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy import sparse
from scipy.special import ndtr

from gente._base.arrays import Floats, Integers, Mask, chunks
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling

_CUT_LEVELS = np.union1d(np.linspace(0, 1, 81), ndtr(np.linspace(-4, 4, 33)))
_MOST_BLOCKS = 2000  # more clusters than this are merged at random, which keeps them independent
_CHUNK = 16_384  # rows evaluated at once

# From row numbers and cuts to P(Y ≤ cut | X), of shape (rows, cuts).
ConditionalCDF = Callable[[Integers, Floats], Floats]


class CDFScores(NamedTuple):
    """F(y) = population's mean of target(y) + Σ riesz × (counted × 1{Y ≤ y} − observed(y))."""

    riesz: Floats  # the Riesz representer, times each row's share of the sampling weight
    target: ConditionalCDF  # under the treatment that is asked about
    observed: ConditionalCDF | None = None  # under each row's own; by default the same as `target`
    counted: Mask | float = 1.0
    population: Floats | float = 1.0  # how much each row counts in the target population


class OutcomeGrid(NamedTuple):
    values: Floats  # the distinct outcomes, in rising order
    place: Integers  # each row's place among the values
    cuts: Integers  # the places at which the conditional distributions are evaluated
    block: Integers  # each row's independent block: its cluster, or a union of clusters
    gaps: Floats  # between the values


@dataclass(frozen=True)
class OutcomeDistribution:
    grid: OutcomeGrid
    totals: Floats  # each block's part of F at the greatest outcome
    mass: Floats  # the probability that each row puts on its own outcome
    corrections: Floats  # (blocks, cuts): each block's sum of the smooth part
    influence: Floats  # (blocks, cuts): each block's influence on F at the cuts
    effective_size: float  # the number of independent, equally weighted rows that it is worth

    def unbounded(self) -> "OutcomeDistribution":
        """Return a copy with an effective size near zero, which makes its intervals unbounded."""
        return replace(self, effective_size=1e-6)

    def cdf(self, multipliers: Floats | None = None) -> Floats:
        """F at every outcome, with each block's rows counted `multipliers` times."""
        grid = self.grid
        times = np.ones(len(self.corrections)) if multipliers is None else multipliers
        raw = np.bincount(grid.place, times[grid.block] * self.mass).cumsum(dtype=float)
        raw += np.interp(np.arange(len(raw)), grid.cuts, times @ self.corrections)
        raw /= times @ self.totals
        # The nearest rising function, which keeps the mean.
        raw[:-1] = scipy.optimize.isotonic_regression(raw[:-1], weights=grid.gaps).x
        raw[-1] = 1
        return raw.clip(0, 1, out=raw)


def outcome_grid(y: Floats, sampling: Sampling) -> OutcomeGrid:
    values, place, counts = np.unique(y, return_inverse=True, return_counts=True)
    cuts = np.unique(np.quantile(place, _CUT_LEVELS, method="nearest"))
    before_ties = cuts[(counts[cuts] > 1) & (cuts > 0)] - 1
    cluster = sampling.cluster
    block = np.random.default_rng(0).permutation(cluster.max() + 1)[cluster] % _MOST_BLOCKS
    return OutcomeGrid(values, place, np.union1d(cuts, before_ties), block, np.diff(values))


def outcome_distribution(
    scores: CDFScores, grid: OutcomeGrid, sampling: Sampling
) -> OutcomeDistribution:
    weight = sampling.weight * scores.population
    share, mass = weight / weight.sum(), scores.riesz * scores.counted
    # What lies beyond the greatest outcome is put there.
    blocks, cuts = grid.block.max() + 1, np.append(grid.values[grid.cuts[:-1]], np.inf)
    plug_in, expected, indicators = np.zeros((3, blocks, len(cuts)))
    for some in chunks(np.arange(len(share)), _CHUNK):
        places = grid.block[some], np.arange(len(some))
        by_share, by_riesz, by_mass = (
            sparse.csr_array((weight[some], places), (blocks, len(some)))
            for weight in (share, scores.riesz, mass)
        )
        target = scores.target(some, cuts)
        plug_in += by_share @ target
        expected += by_riesz @ (scores.observed(some, cuts) if scores.observed else target)
        indicators += by_mass @ (grid.place[some, None] <= grid.cuts)
    residual = indicators - expected
    parts = plug_in + residual
    # The inverse weights were normalised to their right total, which takes out part of their error.
    excess = np.bincount(grid.block, scores.riesz - scores.riesz.sum() * share)
    influence = parts - np.outer(parts[:, -1], parts.sum(0)) - np.outer(excess, residual.sum(0))
    influence *= np.sqrt(blocks / (blocks - 1))
    size = 0.0
    if mass.any():
        size = float(1 / (mass @ mass) / Sampling(mass, sampling.cluster).design_effect(grid.place))
    return OutcomeDistribution(grid, parts[:, -1], mass, plug_in - expected, influence, size)


class DistributionPair(NamedTuple):
    control: OutcomeDistribution
    treated: OutcomeDistribution
    degrees_of_freedom: float

    @property
    def both(self) -> tuple[OutcomeDistribution, OutcomeDistribution]:
        return self.control, self.treated


def distribution_pair(rows: CrossFit, scores: Sequence[CDFScores]) -> DistributionPair:
    """Few clusters, unequal sampling weights and a small arm lower the degrees of freedom.

    One large inverse propensity weight does not: it matters near its own outcome alone, where it
    raises the variance.
    """
    grid, weight = outcome_grid(rows.y, rows.sampling), rows.sampling.weight * rows.compared
    control, treated = (outcome_distribution(one, grid, rows.sampling) for one in scores)
    freedom = rows.sampling.degrees_of_freedom(weight / np.bincount(rows.d, weight)[rows.d])
    return DistributionPair(control, treated, max(1.0, freedom))


def arm_distributions(
    rows: CrossFit, cdfs: Sequence[ConditionalCDF], on: str = "all"
) -> DistributionPair:
    """From the conditional distribution functions of the control and of the treated arm."""
    weight = rows.sampling.weight
    # No other arm's outcomes may count.
    scores = aipw_scores(rows if rows.compared.all() else replace(rows, every_arm=None), on)
    inverse = weight / (weight @ scores.mass) * (2 * rows.d - 1) * scores.riesz
    arms = [CDFScores(inverse * (rows.d == a), cdfs[a], population=scores.mass) for a in (0, 1)]
    return distribution_pair(rows, arms)
