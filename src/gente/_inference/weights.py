"""Estimated probabilities, made safe to divide by."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import TINY, Floats, Mask

MOST_EXTRAPOLATED = 0.05  # of an average's population may lack counterparts, and it is supported


def least_propensity(share: float) -> float:
    """The floor for the estimated propensity score of an arm that has this share of the rows."""
    return min(0.01, share / 10)


def raised(probability: Floats, happened: Mask, weight: Floats) -> Floats:
    """Raise each probability to the share of similar rows to which the thing happened.

    That share is the isotonic regression on the probabilities (van der Laan et al., 2024). An
    inverse weight then stands for no more rows than there are like it, however sure the model is.
    """
    values, place = np.unique(probability, return_inverse=True)
    totals = np.bincount(place, weight) + TINY
    shares = np.bincount(place, weight * happened) / totals
    return np.maximum(values, scipy.optimize.isotonic_regression(shares, weights=totals).x)[place]


def usable(propensity: Floats, in_arm: Mask, weight: Floats, lacks_counterparts: Mask) -> Floats:
    """One arm's estimated propensity scores, as its inverse weights take them.

    If only a few rows have extreme scores, those are the model's errors, and are `raised`. If many
    rows lack counterparts, the extreme scores are real, and they rightly widen the interval.
    """
    if lacks_counterparts.mean() <= MOST_EXTRAPOLATED:
        propensity = raised(propensity, in_arm, weight)
    return propensity.clip(least_propensity(float(np.average(in_arm, weights=weight > 0))))
