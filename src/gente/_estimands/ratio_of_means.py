"""The ratio of two mean potential outcomes, such as a relative risk.

    θ = E[Y(1)] / E[Y(0)]

The interval holds every θ for which E[Y(1)] − θ E[Y(0)] could be zero (Fieller, 1954). The variance
of each mean is read off the limit of its own interval on the side that matters, so that rare events
and skew widen it (the MOVER of Donner and Zou, 2012).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gente._inference.estimates import Cause, Estimate
from gente._inference.ratios import Ratio, covariance
from gente._inference.scores import Scores, average, estimate_of


class RatioOfMeans(NamedTuple):
    treated: Estimate
    control: Estimate
    covariance: float
    never_negative: bool  # whether the outcome is, so that both means and their ratio are too

    @property
    def value(self) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.divide(self.treated.value, self.control.value))

    @property
    def se(self) -> float:
        """The delta method's standard error."""
        if np.isnan(self.value):
            return np.nan
        is_finite = np.isfinite([self.value, self.treated.se, self.control.se]).all()
        return Ratio(self.treated, self.control, self.covariance).se if is_finite else np.inf

    @property
    def supported(self) -> bool:
        return self.treated.supported and self.control.supported

    @property
    def cause(self) -> Cause | None:
        is_unbounded = np.isinf(self.interval(0.05)).any()
        return self.treated.cause or self.control.cause or ("denominator" if is_unbounded else None)

    def interval(self, alpha: float) -> tuple[float, float]:
        means, lowest = (self.treated, self.control), 0.0 if self.never_negative else -np.inf
        if np.isnan([one.value for one in means]).any():
            return np.nan, np.nan
        values = np.array([one.value for one in means])
        limits = np.array([one.interval(alpha) for one in means])
        if not np.isfinite(limits).all():
            return lowest, np.inf
        if values[1] < 0:  # changing both signs leaves the ratio as it is
            values, limits = -values, -limits[:, ::-1]
        if limits[1, 0] <= 0 and not self.never_negative:
            return -np.inf, np.inf
        shared = self.covariance * np.prod(
            [stdtrit(one.degrees_of_freedom, alpha / 2) for one in means]
        )
        lower, upper = (_limit(values, limits, float(shared), side) for side in (0, 1))
        return max(lowest, lower), upper


def _limit(values: np.ndarray, limits: np.ndarray, shared: float, side: int) -> float:
    """The lower (0) or the upper (1) root of a θ² − 2 b θ + c, for a denominator of at least 0."""
    (top, bottom), top_limit = values, limits[0, side]
    # A positive ratio moves against its denominator, and a negative one with it.
    bottom_limit = limits[1, 1 - side if top_limit > 0 else side]
    a = bottom**2 - (bottom_limit - bottom) ** 2
    b = top * bottom - shared
    c = top**2 - (top_limit - top) ** 2
    sign = 2 * side - 1
    if bottom_limit <= 0:
        return sign * np.inf
    root = sign * np.sqrt(max(0.0, b**2 - a * c))
    # The two forms are equal. Each is used where it subtracts no nearly equal numbers.
    with np.errstate(divide="ignore", invalid="ignore"):
        found = (b + root) / a if b * root > 0 else c / (b - root)
    return float(found) if np.isfinite(found) else sign * np.inf


def ratio_of_means(control: Scores, treated: Scores, never_negative: bool) -> RatioOfMeans:
    means = [estimate_of(one) for one in (treated, control)]
    if never_negative:  # a regression's adjustment can take an arm without events below zero
        means = [one._replace(value=float(np.maximum(0, one.value))) for one in means]
    sampling = control.residuals.sampling
    shared = covariance(average(treated), average(control), sampling)
    return RatioOfMeans(means[0], means[1], shared, never_negative)
