"""The test of no effect at any quantile."""

import numpy as np
from scipy import stats

from gente._inference.scores import CrossFit

_HETEROGENEITY_SHARE = 0.1  # of the test's level


def _partial_out(values: np.ndarray, controls: np.ndarray) -> np.ndarray:
    return values - controls @ np.linalg.lstsq(controls, values, rcond=None)[0]


def _chi_square_p(scores: np.ndarray) -> float:
    """That the columns of `scores` all have mean zero."""
    total, second = scores.sum(0), scores.T @ scores
    rank = np.linalg.matrix_rank(second, rtol=1e-8, hermitian=True)
    statistic = total @ np.linalg.pinv(second, rtol=1e-8, hermitian=True) @ total
    return float(stats.chi2.sf(statistic, rank)) if rank else 1.0


def no_effect_p_value(rows: CrossFit, rank: np.ndarray, binary: bool) -> float:
    """Test θ(x, q) = 0 for all x and q, that is, Y independent of D given X.

    `rank` is each outcome's level in its conditional distribution with the arms pooled. Under
    the null, D − π̂ is uncorrelated with every function of it. One statistic takes four
    polynomials of the rank (location, spread, skew, tails). Another weights the residual by the
    held-out effect, to find effects that cancel on average. The two share the test's level.
    """
    e = rows.propensity
    pooled, effect = e * rows.means[1] + (1 - e) * rows.means[0], rows.means[1] - rows.means[0]
    controls = np.column_stack([np.ones(len(e)), e, pooled])
    residual, centred = rows.y - pooled, 2 * rank - 1
    features = residual[:, None] if binary else np.polynomial.legendre.legvander(centred, 4)[:, 1:]
    features = _partial_out(features, controls)
    surprise = _partial_out(rows.d.astype(float), controls)
    overall = _chi_square_p(features * surprise[:, None])

    products = surprise * _partial_out(residual, controls) * (effect - effect.mean())
    # Each fold's weights were learnt from the other folds, which can double the sum's variance.
    z = products.sum() / np.sqrt(2 * np.sum(products**2) + 1e-300)
    share = _HETEROGENEITY_SHARE
    return float(min(1.0, overall / (1 - share), stats.norm.sf(z) / share))
