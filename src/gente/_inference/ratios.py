"""A ratio of two estimates, with Fieller's (1954) interval.

The interval holds every θ for which numerator − θ × denominator could be zero. For an instrument
this is the interval of Anderson and Rubin (1949), which is valid however weak the instrument is.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gente._base.arrays import TINY
from gente._inference.estimates import Cause, Estimate, Statistic, estimate
from gente._inference.residuals import Residuals
from gente._inference.sampling import Sampling

WEAK_F = 10  # below this first-stage F, only the Anderson–Rubin interval of the LATE is trusted
_LEAST_SE = 1e-100  # keeps the F statistic finite when the denominator has no error


class Ratio(NamedTuple):
    """Enough to give an interval at any level, without the rows."""

    numerator: Estimate
    denominator: Estimate
    covariance: float

    @property
    def value(self) -> float:
        return self.numerator.value / self.denominator.value if self.denominator.value else np.nan

    @property
    def se(self) -> float:
        """The delta method's standard error, which is too small if the denominator is near zero."""
        top, bottom, value = self.numerator, self.denominator, self.value
        variance = top.se**2 + value * (value * bottom.se**2 - 2 * self.covariance)
        return float(np.sqrt(np.maximum(0, variance)) / (abs(bottom.value) + TINY))

    @property
    def supported(self) -> bool:
        return self.numerator.supported

    @property
    def cause(self) -> Cause | None:
        is_weak = self.f_statistic < WEAK_F
        return self.numerator.cause or ("instrument" if is_weak else None)

    @property
    def f_statistic(self) -> float:
        """The denominator's squared t statistic, which for an instrument is the first-stage F."""
        return (self.denominator.value / (self.denominator.se + _LEAST_SE)) ** 2

    def p_value(self) -> float:
        """The ratio is zero if its numerator is."""
        return self.numerator.p_value()

    def interval(self, alpha: float) -> tuple[float, float]:
        """Solve Fieller's quadratic inequality. If the solution is two rays, give the whole line.

        Each limit takes the numerator's own margin on its side, so a skewed outcome widens it.
        """
        top, bottom = self.numerator, self.denominator
        if np.isnan(top.value):
            return np.nan, np.nan
        margins = abs(np.subtract(top.interval(alpha), top.value))
        t = -stdtrit(max(0.5, top.degrees_of_freedom), alpha / 2)
        a = bottom.value**2 - (t * bottom.se) ** 2
        if not a > 0 or np.isinf(margins).any():
            return -np.inf, np.inf
        b = top.value * bottom.value - t**2 * self.covariance
        c = top.value**2 - (margins if bottom.value > 0 else margins[::-1]) ** 2
        lower, upper = (b + np.array([-1, 1]) * np.sqrt((b**2 - a * c).clip(0))) / a
        return float(lower), float(upper)


def covariance(first: Statistic, second: Statistic, sampling: Sampling) -> float:
    of_sum = sampling.variance(first.influence + second.influence, first.rows)
    return (of_sum - sum(sampling.variance(one.influence, one.rows) for one in (first, second))) / 2


def ratio(
    top: Statistic, top_residuals: Residuals, bottom: Statistic, bottom_residuals: Residuals
) -> Ratio:
    numerator, denominator = estimate(top, top_residuals), estimate(bottom, bottom_residuals)
    return Ratio(numerator, denominator, covariance(top, bottom, top_residuals.sampling))
