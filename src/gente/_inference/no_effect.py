"""The test of no effect at any quantile."""

import numpy as np

from gente._inference.association import association_p_value
from gente._inference.averages import average, scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import estimate
from gente._inference.heterogeneity import same_effect_p_value

# The test's level is shared among three statistics.
_SHAPE, _AVERAGE, _HETEROGENEITY = 0.6, 0.3, 0.1


def _shape_p_value(rows: CrossFit, ranks: np.ndarray) -> float:
    """Under the null, D − π̂ is uncorrelated with every function of the outcome's pooled rank.

    Four polynomials of it stand for location, spread, skew and tails.
    """
    e = rows.propensity
    if np.isnan(ranks).any():
        features = (rows.y - rows.pooled)[:, None] / rows.y.std()
    else:
        rank = e * ranks[1] + (1 - e) * ranks[0]
        features = np.polynomial.legendre.legvander(2 * rank - 1, 4)[:, 1:]
    return association_p_value(rows, features)


def no_effect_p_value(rows: CrossFit, ranks: np.ndarray) -> float:
    """Test θ(x, q) = 0 for all x and q, that is, Y independent of D given X.

    `ranks` are each outcome's level in either arm's conditional law, (2, n); NaN for an outcome
    with two values. The average effect has power where few clusters leave the ranks none, and the
    test of equal effects finds those that cancel on average.
    """
    if not rows.testable:
        return 1.0
    on_overlap = estimate(average(rows, scores(rows, "overlap")), rows.noise)
    return min(
        1.0,
        _shape_p_value(rows, ranks) / _SHAPE,
        on_overlap.p_value() / _AVERAGE,
        same_effect_p_value(rows) / _HETEROGENEITY,
    )
