"""Whether features of the outcome go with the part of the treatment that was left to chance."""

import numpy as np
from scipy.special import fdtrc

from gente._inference.crossfit import CrossFit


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


def association_p_value(
    rows: CrossFit, features: np.ndarray, doubt: np.ndarray | None = None
) -> float:
    """That D − π̂ is uncorrelated with each of the features, (n, k).

    `doubt`, of the same shape, is how far the learners' own error may set the arms apart in them.
    """
    sampling, controls = rows.sampling, np.column_stack([rows.propensity, rows.pooled])
    features = sampling.partial_out(features, controls) * sampling.weight[:, None]
    surprise = sampling.partial_out(rows.d.astype(float), controls)
    totals = sampling.totals(features * surprise[:, None])
    bias = np.zeros(1) if doubt is None else (sampling.weight * surprise**2) @ doubt
    # The sandwich collapses when a small arm has no event, and the other trusts π̂.
    covariances = totals.T @ totals, _redrawn_covariance(rows, features, surprise)
    freedom = max(1.0, sampling.degrees_of_freedom(sampling.weight * surprise))
    return max(_wald_p(totals.sum(0), one + np.outer(bias, bias), freedom) for one in covariances)
