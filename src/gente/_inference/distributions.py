"""The distribution function of a potential outcome in the population, estimated doubly robustly.

    F_a(y) = P(Y(a) ≤ y)
    score = G_a(y | X) + α × (1{Y ≤ y} − G_a(y | X)),    α = 1{D = a} / e_a(X)

This is the AIPW score with the outcome 1{Y ≤ y}, and G_a is the cross-fitted conditional
distribution function (Firpo, 2007; Díaz, 2017). The inversely weighted indicators are summed at
every outcome. The rest, (1 − α) G, is smooth in y, so a grid of cuts will do. The distribution at a
dose and the compliers' distributions have the same form, with other `CDFScores`. In another target
population, such as the treated, G and α are tilted as in `aipw`.

An indicator that was not seen is completed as in `outcome`, with G in the place of μ.
α is balanced as in `aipw`. The estimate of F need not rise, so it is
replaced by its isotonic regression.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy import sparse
from scipy.special import ndtr

from gente._base.arrays import TINY, Floats, Integers, Mask, chunks
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.outcome import ConditionalCDF, Indicators, Outcome
from gente._inference.sampling import Sampling

_CUT_LEVELS = np.union1d(np.linspace(0, 1, 81), ndtr(np.linspace(-4, 4, 33)))
_MOST_BLOCKS = 2000  # more clusters than this are merged at random, which keeps them independent
_CHUNK = 16_384  # rows evaluated at once


class CDFScores(NamedTuple):
    """F(y) = population's mean of target(y) + Σ riesz × (counted × 1{Y ≤ y} − observed(y))."""

    riesz: Floats  # the Riesz representer, times each row's share of the sampling weight
    target: ConditionalCDF  # under the treatment that is asked about
    observed: ConditionalCDF | None = None  # under each row's own; by default the same as `target`
    counted: Mask | float = 1.0
    population: Floats | float = 1.0  # how much each row counts in the target population
    own: ConditionalCDF | None = None  # of the outcomes that are counted; by default `observed`
    is_one_arm: bool = False  # if so, its weights stand for each site as well as for the whole


class OutcomeGrid(NamedTuple):
    values: Floats  # the distinct outcomes, in rising order
    place: Integers  # each row's place among the values
    cuts: Integers  # the places at which the conditional distributions are evaluated
    block: Integers  # each row's independent block: its cluster, or a union of clusters
    gaps: Floats  # between the values
    indicators: Indicators
    response: Floats | float  # each row's weight for being seen


@dataclass(frozen=True)
class OutcomeDistribution:
    grid: OutcomeGrid
    totals: Floats  # each block's part of F at the greatest outcome
    mass: Floats  # the probability that each row puts on its own outcome
    corrections: Floats  # (blocks, cuts): each block's sum of the smooth part
    influence: Floats  # (parts, cuts): the independent parts of the error of F at the cuts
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


def outcome_grid(outcome: Outcome, sampling: Sampling) -> OutcomeGrid:
    indicators = outcome.indicators()
    values, place, counts = np.unique(indicators.values, return_inverse=True, return_counts=True)
    cuts = np.unique(np.quantile(place[outcome.seen], _CUT_LEVELS, method="nearest"))
    is_tied = (counts[cuts] > 1) | (values[cuts] > indicators.reach)
    cuts = np.union1d(cuts, cuts[is_tied & (cuts > 0)] - 1)
    cluster = sampling.cluster
    block = np.random.default_rng(0).permutation(cluster.max() + 1)[cluster] % _MOST_BLOCKS
    return OutcomeGrid(values, place, cuts, block, np.diff(values), indicators, outcome.weight)


def _sums(group: Integers, groups: int, weight: np.ndarray, values: Floats) -> Floats:
    """Each group's weighted sum of the rows of `values`."""
    return sparse.csr_array((weight, (group, np.arange(len(group)))), (groups, len(group))) @ values


class _Strata(NamedTuple):
    """The sites within which an arm has several clusters. The other rows form the last stratum."""

    of_row: Integers
    correction: Floats  # for each row: gives back the variance that its stratum's mean takes
    number: int


def _strata(scores: CDFScores, sampling: Sampling) -> _Strata:
    rows = len(scores.riesz)
    if sampling.site is None or not scores.is_one_arm:
        return _Strata(np.zeros(rows, int), np.ones(rows), 1)
    cells = sparse.csr_array((abs(scores.riesz), (sampling.site, sampling.cluster)))
    clusters = (cells > 0).sum(1)
    is_own, count = clusters > 1, int(np.sum(clusters > 1))
    codes = np.where(is_own, is_own.cumsum() - 1, count)
    correction = np.sqrt(np.where(is_own, clusters / (clusters - 1).clip(1), 1))
    return _Strata(codes[sampling.site], correction[sampling.site], count + 1)


def _smooth_part(scores: CDFScores, grid: OutcomeGrid, rows: Integers, cuts: Floats) -> Floats:
    """The target's conditional distribution, and all of a row's residual but its own indicator."""
    target = scores.target(rows, cuts)
    observed = scores.observed(rows, cuts) if scores.observed else target
    counted, response = (
        np.broadcast_to(one, len(grid.place))[rows, None] for one in (scores.counted, grid.response)
    )
    residual = -observed
    if np.ndim(grid.response):
        own = scores.own(rows, cuts) if scores.own else observed
        residual = residual + counted * (1 - response) * own
    if grid.indicators.correction:
        residual = residual + counted * response * grid.indicators.correction(rows, cuts)
    return np.array([target, residual])


def outcome_distribution(
    scores: CDFScores, grid: OutcomeGrid, sampling: Sampling
) -> OutcomeDistribution:
    weight, riesz = sampling.weight * scores.population, scores.riesz
    share, on_own = weight / weight.sum(), scores.counted * grid.response * grid.indicators.weight
    on_own, strata = np.broadcast_to(on_own, len(share)), _strata(scores, sampling)
    # What lies beyond the greatest outcome is put there.
    blocks, cuts = grid.block.max() + 1, np.append(grid.values[grid.cuts[:-1]], np.inf)
    plug_in, smooth, parts, noise = np.zeros((4, blocks, len(cuts)))
    by_stratum = np.zeros((strata.number, len(cuts)))
    for some in chunks(np.arange(len(share)), _CHUNK):
        target, residual = _smooth_part(scores, grid, some, cuts)
        in_blocks = partial(_sums, grid.block[some], blocks)
        plug_in += in_blocks(share[some], target)
        smooth += in_blocks(riesz[some], residual)
        residual += on_own[some, None] * (grid.place[some, None] <= grid.cuts)
        parts += in_blocks(riesz[some], residual)
        noise += in_blocks((riesz * strata.correction)[some], residual)
        by_stratum += _sums(strata.of_row[some], strata.number, riesz[some], residual)

    # The inverse weights have nearly their right total in each stratum, which takes out part of
    # their error. What a stratum's total still misses is an error of its own.
    totals, overall = np.bincount(strata.of_row, riesz, strata.number), parts.sum(0)
    means = np.vstack([by_stratum[:-1] / (totals[:-1, None] + TINY), overall])
    excess = riesz * strata.correction - riesz.sum() * share
    excess = sparse.csr_array((excess, (grid.block, strata.of_row)), (blocks, strata.number))
    parts += plug_in
    influence = plug_in + noise - np.outer(parts[:, -1], parts.sum(0)) - excess @ means
    influence *= np.sqrt(blocks / (blocks - 1))
    if scores.is_one_arm and sampling.site is not None:
        missed = totals - np.bincount(strata.of_row, share, strata.number)
        site = np.zeros(strata.number, int)
        site[strata.of_row] = sampling.site % _MOST_BLOCKS
        sites = min(_MOST_BLOCKS, sampling.site.max() + 1)
        influence = np.vstack([influence, _sums(site, sites, missed, means - overall)])

    mass, size = riesz * on_own, 0.0
    if mass.any():
        size = float(1 / (mass @ mass) / Sampling(mass, sampling.cluster).design_effect(grid.place))
    return OutcomeDistribution(grid, parts[:, -1], mass, plug_in + smooth, influence, size)


class DistributionPair(NamedTuple):
    control: OutcomeDistribution
    treated: OutcomeDistribution
    degrees_of_freedom: float

    @property
    def both(self) -> tuple[OutcomeDistribution, OutcomeDistribution]:
        return self.control, self.treated


def distribution_pair(
    rows: CrossFit, scores: Sequence[CDFScores], group: Mask | bool = True
) -> DistributionPair:
    """Few clusters, unequal sampling weights and a small arm lower the degrees of freedom.

    One large inverse propensity weight does not: it matters near its own outcome alone, where it
    raises the variance.
    """
    grid = outcome_grid(rows.outcome, rows.sampling)
    weight = rows.sampling.weight * rows.compared * rows.outcome.seen * group
    control, treated = (outcome_distribution(one, grid, rows.sampling) for one in scores)
    freedom = rows.sampling.degrees_of_freedom(
        weight / (np.bincount(rows.d, weight) + TINY)[rows.d]
    )
    return DistributionPair(control, treated, max(1.0, freedom))


def arm_distributions(
    rows: CrossFit, cdfs: Sequence[ConditionalCDF], on: str = "all", group: Mask | None = None
) -> DistributionPair:
    """From the conditional distribution functions of the control and of the treated arm."""
    weight = rows.sampling.weight
    # No other arm's outcomes may count.
    scores = aipw_scores(rows if rows.compared.all() else replace(rows, every_arm=None), on, group)
    mass = scores.mass * scores.rows
    inverse = weight / (weight @ mass) * (2 * rows.d - 1) * scores.riesz * scores.rows
    arms = [
        CDFScores(inverse * (rows.d == arm), cdfs[arm], population=mass, is_one_arm=True)
        for arm in (0, 1)
    ]
    return distribution_pair(rows, arms, True if group is None else group)
