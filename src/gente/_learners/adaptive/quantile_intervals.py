"""Limits for θ(x, q). They are found for the latent curves, and carried to the outcome."""

import numpy as np
from scipy.special import ndtr, ndtri

from gente._learners.adaptive import tuning
from gente._learners.adaptive.distribution import Distribution
from gente._learners.folds import FOLDS
from gente._learners.interpolate import LEVELS, at_levels
from gente._learners.protocol import Pair


def _shape_variance(
    distribution: Distribution, x: np.ndarray, means: np.ndarray, q: np.ndarray, pair: Pair
) -> np.ndarray:
    """The shape networks' jackknife over folds, and their stages' disagreement: (n, len(q))."""
    control, treated = (distribution.shape.each_network(x, means[arm], arm) for arm in pair)
    reading = at_levels(np.eye(len(LEVELS)), LEVELS, q)
    effects = np.einsum("sfln,lq->sfnq", treated - control, reading)
    blend, stages = distribution.shape.path.blend_for(None), effects.mean(1)
    jackknife = (FOLDS - 1) * np.tensordot(blend, effects, 1).var(0)
    disagreement = np.tensordot(blend, (stages - np.tensordot(blend, stages, 1)) ** 2, 1)
    return tuning.SHAPE_JACKKNIFE_WEIGHT * jackknife + disagreement


def _pooled_variance(curves: np.ndarray, q: np.ndarray, undetected: float) -> np.ndarray:
    """Times an arm's size: a sample quantile's variance, and that of an undetected spread."""
    z = ndtri(q)
    sd = at_levels(curves, LEVELS, ndtr(z + 0.5)) - at_levels(curves, LEVELS, ndtr(z - 0.5))
    of_quantile = q * (1 - q) * 2 * np.pi * np.exp(z**2)
    return sd**2 * (tuning.POOLED_WEIGHT * of_quantile + undetected * z**2 / 2)


def conditional_qte_limits(
    distribution: Distribution, x: np.ndarray, q: np.ndarray, z: float, pair: Pair
) -> np.ndarray:
    """Lower and upper limits at z standard errors, (n, 2, len(q)). `x` is in standard units."""
    location, observed = distribution.location, distribution.support.observed
    means, arm_sizes = location.means(x), distribution.arm_sizes[list(pair)]
    curves = [distribution.curves(x, means[arm], arm, None) for arm in pair]
    variance = tuning.MEAN_WEIGHT * location.cate_variance(x, pair)[:, None]
    levels = q if location.y_scale.unit > 0 else 1 - q
    variance = variance + _shape_variance(distribution, x, means, levels, pair)
    variance = variance * location.y_scale.unit**2
    for own, rows in zip(curves, arm_sizes, strict=True):
        variance += _pooled_variance(own, q, distribution.undetected) / rows

    # At a point mass it matters which arm the error is in, so it is put in either and in both.
    control, treated = (at_levels(own, LEVELS, q) for own in curves)
    moves = [side * z * np.sqrt(variance) for side in (-1, 1)]
    effects = [
        observed(treated + share * move) - observed(control - (1 - share) * move)
        for move in moves
        for share in (0, 0.5, 1)
    ]
    limits = np.stack([np.min(effects, axis=0), np.max(effects, axis=0)], axis=1)
    too_extreme = np.minimum(q, 1 - q) * arm_sizes.min() < tuning.TAIL_ROWS
    return np.where(too_extreme, [[-np.inf], [np.inf]], limits)
