"""Shares that differ from what they should be: of outcomes lost, and of rows treated."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import Floats, Integers
from gente._inference.sampling import Sampling

_LEVEL = 0.002  # a notice should be rare in clean data
_MATTERS = 0.02  # the least gap between two shares that is worth one


def lost_unevenly(lost: Integers, given: Integers) -> bool:
    """From each arm's count of rows without an outcome, and of all rows."""
    if abs(np.diff(lost / given)[0]) < _MATTERS:
        return False
    return bool(scipy.stats.fisher_exact([lost, given - lost]).pvalue < _LEVEL)


def contradicts_propensity(d: Integers, propensity: Floats, sampling: Sampling) -> bool:
    """Whether too many or too few were treated, even if clusters were assigned whole."""
    gap, spread = sampling.weight @ (d - propensity), np.sqrt(propensity * (1 - propensity))
    variance = np.sum(sampling.totals(sampling.weight * spread) ** 2)
    return bool(
        abs(gap) > _MATTERS * len(d) and scipy.stats.chi2.sf(gap**2 / variance, 1) < _LEVEL / 10
    )
