"""From rows' influence values to an estimate with its standard error and interval."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.residuals import Residuals
from gente._inference.sampling import Sampling

# Why an interval is unbounded or very wide: what dominates its variance, a weak first stage, a dose
# that is not supported, or a ratio's denominator.
Cause = Literal["weight", "cluster", "propensity", "rows", "instrument", "dose", "denominator"]
_BAND_DRAWS = 10_000
_FEW_DEGREES = 2  # of freedom; below this an interval is over twice the normal one's width


class Statistic(NamedTuple):
    """A value, and its error to first order as a sum over rows."""

    value: float
    influence: Floats
    riesz: Floats  # the Riesz representer: how far the value moves with each row's own outcome
    rows: Mask  # the rows that the value rests on
    supported: bool = True  # false if it rests on extrapolation

    def plus(self, other: "Statistic", sign: int = 1) -> "Statistic":
        return Statistic(
            self.value + sign * other.value,
            self.influence + sign * other.influence,
            self.riesz + sign * other.riesz,
            self.rows | other.rows,
            self.supported and other.supported,
        )

    def times(self, factor: float) -> "Statistic":
        return self.inflated(factor)._replace(value=factor * self.value)

    def inflated(self, factor: float) -> "Statistic":
        """The same value, with `factor` times the error."""
        return self._replace(influence=factor * self.influence, riesz=factor * self.riesz)


class Estimate(NamedTuple):
    """Enough to give an interval at any level, without the rows."""

    value: float
    se: float
    degrees_of_freedom: float = np.inf
    arm_variances: tuple[float, ...] = ()  # the part of se² that each arm's noise makes
    arm_skews: tuple[float, ...] = ()  # how fast that part grows as the arm's sum moves up
    supported: bool = True  # false if it rests on extrapolation
    cause: Cause | None = None

    def interval(self, alpha: float) -> tuple[float, float]:
        """Student's interval, widened on a side where skewed noise hides part of the variance.

        An arm that happens to have no rare event shows no variance either. So each arm gets a
        score interval, whose variance is that at the limit and not at the estimate, and the arms
        are combined as by Newcombe (1998). Under symmetric noise this changes nothing.
        """
        if np.isnan(self.value):
            return np.nan, np.nan
        if self.degrees_of_freedom < 0.5 or np.isinf(self.se):
            return -np.inf, np.inf
        t = -stdtrit(self.degrees_of_freedom, alpha / 2)
        variances, limits = np.array(self.arm_variances), []
        for side in (-1, 1):
            shift = side * t**2 * np.array(self.arm_skews) / 2
            margin = shift + np.sqrt(shift**2 + t**2 * variances)
            hidden = max(0.0, np.sum(margin**2 - t**2 * variances))
            limits.append(float(self.value + side * np.sqrt((t * self.se) ** 2 + hidden)))
        return limits[0], limits[1]

    def p_value(self) -> float:
        """Test a true value of zero: the least α whose interval leaves zero out."""
        low, high = -40.0, 0.0  # of log α
        for _ in range(40):
            lower, upper = self.interval(np.exp(middle := (low + high) / 2))
            low, high = (low, middle) if lower > 0 or upper < 0 else (middle, high)
        return float(np.exp(high))


def _cause(riesz: Floats, residuals: Residuals) -> Cause:
    """Find why the degrees of freedom are few, by taking away one possible cause after another."""
    sampling = residuals.sampling
    if sampling.degrees_of_freedom(riesz) >= _FEW_DEGREES:  # the regression used them up
        return "rows"
    riesz = riesz / sampling.weight
    if sampling.degrees_of_freedom(riesz) >= _FEW_DEGREES:
        return "weight"
    by_row = Sampling(sampling.weight, np.arange(len(riesz)))
    if by_row.degrees_of_freedom(riesz) >= _FEW_DEGREES:
        return "cluster"
    fewest = min(np.count_nonzero(riesz[residuals.side == side]) for side in (0, 1))
    return "propensity" if fewest > 2 * _FEW_DEGREES else "rows"


def estimate(statistic: Statistic, residuals: Residuals) -> Estimate:
    sampling = residuals.sampling
    if np.isnan(statistic.value):
        return Estimate(np.nan, np.nan, supported=False)
    variances, skews = [], []
    riesz = statistic.riesz * residuals.outcome.weight  # the weight of a row's own outcome
    for side, skew in enumerate(residuals.skews(riesz)):
        own = residuals.side == side
        errors = sampling.totals(own * statistic.riesz * residuals.residual)
        totals = sampling.totals(own * riesz)
        variances.append(float(errors @ errors))
        skews.append(float(skew * np.sum(totals**3) / (totals @ totals + TINY)))
    freedom = sampling.degrees_of_freedom(riesz, residuals.leverage)
    return Estimate(
        value=statistic.value,
        se=sampling.variance(statistic.influence, statistic.rows) ** 0.5,
        degrees_of_freedom=freedom,
        arm_variances=tuple(variances),
        arm_skews=tuple(skews),
        supported=statistic.supported,
        cause=_cause(riesz, residuals) if freedom < _FEW_DEGREES else None,
    )


def bonferroni(p_values: Sequence[float]) -> float:
    """The p-value for all of the hypotheses together."""
    return float(np.minimum(1.0, len(p_values) * np.min(p_values))) if p_values else 1.0


def simultaneous_alpha(errors: Floats, alpha: float) -> float:
    """The α for each of some estimates that gives `alpha` for all at once (sup-t).

    `errors` holds the independent parts of each estimate's error: (parts, estimates).
    """
    count = errors.shape[1]
    if alpha * _BAND_DRAWS < 50:  # too far out for the draws, so Bonferroni's
        return alpha / count
    root = np.linalg.qr(errors / (np.linalg.norm(errors, axis=0) + TINY), mode="r")
    draws = np.random.default_rng(0).standard_normal((_BAND_DRAWS, len(root))) @ root
    each = 2 * ndtr(-np.quantile(abs(draws).max(1), 1 - alpha))
    return float(np.clip(each, alpha / count, alpha))
