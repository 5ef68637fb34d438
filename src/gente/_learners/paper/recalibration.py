"""Recalibrate the CATE of an outcome that often takes one value, as zeros or non-events do.

Much of such an outcome's mean lies in a tail or at a jump of the quantile curve, where the pinball
loss learns little. So the network's CATE gets a slope, and a linear function of the covariates is
added to it. Both minimise the R-loss of Nie and Wager (2021), which is a squared error.
"""

from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats
from gente._learners.protocol import OutOfFold, Problem

_COMMON = 0.1  # a value is common if this share of the rows have it
_SLOPE_PRIOR, _SLOPE_PRIOR_SD = 0.5, 0.5
_RIDGES = np.logspace(-2, 2, 17)  # for each row; from almost no shrinkage to almost a constant


class Recalibration(NamedTuple):
    intercept: float
    slope: float  # on the network's CATE
    coefficients: Floats  # on the covariates in standard units

    def apply(self, cate: Floats, x: Floats) -> Floats:
        return self.intercept + self.slope * cate + x @ self.coefficients


def has_a_common_value(y: Floats) -> bool:
    return bool(_COMMON <= np.unique(y, return_counts=True)[1].max() / len(y) < 1)


def _ridge(x: Floats, y: Floats, weight: Floats) -> Floats:
    """The coefficients, with the penalty that has the least leave-one-out error."""
    from sklearn.linear_model import RidgeCV  # few fits need it, and its import is slow

    ridges = _RIDGES * (weight @ np.mean(x**2, axis=1))
    return RidgeCV(ridges + 1e-12, fit_intercept=False).fit(x, y, weight).coef_


def fit_recalibration(
    problem: Problem, x: Floats, held_out: OutOfFold, whole: Floats
) -> Recalibration:
    """`x` is in standard units, and `whole` is the CATE of the ensemble that has seen all rows."""
    share = problem.weight / problem.weight.sum()
    e = (held_out.propensities if problem.propensities is None else problem.propensities)[1]
    cate, d_residual = held_out.means[1] - held_out.means[0], problem.d - e
    residual = problem.y - problem.offset - held_out.means[0] - e * cate
    residual -= share @ residual
    residual -= (x - share @ x) @ _ridge(x - share @ x, residual, share)

    # With centred features, the average effect is estimated apart from them, and is not shrunk.
    overlap = share * d_residual**2 / (share @ d_residual**2 + TINY)
    average = share @ (d_residual * residual) / (share @ d_residual**2 + TINY)
    residual -= average * d_residual
    by_network = d_residual * (cate - overlap @ cate)
    noise = np.sum((share * by_network * residual) ** 2) * problem.design_effects[0]
    information = share @ by_network**2 + TINY
    prior = noise / information / _SLOPE_PRIOR_SD**2
    slope = (share @ (by_network * residual) + prior * _SLOPE_PRIOR) / (information + prior)
    slope = float(np.clip(slope, 0, 1))
    by_covariate = d_residual[:, None] * (x - overlap @ x)
    coefficients = _ridge(by_covariate, residual - slope * by_network, share)
    intercept = float(average - overlap @ (slope * whole + x @ coefficients))
    return Recalibration(intercept, slope, coefficients)
