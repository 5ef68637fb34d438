"""The calibration slope of the CATE, and the test of a constant effect.

    Y − m(X) = (D − e(X)) × (β₀ + β₁ × (τ̂(X) − mean τ̂)) + noise

β₁ is 1 if the predicted differences between rows have the right size, and 0 if they are noise
(Chernozhukov, Demirer, Duflo and Fernández-Val, 2025). Its score is the residual of this equation
times (D − e) × the rank of τ̂, so that neither a few extreme predictions nor a few extreme
propensity scores can decide the result.
"""

import numpy as np
from scipy.special import stdtr

from gente._base.arrays import TINY, Floats
from gente._estimands.gates import CROSS_FOLD_INFLATION
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate, Statistic, estimate


def _within_folds(rows: CrossFit, values: Floats, weight: Floats) -> Floats:
    means = np.bincount(rows.fold, weight * values) / (np.bincount(rows.fold, weight) + TINY)
    return values - means[rows.fold]


def _moments(rows: CrossFit) -> tuple[Floats, Floats, Floats]:
    """The multiplier of the score, the outcome beyond a constant effect, and its prediction."""
    weight, d_residual = rows.sampling.weight, rows.d - rows.propensity
    information = weight * d_residual**2
    residual = rows.y - rows.marginal_mean
    residual = residual - d_residual * ((weight * d_residual) @ residual / information.sum())
    multiplier = weight * d_residual * _within_folds(rows, rows.cate_rank, information)
    predicted = d_residual * _within_folds(rows, rows.cate, information)
    site_means = rows.sampling.site_means
    return multiplier, residual - site_means(residual), predicted - site_means(predicted)


def _nothing_to_check(rows: CrossFit) -> bool:
    centred = _within_folds(rows, rows.cate, rows.sampling.weight)
    return not rows.testable or bool(centred.std() <= 1e-6 * rows.y.std())


def calibration_slope(rows: CrossFit) -> Estimate:
    if _nothing_to_check(rows):
        return Estimate(np.nan, np.nan)
    multiplier, residual, predicted = _moments(rows)
    riesz = multiplier / (multiplier @ predicted)
    slope = float(riesz @ residual)
    influence = riesz * (residual - slope * predicted)
    statistic = Statistic(slope, influence, riesz, np.ones(len(riesz), bool))
    return estimate(statistic.inflated(CROSS_FOLD_INFLATION), rows.residuals)


def constant_effect_p_value(rows: CrossFit) -> float:
    """Test that the CATE is constant, against a positive calibration slope."""
    if _nothing_to_check(rows):
        return 1.0
    multiplier, residual, _ = _moments(rows)
    se = CROSS_FOLD_INFLATION * rows.sampling.variance(multiplier * residual) ** 0.5
    freedom = max(1.0, rows.sampling.degrees_of_freedom(multiplier))
    return float(stdtr(freedom, -(multiplier @ residual) / (se + TINY)))
