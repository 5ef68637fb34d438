"""The randomization test of no effect of any kind (Candès, Fan, Janson and Lv, 2018).

If treatment changes no outcome, the observed assignment is one draw among its redraws. So the
p-value is exact when the propensity scores are known, provided that the features were made without
the treatment.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import fdtrc, logit

from gente._base.arrays import Floats, Integers, Mask
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling

_MOST_COVARIATES = 20  # whose products with the rank are features; of more, principal components
_SHARES = 0.4, 0.4, 0.2  # of the power: for a shift, any change of shape, and effects that vary
_MANY = 1e6  # degrees of freedom, at which F is χ² in effect
_CELLS = 2**22  # units × draws held at once


class _Units(NamedTuple):
    """What was assigned: whole clusters, or else rows."""

    of_row: Integers
    d: Floats
    propensity: Floats
    stratum: Integers | None  # units that may trade arms; None if each is drawn on its own


def _codes(*columns: np.ndarray) -> Integers:
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _units(rows: CrossFit, cluster: Integers) -> _Units:
    """Trading arms is exact both for independent draws and for a fixed number treated.

    Units trade only within their site, and rows within their cluster if that holds both arms.
    """
    cluster, sizes = np.unique(cluster, return_inverse=True, return_counts=True)[1:]
    site = np.zeros(len(cluster), int) if rows.sampling.site is None else rows.sampling.site
    if np.isin(np.bincount(cluster, rows.d) / sizes, (0, 1)).all():
        of_row, within = cluster, np.zeros(len(cluster), int)
    else:
        of_row, within = np.arange(len(cluster)), np.where(sizes[cluster] > 1, cluster, -1)
    first = np.unique(of_row, return_index=True)[1]
    d, propensity = (
        np.bincount(of_row, v) / np.bincount(of_row) for v in (rows.d, rows.propensity)
    )
    groups = _codes(site[first], within[first])
    stratum = _codes(groups, propensity.round(12))
    could_trade, can_trade = (np.sum(np.bincount(one)[one] > 1) for one in (groups, stratum))
    if can_trade >= 0.9 * could_trade:
        shares = np.bincount(stratum, d) / np.bincount(stratum)
        return _Units(of_row, d, shares[stratum], stratum)
    return _Units(of_row, d, propensity, None if rows.sampling.site is None else groups)


def _redraws(units: _Units, draws: int, rng: np.random.Generator) -> Iterator[Floats | Mask]:
    """Some assignments at a time, (draws, units). The observed one comes first.

    A stratum keeps its number of treated units, who are those with the highest noisy logits. With
    equal propensity scores that is a permutation, and otherwise Pareto sampling (Rosén, 1997).
    """
    yield units.d[None]
    tables = []  # for each size of stratum, its strata's units: (strata, size)
    if units.stratum is not None:
        order = np.argsort(units.stratum, kind="stable")
        sizes = np.bincount(units.stratum)[units.stratum[order]]
        tables = [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
    step, logits = max(1, _CELLS // len(units.d)), logit(units.propensity.clip(1e-12, 1 - 1e-12))
    for first in range(0, draws, step):
        noisy = logits + rng.logistic(size=(min(step, draws - first), len(logits)))
        drawn = noisy > 0
        for table in tables:
            ranks = noisy[:, table].argsort(axis=2).argsort(axis=2)
            drawn[:, table] = ranks >= np.sum(1 - units.d[table], axis=1, keepdims=True)
        yield drawn


def _features(rows: CrossFit, residual: Floats, x: Floats) -> list[Floats]:
    residual = residual - rows.sampling.site_means(residual)
    rank = 2 * scipy.stats.rankdata(residual) / (len(residual) + 1) - 1
    x = x - x.mean(0)
    if x.shape[1] > _MOST_COVARIATES:
        x = x @ np.linalg.eigh(x.T @ x)[1][:, -_MOST_COVARIATES:]
    shape = np.polynomial.legendre.legvander(rank, 4)[:, 1:]
    parts = residual[:, None], shape, (rank - rows.sampling.mean(rank))[:, None] * x
    return [rows.sampling.partial_out(part, rows.propensity[:, None]) for part in parts]


def _orthonormal(totals: Floats, units: _Units) -> Floats:
    """Units' features, turned so that their sums over the treated are uncorrelated."""
    if units.stratum is not None:
        strata = Sampling(np.ones(len(totals)), units.stratum)
        totals = (
            totals - (strata.totals(totals) / np.bincount(units.stratum)[:, None])[units.stratum]
        )
    variances, axes = np.linalg.eigh(
        totals.T * (units.propensity * (1 - units.propensity)) @ totals
    )
    kept = variances > 1e-10 * variances.max(initial=0)
    return totals @ (axes[:, kept] / np.sqrt(variances[kept]))


def randomization_p_value(
    rows: CrossFit, cluster: Integers, residual: Floats, x: Floats, draws: int, seed: int
) -> float:
    """`residual` is the outcome's, from a fit to the covariates `x` that never saw D.

    `cluster` holds the clusters as they were given, before the two of a pair were joined.
    """
    units, weight = _units(rows, cluster), rows.sampling.weight
    by_unit = Sampling(weight, units.of_row).totals
    parts = [
        _orthonormal(by_unit(weight[:, None] * part), units)
        for part in _features(rows, residual, x)
    ]
    shared = [(part, part**2, share) for part, share in zip(parts, _SHARES, strict=True)]

    def statistic(assignments: Floats | Mask, freedom: float = _MANY) -> Floats:
        """The least of three approximate p-values. Studentising lets weights depend on D."""
        gap, least = assignments - units.propensity, np.full(len(assignments), np.inf)
        for part, squares, share in shared:
            if part.shape[1]:
                f = np.mean((gap @ part) ** 2 / (gap**2 @ squares + 1e-12), axis=1)
                least = np.minimum(least, fdtrc(part.shape[1], freedom, f) / share)
        return least

    found = np.concatenate(
        list(map(statistic, _redraws(units, draws, np.random.default_rng(seed))))
    )
    p_value = float(np.mean(found <= found[0] * (1 + 1e-9)))
    if np.ptp(weight) == 0:
        return p_value
    # Weights may depend on the treatment, which no redraw mimics. So an F test must agree.
    freedom = Sampling(weight, units.of_row).degrees_of_freedom(weight * (rows.d - rows.propensity))
    return float(np.clip(statistic(units.d[None], max(1.0, freedom))[0], p_value, 1))
