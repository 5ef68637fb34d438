"""The robustness value: how strong a hidden confounder must be to explain the ATE away.

A confounder that explains a share r of the outcome's residual variance σ², and r of the Riesz
representer's second moment ν², can bias the ATE by σ ν r / √(1 − r). The robustness value is the r
at which that bias equals the estimate (Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).
"""

import numpy as np

from gente._base.arrays import TINY
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit


def robustness_value(rows: CrossFit) -> float:
    scores, mean = aipw_scores(rows), rows.sampling.mean
    # A site with one arm has no part in the estimate.
    counted = rows.sampling.site is None or rows.propensity != rows.d
    inverse = counted / rows.clipped_propensities
    riesz = np.choose(rows.d, inverse)
    nu_squared = mean(2 * inverse.sum(0) - riesz**2)
    if nu_squared <= 0:  # the debiased estimate can fail under poor overlap
        nu_squared = mean(riesz**2)
    sigma_squared = mean(scores.residuals.residual**2 / (1 - scores.residuals.leverage))
    f_squared = mean(scores.score) ** 2 / (sigma_squared * nu_squared + TINY)
    return float(2 / (1 + np.sqrt(1 + 4 / f_squared))) if f_squared else 0.0
