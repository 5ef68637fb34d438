"""A linear model with fixed effects and groups of random effects, from its sums of squares.

    y = Z b + noise,    b ~ N(0, noise variance / penalty) within each group of random effects

The penalties come from MacKay's (1992) fixed-point iteration for the restricted likelihood, tilted
so that a group must vary by somewhat more than noise would make it before it gets any variance.
A fixed effect has a penalty too, which is too small to shrink it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from gente._base.arrays import TINY, Floats, Integers
from gente._learners.adaptive import tuning

FIXED = -1  # the group of the fixed effects
_LONGEST_STRIDE = 2.0  # on a log penalty, so that it cannot leap far past its best value


class Regression(NamedTuple):
    """Weighted sums of squares and products. The weights sum to the effective sample size."""

    gram: Floats  # Z'Z
    cross: Floats  # Z'y
    total: float  # y'y
    size: float
    group: Integers  # of each term


class Posterior(NamedTuple):
    """The coefficients' normal posterior, in a model that has some of the regression's terms."""

    terms: Integers
    penalties: Floats  # of each group
    mean: Floats
    root: Floats  # a triangular R, for which noise × R'R is the covariance
    noise: float
    deviance: float  # −2 log likelihood, with the random effects integrated out

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """(terms, count)."""
        normal = rng.standard_normal((len(self.mean), count))
        return self.mean[:, None] + np.sqrt(self.noise) * self.root.T @ normal


def posterior(data: Regression, terms: Integers, penalties: Floats) -> Posterior:
    is_random = data.group[terms] != FIXED
    ridge = np.where(is_random, penalties[data.group[terms]], tuning.RIDGE)
    precision = data.gram.take(terms, axis=0).take(terms, axis=1)
    precision[np.diag_indices(len(terms))] += ridge
    cholesky = dpotrf(precision.T, lower=True, overwrite_a=True)[0]  # LAPACK's order needs no copy
    root = dtrtri(cholesky, lower=True, overwrite_c=True)[0]
    mean = root.T @ (root @ data.cross[terms])
    squares = max(data.total - mean @ data.cross[terms], tuning.EXACT_FIT * data.total + TINY)
    freedom = max(data.size - np.sum(~is_random), data.size / 10)
    # The random effects come first, so these entries give the determinant of their own block.
    complexity = -np.log(root.diagonal() ** 2 * ridge)[is_random].sum()
    deviance = data.size * np.log(squares) + complexity
    return Posterior(terms, penalties, mean, root, squares / freedom, deviance)


def with_best_penalties(data: Regression, terms: Integers, penalties: Floats) -> Posterior:
    """Starting from these. A penalty that keeps rising at a steady pace takes longer strides."""
    is_random = data.group[terms] != FIXED
    group = data.group[terms][is_random]
    caution = 1 + tuning.CAUTION / np.sqrt(np.bincount(group, minlength=len(penalties)).clip(1))
    stride, last = np.ones(len(penalties)), np.zeros(len(penalties))
    for _ in range(tuning.PENALTY_ROUNDS):
        fit = posterior(data, terms, penalties)
        variances = np.einsum("ij,ij->j", fit.root, fit.root)[is_random]
        freedom = np.bincount(group, 1 - penalties[group] * variances, len(penalties)).clip(0)
        squares = np.bincount(group, fit.mean[is_random] ** 2, len(penalties))
        limits = tuning.penalty_range(data.size)
        better = (caution * freedom * fit.noise / (squares + TINY)).clip(*limits)
        step = np.log(better / penalties)
        if np.all(abs(step) * np.sqrt(freedom) < tuning.PENALTY_TOLERANCE):
            break
        stride = np.where((last > 0) & (step > last / 2), 2 * stride, 1)
        longer = np.maximum(step, (stride * step).clip(max=_LONGEST_STRIDE))
        penalties = (penalties * np.exp(longer)).clip(*limits)
        last = step
    return fit


def worth_their_price(fit: Posterior, prices: Floats) -> Integers:
    """The terms that are left once those whose χ² is below their price are dropped, one by one."""
    priced = np.flatnonzero(prices[fit.terms] > 0)
    mean, covariance = fit.mean[priced], fit.noise * fit.root[:, priced].T @ fit.root[:, priced]
    left, dropped = list(range(len(priced))), []
    while left:
        surplus = mean[left] ** 2 / covariance.diagonal()[left] - prices[fit.terms[priced[left]]]
        if surplus.min() >= 0:
            break
        worst = left.pop(surplus.argmin())
        dropped.append(priced[worst])
        slopes = covariance[worst] / covariance[worst, worst]  # condition on its being zero
        mean = mean - slopes * mean[worst]
        covariance = covariance - np.outer(slopes, covariance[worst])
    return np.delete(fit.terms, dropped)
