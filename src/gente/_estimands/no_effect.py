"""The test of no effect at any quantile, for anyone: Y is independent of D given X.

It combines three tests by Bonferroni's inequality. The first is on the outcome's conditional rank.
The second, on the overlap-weighted ATE, has power where few clusters leave the ranks none. The
third, of a constant CATE, finds effects that cancel on average.
"""

import numpy as np

from gente._base.arrays import Floats
from gente._estimands.association import association_p_value
from gente._estimands.calibration import constant_effect_p_value
from gente._inference.aipw import aipw
from gente._inference.crossfit import CrossFit

# The test's level is shared among three statistics.
_SHAPE, _AVERAGE, _HETEROGENEITY = 0.6, 0.3, 0.1


def _shape_p_value(rows: CrossFit, ranks: Floats) -> float:
    """Under the null, D − e is uncorrelated with every function of the outcome's pooled rank.

    Four polynomials of it stand for location, spread, skew and tails.
    """
    rows, ranks = rows.with_outcomes, ranks[:, rows.outcome.seen]
    e = rows.propensity
    if np.isnan(ranks).any():
        features = (rows.y - rows.marginal_mean)[:, None] / rows.y.std()
    else:
        rank = e * ranks[1] + (1 - e) * ranks[0]
        features = np.polynomial.legendre.legvander(2 * rank - 1, 4)[:, 1:]
    return association_p_value(rows, features)


def no_effect_p_value(rows: CrossFit, ranks: Floats) -> float:
    """`ranks` are the outcomes' conditional ranks in either arm, (2, n); NaN if Y is binary."""
    if not rows.testable:
        return 1.0
    return min(
        1.0,
        _shape_p_value(rows, ranks) / _SHAPE,
        aipw(rows, "overlap").p_value() / _AVERAGE,
        constant_effect_p_value(rows) / _HETEROGENEITY,
    )
