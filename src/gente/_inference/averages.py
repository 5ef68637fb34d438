"""Doubly robust average effects, on any population and in any group."""

from typing import NamedTuple

import numpy as np

from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Statistic

POPULATIONS = "all", "treated", "control", "overlap"


class Scores(NamedTuple):
    """The average effect is Σ w × score / Σ w × mass."""

    score: np.ndarray
    mass: np.ndarray
    inverse: np.ndarray  # the signed weight of a row's own residual in its score


def scores(rows: CrossFit, on: str = "all") -> Scores:
    """Augmented inverse weighting for a population whose density is tilted by h(e).

    A row's mass is h + h′ × (d − e), so that an error in e does no harm to first order.
    """
    d, e, raw = rows.d, rows.chance, rows.propensity
    tilt, mass = {
        "all": (1.0, np.ones(len(d))),
        "treated": (e, d),
        "control": (1 - e, 1 - d),
        "overlap": (raw * (1 - raw), (d - raw) ** 2),
    }[on]
    # Any population but the whole one lies within the two arms' own rows.
    tilt, mass = (rows.presence, mass) if on == "all" else rows.compared * np.array([tilt, mass])
    inverse = np.zeros(len(d))
    for sign, weight in {1: tilt * d / e, -1: tilt * (1 - d) / (1 - e)}.items():
        # Weights with the right total in each arm keep a few extreme rows from dominating.
        inverse += sign * weight * rows.sampling.mean(mass) / (rows.sampling.mean(weight) + 1e-300)
    return Scores(mass * rows.effect + inverse * rows.residual, mass, inverse)


def average(rows: CrossFit, own: Scores, group: np.ndarray | None = None) -> Statistic:
    """Its value is NaN for a group that lacks an arm: there, nothing is compared."""
    group = np.ones(len(rows.d), bool) if group is None else group
    weight = rows.sampling.weight * group
    if not all(np.any(own.inverse[group & (rows.d == arm)]) for arm in (0, 1)):
        return Statistic(np.nan, 0 * weight, 0 * weight, group)
    share = weight / (weight @ own.mass)
    value = float(share @ own.score)
    return Statistic(value, share * (own.score - value * own.mass), share * own.inverse, group)


def robustness_value(rows: CrossFit) -> float:
    """Of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis (2022).

    A confounder that explains a share r of the outcome's residual variance, and r of the inverse
    weights', can bias the average effect by σ ν r / √(1 − r). This is the r that gives the effect.
    """
    mean, e, own = rows.sampling.mean, rows.chance, scores(rows)
    inverse = rows.d / e - (1 - rows.d) / (1 - e)
    nu_squared = mean(2 / (e * (1 - e)) - inverse**2)
    if nu_squared <= 0:  # the debiased estimate can fail under poor overlap
        nu_squared = mean(inverse**2)
    f_squared = mean(own.score) ** 2 / (mean(rows.residual**2) * nu_squared + 1e-300)
    return float(2 / (1 + np.sqrt(1 + 4 / f_squared))) if f_squared else 0.0
