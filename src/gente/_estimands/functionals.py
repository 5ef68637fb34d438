"""The change in any functional of the outcome's distribution, such as its SD or Gini index.

    θ = T(F₁) − T(F₀)

F₀ and F₁ are the doubly robust distribution functions of `distributions`. The interval comes from
a Bayesian bootstrap over their clusters (Rubin, 1981; Chernozhukov, Fernández-Val and Melly, 2013).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from gente._base.arrays import Floats
from gente._inference.distributions import DistributionPair, OutcomeDistribution

Functional = Callable[[Floats], float]

_DRAWS = 500
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 2000, 200_000  # to stand for an arm; between, twice the rows
_OUTER_ROWS = 4  # an arm may well have no row beyond a quantile that has only this many


class Change(NamedTuple):
    estimate: float
    se: float
    lower: float
    upper: float


def _sample(distribution: OutcomeDistribution, cdf: Floats) -> Floats:
    """Evenly spaced quantiles, so that each outcome occurs as often as its mass says."""
    size = min(max(2 * len(distribution.mass), _SMALLEST_SAMPLE), _LARGEST_SAMPLE)
    counts = np.rint(size * cdf).astype(int)
    counts[1:] -= counts[:-1]
    return distribution.grid.values.repeat(counts)


def _redrawn(
    distribution: OutcomeDistribution, multipliers: Floats, rng: np.random.Generator
) -> Floats:
    """Half a row joins at either extreme, as by Jeffreys' prior: an arm may have missed them."""
    low, high = rng.gamma(0.5, size=2) / distribution.effective_size
    cdf = (distribution.cdf(multipliers) + low) / (1 + low + high)
    cdf[-1] = 1
    return _sample(distribution, cdf)


def _rests_on_extremes(functional: Functional, distribution: OutcomeDistribution) -> bool:
    """Whether it follows the few outermost rows and no others, as a maximum does."""
    sample = _sample(distribution, distribution.cdf())
    outer = min(
        len(sample) // 4, int(np.ceil(_OUTER_ROWS * len(sample) / distribution.effective_size))
    )
    nudged = sample + 1e-6 * (sample.clip(sample[outer], sample[-outer - 1]) - sample)
    hollow = sample.copy()
    hollow[outer:-outer] = np.median(sample)
    value = functional(sample)
    return functional(nudged) != value and functional(hollow) == value


def functional_change(pair: DistributionPair, functional: Functional, alpha: float) -> Change:
    """The interval is Student's, widened on a side where the draws extend further."""
    control, treated = (
        functional(_sample(distribution, distribution.cdf())) for distribution in pair.both
    )
    value, rng, draws = treated - control, np.random.default_rng(0), np.empty(_DRAWS)
    if not np.isfinite(value):
        return Change(np.nan, np.nan, np.nan, np.nan)
    if min(distribution.effective_size for distribution in pair.both) < 1:
        return Change(value, np.inf, -np.inf, np.inf)
    for i in range(_DRAWS):
        multipliers = rng.exponential(size=len(pair.control.corrections))
        control, treated = (
            functional(_redrawn(distribution, multipliers, rng)) for distribution in pair.both
        )
        draws[i] = treated - control
    if not np.isfinite(draws).all() or any(_rests_on_extremes(functional, a) for a in pair.both):
        return Change(value, np.inf, -np.inf, np.inf)
    se, t = float(draws.std(ddof=1)), -stdtrit(pair.degrees_of_freedom, alpha / 2)
    low, high = (np.quantile(draws, [0.025, 0.975]) - value) / ndtri(0.975)
    return Change(value, se, value + t * min(low, -se), value + t * max(high, se))
