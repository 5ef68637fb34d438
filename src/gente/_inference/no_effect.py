"""The test of no effect at any quantile."""

import numpy as np
from scipy.special import fdtrc

from gente._inference.averages import average, scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import estimate
from gente._inference.heterogeneity import same_effect_p_value

# The test's level is shared among three statistics.
_SHAPE, _AVERAGE, _HETEROGENEITY = 0.6, 0.3, 0.1


def _wald_p(total: np.ndarray, covariance: np.ndarray, freedom: float) -> float:
    rank = np.linalg.matrix_rank(covariance, rtol=1e-8, hermitian=True)
    statistic = total @ np.linalg.pinv(covariance, rtol=1e-8, hermitian=True) @ total
    return float(fdtrc(rank, freedom, statistic / rank)) if rank else 1.0


def _redrawn_covariance(rows: CrossFit, features: np.ndarray, surprise: np.ndarray) -> np.ndarray:
    """Of Σ features × (D − π̂) if D were drawn again, with its correlation within clusters."""
    totals, spread = rows.sampling.totals, np.sqrt(rows.propensity * (1 - rows.propensity))
    pairs, most = (np.sum(totals(v) ** 2) - v @ v for v in (surprise, spread))
    correlation = np.clip(pairs / most, 0, 1) if most > 1e-6 * len(spread) else 0.0
    each = features * spread[:, None]
    return (1 - correlation) * each.T @ each + correlation * totals(each).T @ totals(each)


def _shape_p_value(rows: CrossFit, ranks: np.ndarray) -> float:
    """Under the null, D − π̂ is uncorrelated with every function of the outcome's pooled rank.

    Four polynomials of it stand for location, spread, skew and tails.
    """
    sampling, e = rows.sampling, rows.propensity
    if np.isnan(ranks).any():
        features = (rows.y - rows.pooled)[:, None] / rows.y.std()
    else:
        rank = e * ranks[1] + (1 - e) * ranks[0]
        features = np.polynomial.legendre.legvander(2 * rank - 1, 4)[:, 1:]
    controls = np.column_stack([e, rows.pooled])
    features = sampling.partial_out(features, controls) * sampling.weight[:, None]
    surprise = sampling.partial_out(rows.d.astype(float), controls)
    totals = sampling.totals(features * surprise[:, None])
    # The sandwich collapses when a small arm has no event, and the other trusts π̂.
    covariances = totals.T @ totals, _redrawn_covariance(rows, features, surprise)
    freedom = max(1.0, sampling.degrees_of_freedom(sampling.weight * surprise))
    return max(_wald_p(totals.sum(0), covariance, freedom) for covariance in covariances)


def no_effect_p_value(rows: CrossFit, ranks: np.ndarray) -> float:
    """Test θ(x, q) = 0 for all x and q, that is, Y independent of D given X.

    `ranks` are each outcome's level in either arm's conditional law, (2, n); NaN for an outcome
    with two values. The average effect has power where few clusters leave the ranks none, and the
    test of equal effects finds those that cancel on average.
    """
    if not rows.overlaps:
        return 1.0
    on_overlap = estimate(average(rows, scores(rows, "overlap")), rows)
    return min(
        1.0,
        _shape_p_value(rows, ranks) / _SHAPE,
        on_overlap.p_value() / _AVERAGE,
        same_effect_p_value(rows) / _HETEROGENEITY,
    )
