"""The gap between the arms' population quantiles, with intervals and a band.

No density is estimated, since a heap has none. The errors are those of the two distribution
functions, and a limit is the furthest gap that their confidence ellipse allows (Su and Wei, 1993).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from gente._inference.arm_laws import ArmLaw, ArmLaws

_ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_BAND_DRAWS = 10_000
_ROUNDING = 1e-12  # of a sum of shares


class _Arm(NamedTuple):
    """One arm's distribution function, and its error near each level."""

    values: np.ndarray
    cdf: np.ndarray
    se: np.ndarray  # (levels,)
    influence: np.ndarray  # (blocks, levels), of unit length
    effective_rows: float

    def quantile(self, q: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.cdf[:-1], q - _ROUNDING)]

    def moved(self, q: np.ndarray, step: np.ndarray) -> np.ndarray:
        """By so many standard errors. It is infinite where the arm may have no row beyond."""
        plain = q + step * np.sqrt(q * (1 - q) / self.effective_rows)
        within = self.quantile(q + step * self.se)
        return np.select([plain <= 0, plain >= 1], [-np.inf, np.inf], within)

    def rise(self, q: np.ndarray) -> np.ndarray:
        """Over two standard errors either side."""
        return self.quantile(q + 2 * self.se) - self.quantile(q - 2 * self.se)


def _arm(law: ArmLaw, q: np.ndarray) -> _Arm:
    """As in Wilson's interval, the variance is that at the level itself.

    It is q(1 − q) times the ratio that the cuts nearby show: one alone would be noisy.
    """
    cdf = law.cdf()
    at_cuts, variances = cdf[law.grid.cuts], np.sum(law.influence**2, axis=0)
    binomial = at_cuts * (1 - at_cuts)
    distance = np.where((binomial > 0) & (variances > 0), abs(at_cuts - q[:, None]), np.inf)
    reach = distance.min(1) + 2 * np.sqrt(q * (1 - q) / law.effective_rows)
    near = np.isfinite(distance) & (distance <= reach[:, None])
    # One row's worth of the plain ratio, for an arm whose outcomes hardly vary.
    one_row = 1 / law.effective_rows
    ratio = (near @ variances + one_row**2) / (near @ binomial + one_row)
    influence = law.influence[:, distance.argmin(1)]
    influence = influence / (np.linalg.norm(influence, axis=0) + 1e-300)
    return _Arm(law.grid.values, cdf, np.sqrt(ratio * q * (1 - q)), influence, law.effective_rows)


def _limits(control: _Arm, treated: _Arm, q: np.ndarray, radius: float) -> np.ndarray:
    """(2, levels)."""
    correlation = np.sum(control.influence * treated.influence, axis=0).clip(-1, 1)
    angles = _ANGLES[:, None], _ANGLES[:, None] + np.arccos(correlation)
    moved = (
        control.moved(q, radius * np.cos(angles[0])),
        treated.moved(q, radius * np.cos(angles[1])),
    )
    with np.errstate(invalid="ignore"):  # both arms beyond the data, on the same side
        gaps = np.vstack([moved[1] - moved[0], treated.quantile(q) - control.quantile(q)])
    return np.where(np.isnan(gaps).any(0), [[-np.inf], [np.inf]], [gaps.min(0), gaps.max(0)])


def _band_alpha(control: _Arm, treated: _Arm, q: np.ndarray, alpha: float) -> float:
    """The α for each level that gives `alpha` for all at once, from their largest error."""
    rises = np.array([control.rise(q), treated.rise(q)])
    rises = np.where(rises.any(0), rises, 1)  # within a heap, neither arm leads
    errors = rises[1] * treated.influence - rises[0] * control.influence
    errors = errors / (np.linalg.norm(errors, axis=0) + 1e-300)
    root = np.linalg.qr(errors, mode="r")
    draws = np.random.default_rng(0).standard_normal((_BAND_DRAWS, len(root))) @ root
    if alpha * _BAND_DRAWS < 50:  # too far out for the draws, so Bonferroni's
        return alpha / len(q)
    each = 2 * ndtr(-np.quantile(abs(draws).max(1), 1 - alpha))
    return float(np.clip(each, alpha / len(q), alpha))


def quantile_effects(
    laws: ArmLaws, q: np.ndarray, alpha: float, of_band: float | None = None
) -> dict[str, np.ndarray]:
    """The standard error is read off the 95% interval, so within a heap it can be zero."""
    control, treated = (_arm(law, q) for law in laws.both)
    usual, single, joint = (
        -stdtrit(laws.degrees_of_freedom, each / 2)
        for each in (0.05, alpha, _band_alpha(control, treated, q, of_band or alpha))
    )
    lower, upper = _limits(control, treated, q, single)
    band_lower, band_upper = _limits(control, treated, q, joint)
    return {
        "estimate": treated.quantile(q) - control.quantile(q),
        "se": np.diff(_limits(control, treated, q, usual), axis=0)[0] / (2 * usual),
        "lower": lower,
        "upper": upper,
        "band_lower": np.minimum(band_lower, lower),
        "band_upper": np.maximum(band_upper, upper),
    }


def quantile(law: ArmLaw, q: float, alpha: float, freedom: float) -> tuple[float, ...]:
    """One law's own quantile, with its standard error and limits."""
    level = np.array([q])
    arm = _arm(law, level)
    usual, own = (
        arm.moved(level, stdtrit(freedom, each / 2) * np.array([1, -1])) for each in (0.05, alpha)
    )
    return arm.quantile(level)[0], np.ptp(usual) / (-2 * stdtrit(freedom, 0.025)), *own
