"""The robustness value: how strong a hidden confounder must be to explain an average effect away.

A confounder that explains a share r of the outcome's residual variance σ², and raises the Riesz
representer's second moment from ν² to ν² / (1 − r), can bias the effect by σ ν r / √(1 − r). The
robustness value is the r at which that bias equals the estimate
(Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).
Each target population has its own representer, which `aipw` gives. Its share r is no share of the
treatment's variance: if an arm is small, a confounder that explains little of that can do as much.
"""

from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.scores import average


def _variances(rows: CrossFit, on: str) -> tuple[float, float]:
    """σ² and ν²."""
    scores, mean, e = aipw_scores(rows, on), rows.sampling.mean, rows.propensity
    tilt = {"all": np.ones(len(e)), "treated": e, "control": 1 - e, "overlap": e * (1 - e)}[on]
    # A site with one arm has no part in the estimate.
    counted = rows.sampling.site is None or e != rows.d
    size = mean(scores.mass) + TINY
    # With further arms, the rows of these two stand for the whole population.
    selection = rows.selection_weight if on == "all" else rows.compared
    inverse = counted * selection * tilt / rows.usable_propensities / size
    riesz = np.choose(rows.d, inverse)
    nu_squared = mean(2 * selection * scores.mass / size * inverse.sum(0) - riesz**2)
    if nu_squared <= 0:  # the debiased estimate can fail under poor overlap
        nu_squared = mean(riesz**2)
    noise = scores.residuals.residual**2 / (1 - scores.residuals.leverage)
    noise = noise * rows.outcome.seen / (rows.outcome.weight + TINY)  # of the outcome itself
    return float(mean(noise * rows.compared) / mean(rows.compared)), float(nu_squared)


def robustness_value(rows: CrossFit, on: str = "all") -> float:
    f_squared = average(aipw_scores(rows, on)).value ** 2 / (np.prod(_variances(rows, on)) + TINY)
    return float(2 / (1 + np.sqrt(1 + 4 / f_squared))) if f_squared > 0 else 0.0


class Yardstick(NamedTuple):
    """A confounder that would add as much to the covariates as some of them add to the others."""

    outcome_share: float  # of σ²
    weights_share: float  # of the Riesz representer's second moment
    bias: float  # the most that it could cause


def yardstick(rows: CrossFit, without: CrossFit, on: str) -> Yardstick:
    """`without` has the nuisance estimates of a fit that did not see those covariates."""
    (sigma, nu), (short_sigma, short_nu) = _variances(rows, on), _variances(without, on)
    of_outcome = float(np.clip(short_sigma / (sigma + TINY) - 1, 0, 1))
    of_weights = float(np.clip(nu / short_nu - 1, 0, 1))
    if of_weights == 1:  # such a confounder could decide the treatment
        return Yardstick(of_outcome, 1.0, np.inf if of_outcome else 0.0)
    bias = np.sqrt(sigma * nu * of_outcome * of_weights / (1 - of_weights))
    return Yardstick(of_outcome, of_weights, float(bias))
