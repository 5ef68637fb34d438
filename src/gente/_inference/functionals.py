"""The change in any function of a sample, with an interval from a Bayesian bootstrap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from gente._inference.arm_laws import ArmLaw, ArmLaws

Functional = Callable[[np.ndarray], float]

_DRAWS = 500
_SMALLEST_SAMPLE, _LARGEST_SAMPLE = 2000, 200_000  # to stand for an arm; between, twice the rows
_OUTER_ROWS = 4  # an arm may well have no row beyond a quantile that has only this many


class Change(NamedTuple):
    estimate: float
    se: float
    lower: float
    upper: float


def _sample(law: ArmLaw, cdf: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles, so that each outcome occurs as often as its mass says."""
    size = min(max(2 * len(law.mass), _SMALLEST_SAMPLE), _LARGEST_SAMPLE)
    counts = np.rint(size * cdf).astype(int)
    counts[1:] -= counts[:-1]
    return law.grid.values.repeat(counts)


def _redrawn(law: ArmLaw, multipliers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Half a row joins at either extreme, as by Jeffreys' prior: an arm may have missed them."""
    low, high = rng.gamma(0.5, size=2) / law.effective_rows
    cdf = (law.cdf(multipliers) + low) / (1 + low + high)
    cdf[-1] = 1
    return _sample(law, cdf)


def _rests_on_extremes(functional: Functional, law: ArmLaw) -> bool:
    """Whether it follows the few outermost rows and no others, as a maximum does."""
    sample = _sample(law, law.cdf())
    outer = min(len(sample) // 4, int(np.ceil(_OUTER_ROWS * len(sample) / law.effective_rows)))
    nudged = sample + 1e-6 * (sample.clip(sample[outer], sample[-outer - 1]) - sample)
    hollow = sample.copy()
    hollow[outer:-outer] = np.median(sample)
    value = functional(sample)
    return functional(nudged) != value and functional(hollow) == value


def functional_change(laws: ArmLaws, functional: Functional, alpha: float) -> Change:
    """The interval is Student's, widened on a side where the draws reach further."""
    control, treated = (functional(_sample(law, law.cdf())) for law in laws.both)
    value, rng, draws = treated - control, np.random.default_rng(0), np.empty(_DRAWS)
    if not np.isfinite(value):
        return Change(np.nan, np.nan, np.nan, np.nan)
    if min(law.effective_rows for law in laws.both) < 1:
        return Change(value, np.inf, -np.inf, np.inf)
    for i in range(_DRAWS):
        multipliers = rng.exponential(size=len(laws.control.corrections))
        control, treated = (functional(_redrawn(law, multipliers, rng)) for law in laws.both)
        draws[i] = treated - control
    if not np.isfinite(draws).all() or any(_rests_on_extremes(functional, a) for a in laws.both):
        return Change(value, np.inf, -np.inf, np.inf)
    se, t = float(draws.std(ddof=1)), -stdtrit(laws.degrees_of_freedom, alpha / 2)
    low, high = (np.quantile(draws, [0.025, 0.975]) - value) / ndtri(0.975)
    return Change(value, se, value + t * min(low, -se), value + t * max(high, se))
