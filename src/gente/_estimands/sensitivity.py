"""The robustness value: how strong a hidden confounder must be to explain an average effect away.

A confounder that explains a share r of the outcome's residual variance σ², and raises the Riesz
representer's second moment from ν² to ν² / (1 − r), can bias the effect by σ ν r / √(1 − r). The
robustness value is the r at which that bias equals the estimate
(Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).
Each target population has its own representer, which `aipw` gives.
"""

import numpy as np

from gente._base.arrays import TINY
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit


def robustness_value(rows: CrossFit, on: str = "all") -> float:
    scores, mean, e = aipw_scores(rows, on), rows.sampling.mean, rows.propensity
    tilt = {"all": np.ones(len(e)), "treated": e, "control": 1 - e, "overlap": e * (1 - e)}[on]
    # A site with one arm has no part in the estimate.
    counted = rows.sampling.site is None or e != rows.d
    size = mean(scores.mass) + TINY
    # With further arms, the rows of these two stand for the whole population.
    selection = rows.selection_weight if on == "all" else rows.compared
    inverse = counted * selection * tilt / rows.clipped_propensities / size
    riesz = np.choose(rows.d, inverse)
    nu_squared = mean(2 * selection * scores.mass / size * inverse.sum(0) - riesz**2)
    if nu_squared <= 0:  # the debiased estimate can fail under poor overlap
        nu_squared = mean(riesz**2)
    noise = scores.residuals.residual**2 / (1 - scores.residuals.leverage)
    sigma_squared = mean(noise * rows.compared) / mean(rows.compared)
    f_squared = (mean(scores.score) / size) ** 2 / (sigma_squared * nu_squared + TINY)
    return float(2 / (1 + np.sqrt(1 + 4 / f_squared))) if f_squared else 0.0
