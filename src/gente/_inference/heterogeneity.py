"""Whether the order of predicted effects is real, and what following it gains."""

import numpy as np
from scipy.special import stdtr

from gente._inference.averages import average, scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate, Statistic, estimate

# Each fold is ordered by what the other folds' outcomes say. A chance agreement between two
# folds therefore counts twice, once in each, which doubles the variance when the order is noise.
BETWEEN_FOLDS = 2**0.5
SHARES = np.arange(1, 10) / 10
_SMALLEST_GROUP = 20


def _within_folds(rows: CrossFit, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    means = np.bincount(rows.fold, weight * values) / (np.bincount(rows.fold, weight) + 1e-300)
    return values - means[rows.fold]


def _moments(rows: CrossFit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The instrument, and what it meets: the outcome beyond a constant effect, and its prediction.

    The instrument is D − π̂ times the place in the order, so that neither a few extreme
    predictions nor a few extreme propensities can decide the result.
    """
    weight, surprise = rows.sampling.weight, rows.d - rows.propensity
    information = weight * surprise**2
    residual = rows.y - rows.pooled
    residual = residual - surprise * ((weight * surprise) @ residual / information.sum())
    instrument = weight * surprise * _within_folds(rows, rows.standing, information)
    return instrument, residual, surprise * _within_folds(rows, rows.effect, information)


def _nothing_to_check(rows: CrossFit) -> bool:
    centred = _within_folds(rows, rows.effect, rows.sampling.weight)
    return not rows.testable or bool(centred.std() <= 1e-6 * rows.y.std())


def calibration(rows: CrossFit) -> Estimate:
    """The slope of true on predicted effects: 1 if differences are right, 0 if they are noise."""
    if _nothing_to_check(rows):
        return Estimate(np.nan, np.nan)
    instrument, residual, predicted = _moments(rows)
    loading = instrument / (instrument @ predicted)
    slope = float(loading @ residual)
    influence = loading * (residual - slope * predicted)
    statistic = Statistic(slope, influence, loading, np.ones(len(loading), bool))
    return estimate(statistic.inflated(BETWEEN_FOLDS), rows.noise)


def same_effect_p_value(rows: CrossFit) -> float:
    """That the mean effect is the same for all rows, against a positive slope."""
    if _nothing_to_check(rows):
        return 1.0
    instrument, residual, _ = _moments(rows)
    se = BETWEEN_FOLDS * rows.sampling.variance(instrument * residual) ** 0.5
    freedom = max(1.0, rows.sampling.degrees_of_freedom(instrument))
    return float(stdtr(freedom, -(instrument @ residual) / (se + 1e-300)))


def gain(rows: CrossFit, group: np.ndarray, on: str = "all") -> Statistic:
    """The effect in a group that the predictions picked, less the average effect."""
    own = scores(rows, on)
    return average(rows, own, group).plus(average(rows, own), -1).inflated(BETWEEN_FOLDS)


def targeting(rows: CrossFit, lowest_first: bool) -> list[Estimate]:
    """For each of `SHARES`, the gain from treating it first (Yadlowsky et al., 2025).

    With `lowest_first`, a gain is how far the effect falls below the average.
    """
    place, sign = (rows.standing, -1) if lowest_first else (1 - rows.standing, 1)
    gains = [gain(rows, place < share) for share in SHARES]
    return [
        estimate(one.inflated(sign)._replace(value=sign * one.value), rows.noise) for one in gains
    ]


def predicted_groups(rows: CrossFit) -> np.ndarray:
    """Up to five equal groups, from 1 for the lowest predicted effects."""
    count = int(np.clip(len(rows.y) // _SMALLEST_GROUP, 2, 5))
    return np.ceil(rows.standing * count).astype(int)


def predicted_group_effect(rows: CrossFit, group: np.ndarray, on: str) -> Estimate:
    return estimate(average(rows, scores(rows, on)).plus(gain(rows, group, on)), rows.noise)
