"""The test that features of the outcome are uncorrelated with the treatment residual D − e(X).

The score is feature × (D − e), with both partialled out on the nuisances: the generalised
covariance measure of Shah and Peters (2020), here for several features in one Wald test.
"""

import numpy as np
from scipy.special import fdtrc

from gente._base.arrays import Floats
from gente._inference.crossfit import CrossFit


def _wald_p(total: Floats, covariance: Floats, freedom: float) -> float:
    rank = np.linalg.matrix_rank(covariance, rtol=1e-8, hermitian=True)
    statistic = total @ np.linalg.pinv(covariance, rtol=1e-8, hermitian=True) @ total
    return float(fdtrc(rank, freedom, statistic / rank)) if rank else 1.0


def _redrawn_covariance(rows: CrossFit, features: Floats, d_residual: Floats) -> Floats:
    """The covariance of Σ features × (D − e) if D were redrawn, as correlated within clusters."""
    totals, spread = rows.sampling.totals, np.sqrt(rows.propensity * (1 - rows.propensity))
    pairs, most = (np.sum(totals(v) ** 2) - v @ v for v in (d_residual, spread))
    correlation = np.clip(pairs / most, 0, 1) if most > 1e-6 * len(spread) else 0.0
    each = features * spread[:, None]
    return (1 - correlation) * each.T @ each + correlation * totals(each).T @ totals(each)


def association_p_value(
    rows: CrossFit, features: Floats, bias_bound: Floats | None = None
) -> float:
    """`features` are (n, k).

    `bias_bound`, of the same shape, is how far the learner's error may set the arms apart in them.
    """
    sampling, controls = rows.sampling, np.column_stack([rows.propensity, rows.marginal_mean])
    features = sampling.partial_out(features, controls)
    features *= (sampling.weight * sampling.site_correction())[:, None]
    d_residual = sampling.partial_out(rows.d.astype(float), controls)
    totals = sampling.totals(features * d_residual[:, None])
    bias = np.zeros(1) if bias_bound is None else (sampling.weight * d_residual**2) @ bias_bound
    # The sandwich is too small if a small arm has no event, and the other covariance is wrong if
    # the propensity score is. So the larger p-value counts.
    covariances = totals.T @ totals, _redrawn_covariance(rows, features, d_residual)
    freedom = max(1.0, sampling.degrees_of_freedom(sampling.weight * d_residual))
    return max(_wald_p(totals.sum(0), one + np.outer(bias, bias), freedom) for one in covariances)
