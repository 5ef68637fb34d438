"""Quantile treatment effects (QTE), with pointwise intervals and a simultaneous band.

    QTE(q) = F₁⁻¹(q) − F₀⁻¹(q)

F₀ and F₁ are the doubly robust distribution functions of `distributions`, or the compliers' of
`late` (Firpo, 2007). No density is estimated, since a point mass has none. The errors are those of
the two distribution functions, and a limit is the furthest gap between quantiles that their
confidence ellipse allows (Su and Wei, 1993).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gente._base.arrays import TINY, Floats
from gente._inference.distributions import DistributionPair, OutcomeDistribution
from gente._inference.estimates import simultaneous_alpha

_ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_ROUNDING = 1e-12  # of a sum of shares


class _Arm(NamedTuple):
    """One arm's distribution function, and its error near each level."""

    values: Floats
    cdf: Floats
    se: Floats  # (levels,)
    influence: Floats  # (blocks, levels), of unit length
    effective_size: float

    def quantile(self, q: Floats) -> Floats:
        return self.values[np.searchsorted(self.cdf[:-1], q - _ROUNDING)]

    def moved(self, q: Floats, step: Floats) -> Floats:
        """The quantile at a level moved by `step` standard errors; infinite beyond the data."""
        plain = q + step * np.sqrt(q * (1 - q) / self.effective_size)
        within = self.quantile(q + step * self.se)
        return np.select([plain <= 0, plain >= 1], [-np.inf, np.inf], within)

    def rise(self, q: Floats) -> Floats:
        """How far the quantile rises over two standard errors on either side."""
        return self.quantile(q + 2 * self.se) - self.quantile(q - 2 * self.se)


def _arm(distribution: OutcomeDistribution, q: Floats) -> _Arm:
    """As in Wilson's interval, the variance is that at the level itself.

    It is q(1 − q) times the ratio that the cuts nearby show: one alone would be noisy.
    """
    cdf = distribution.cdf()
    at_cuts, variances = cdf[distribution.grid.cuts], np.sum(distribution.influence**2, axis=0)
    binomial = at_cuts * (1 - at_cuts)
    distance = np.where((binomial > 0) & (variances > 0), abs(at_cuts - q[:, None]), np.inf)
    radius = distance.min(1) + 2 * np.sqrt(q * (1 - q) / distribution.effective_size)
    near = np.isfinite(distance) & (distance <= radius[:, None])
    # One row's worth of the plain ratio, for an arm whose outcomes hardly vary.
    one_row = 1 / distribution.effective_size
    ratio = (near @ variances + one_row**2) / (near @ binomial + one_row)
    influence = distribution.influence[:, distance.argmin(1)]
    influence = influence / (np.linalg.norm(influence, axis=0) + TINY)
    values = distribution.grid.values
    return _Arm(
        np.where(values > distribution.grid.indicators.reach, np.inf, values),
        cdf,
        np.sqrt(ratio * q * (1 - q)),
        influence,
        distribution.effective_size,
    )


def _limits(control: _Arm, treated: _Arm, q: Floats, radius: float) -> Floats:
    """The lower and the upper limit at each level: (2, levels)."""
    correlation = np.sum(control.influence * treated.influence, axis=0).clip(-1, 1)
    angles = _ANGLES[:, None], _ANGLES[:, None] + np.arccos(correlation)
    moved = (
        control.moved(q, radius * np.cos(angles[0])),
        treated.moved(q, radius * np.cos(angles[1])),
    )
    gaps = np.vstack([moved[1] - moved[0], treated.quantile(q) - control.quantile(q)])
    return np.where(np.isnan(gaps).any(0), [[-np.inf], [np.inf]], [gaps.min(0), gaps.max(0)])


def _band_alpha(control: _Arm, treated: _Arm, q: Floats, alpha: float) -> float:
    """The α for each level that gives `alpha` for all at once, from their largest error."""
    rises = np.array([control.rise(q), treated.rise(q)])
    # Within a point mass, or beyond the data, neither arm leads.
    rises = np.where(rises.any(0) & np.isfinite(rises).all(0), rises, 1)
    return simultaneous_alpha(rises[1] * treated.influence - rises[0] * control.influence, alpha)


@np.errstate(invalid="ignore")  # both arms' quantiles can be infinite
def qte(
    pair: DistributionPair, q: Floats, alpha: float, band_alpha: float | None = None
) -> dict[str, Floats]:
    """The standard error is read off the 95% interval, so it can be zero at a point mass.

    A quantile beyond the reach of the data has no estimate.
    """
    control, treated = (_arm(distribution, q) for distribution in pair.both)
    usual, single, joint = (
        -stdtrit(pair.degrees_of_freedom, each / 2)
        for each in (0.05, alpha, _band_alpha(control, treated, q, band_alpha or alpha))
    )
    lower, upper = _limits(control, treated, q, single)
    band_lower, band_upper = _limits(control, treated, q, joint)
    gap = treated.quantile(q) - control.quantile(q)
    return {
        "estimate": np.where(np.isfinite(gap), gap, np.nan),
        "se": np.diff(_limits(control, treated, q, usual), axis=0)[0] / (2 * usual),
        "lower": lower,
        "upper": upper,
        "band_lower": np.minimum(band_lower, lower),
        "band_upper": np.maximum(band_upper, upper),
    }


def quantile_with_limits(
    distribution: OutcomeDistribution, q: float, alpha: float, freedom: float
) -> tuple[float, ...]:
    """One distribution's own quantile, with its standard error and limits."""
    level = np.array([q])
    arm = _arm(distribution, level)
    usual, own = (
        arm.moved(level, stdtrit(freedom, each / 2) * np.array([1, -1])) for each in (0.05, alpha)
    )
    return arm.quantile(level)[0], np.ptp(usual) / (-2 * stdtrit(freedom, 0.025)), *own
