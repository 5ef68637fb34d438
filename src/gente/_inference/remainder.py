"""The second-order remainder of a doubly robust estimate, which its influence values leave out.

    bias = E[(α̂ − α) × (μ − μ̂)],    so |bias| ≤ ‖α̂ − α‖ × ‖μ − μ̂‖

It is negligible unless both nuisances are hard to learn, as in Kang and Schafer (2007). Neither
error can be seen. How far the fits of two folds disagree, apart from what `balancing` removes,
stands in for each, and the square of the product is added to the variance. That is an allowance and
no true bound, since the folds share any systematic error.
"""

from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Integers
from gente._inference.sampling import Sampling

# In a larger sample, two folds disagree mostly by the noise of training, which is independent
# between the nuisances and causes no bias. So the inflation grows no further.
_MOST_CLUSTERS = 1000
# A small disagreement is mostly such noise too. So the product counts in full only once the outcome
# regressions differ by this share of the residuals' SD, and in proportion below it.
_DOMINANT_ERROR = 0.5


class Nuisances(NamedTuple):
    means: Floats  # (arms, n)
    propensities: Floats


def relative_remainder(
    y: Floats, d: Integers, own: Nuisances, other: Nuisances, linear: Floats, sampling: Sampling
) -> float:
    """The bound, over the SD of one row's score. `linear` holds the columns that are balanced."""
    e = own.propensities
    columns = [y - np.choose(d, own.means), np.choose(d, other.means - own.means)]
    left = sampling.partial_out(np.column_stack([*columns, *(other.propensities - e)]), linear)
    noise, of_means, *of_propensities = sampling.mean(left**2)
    information = np.sum(sampling.mean((e * (1 - e)).T))
    outcome_error = np.sqrt(min(1, of_means / (noise + TINY)))
    propensity_error = np.sqrt(sum(of_propensities) / (information + TINY))
    return float(outcome_error * propensity_error * min(1, outcome_error / _DOMINANT_ERROR))


def remainder_inflation(remainder: float, clusters: int) -> float:
    """The factor on the noise's part of the standard error. It rises with the clusters."""
    return float(np.sqrt(1 + min(clusters, _MOST_CLUSTERS) * remainder**2))
