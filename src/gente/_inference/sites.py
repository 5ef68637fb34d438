"""Sites: groups of rows, such as schools, blocks or pairs, within which the treatment varies.

Folds may keep a site whole, and a penalty shrinks a small one away, so no learner can be relied on
to adjust for it. Each site therefore gets its own intercept, in the propensity score here and in
the outcome regression in `balancing`.
"""

from dataclasses import replace

import numpy as np
from scipy.special import pdtrc

from gente._base.arrays import TINY, Floats, Integers, Mask, arm_counts
from gente._inference.sampling import Sampling

_SCALINGS = 30  # of iterative proportional fitting; the balancing weights remove what is left
_FALSE_ALARM = 1e-3  # how often a random assignment may leave a site without an arm
_ROWS_FOR_A_SLOPE = 20
_NO_PAIRS = 1.0  # with hardly a pair of rows in a cell, the cells get hardly a variance


def site_propensities(propensities: Floats, d: Integers, sampling: Sampling) -> Floats:
    """Scale the propensity scores, (arms, n), until their mean in each site is its arms' shares.

    That is the maximum-likelihood fit of a logistic intercept for each site and arm.
    """
    if sampling.site is None:
        return propensities
    shares, scaled = sampling.site_means(np.eye(len(propensities))[d]), propensities.T + TINY
    for _ in range(_SCALINGS):
        scaled *= shares / (sampling.site_means(scaled) + TINY)
        scaled /= scaled.sum(1, keepdims=True)
    return scaled.T


def sites_without_an_arm(d: Integers, sampling: Sampling) -> Mask:
    """(arms, n): the rows whose site lacks an arm, if that is no accident.

    It is no accident if the site is too large, or if too many sites lack the arm. Sites differ in
    their propensity scores, so each is granted half the arm's share in the sites that have it.
    """
    if (site := sampling.site) is None:
        return np.zeros((d.max() + 1, len(d)), bool)
    counts = arm_counts(site, d)
    sizes, is_absent = counts.sum(1), counts == 0
    # In a small site, one row gives the arm a high share. So its share of the other rows is a cap.
    among_others = (counts - 1).clip(0).sum(0) / ((sizes - 1) @ ~is_absent + TINY)
    cap = np.maximum(among_others, counts.sum(0) / sizes.sum() / 2)
    granted = np.minimum(counts.sum(0) / (sizes @ ~is_absent) / 2, cap)
    by_accident = (1 - granted) ** sizes[:, None]
    are_too_many = pdtrc(is_absent.sum(0).clip(1) - 1, by_accident.sum(0)) < _FALSE_ALARM
    return (is_absent & (are_too_many | (by_accident < _FALSE_ALARM)))[site].T


def site_penalty(values: Floats, columns: Floats, sampling: Sampling) -> float:
    """The penalty of random site effects: the variance within sites over that between them.

    Both come from an analysis of variance of what `columns` leave of `values`. The penalty
    is in the units of the sampling weights.
    """
    residual = replace(sampling, site=None).partial_out(values, columns)
    rows, sites = len(values), len(np.unique(np.asarray(sampling.site)))
    if not 1 < sites < rows:
        return np.inf
    within = sampling.mean((residual - sampling.site_means(residual)) ** 2) * rows / (rows - sites)
    between = (sampling.mean(residual**2) - within) * sites / (sites - 1)
    return float(sampling.weight.mean() * within / between) if between > 0 else np.inf


def site_effects(y: Floats, x: Floats, treatment: Floats, sampling: Sampling) -> Floats:
    """Each row's site's random effect, in a linear model of the outcome.

    `treatment` is (n, k). With enough rows it interacts with the covariates, so that the sites do
    not absorb differences between CATEs.
    """
    columns = np.column_stack([np.ones(len(y)), x, treatment])
    if _ROWS_FOR_A_SLOPE * x.shape[1] * treatment.shape[1] <= len(y):
        columns = np.column_stack([columns, *(one[:, None] * x for one in treatment.T)])
    penalty = site_penalty(y, columns, sampling)
    weighted = (columns - sampling.site_means(columns, penalty)).T * sampling.weight
    slopes = np.linalg.lstsq(weighted @ columns, weighted @ y, 1e-10)[0]
    return sampling.site_means(y - columns @ slopes, penalty)


def level_of_the_others(residual: Floats, seen: Mask, sampling: Sampling) -> Floats | float:
    """For each row, its site's random effect as the site's other rows that are `seen` show it."""
    if (site := sampling.site) is None:
        return 0.0
    penalty = site_penalty(residual[seen], np.ones((seen.sum(), 1)), sampling.of(seen))
    weight = sampling.weight * seen
    total, size = (np.bincount(site, own)[site] - own for own in (weight * residual, weight))
    return total / (size + penalty + TINY)


def _frailty(
    observed: Floats, expected: Floats, cell: Integers, cells: int
) -> tuple[list[np.ndarray], float]:
    """Each cell's totals of both, and the variance of the cells' ratios.

    That variance shows in the products of different rows' residuals within a cell.
    """
    totals = [np.bincount(cell, one, cells) for one in (observed, expected)]
    products = np.sum((totals[0] - totals[1]) ** 2) - np.sum((observed - expected) ** 2)
    return totals, max(products, 0) / (np.sum(totals[1] ** 2) - np.sum(expected**2) + _NO_PAIRS)


def site_ratios(happened: Mask, expected: Floats, arm: Integers, sampling: Sampling) -> Floats:
    """(arms, n): how many times as often as expected something happens in the row's site.

    The site, and then each of its arms, gets a gamma frailty, as its other rows show it. So the
    ratio is near 1 where the site is small, or where sites differ no more than by chance.
    """
    arms = np.arange(arm.max() + 1)[:, None]
    found, weight = np.ones((len(arms), len(arm))), sampling.weight / sampling.weight.mean()
    if (site := sampling.site) is None:
        return found
    for cells in (site + 0 * arms, site * len(arms) + arms)[: len(arms)]:
        cell = np.choose(arm, cells)
        own = weight * happened, weight * expected * np.choose(arm, found)
        totals, variance = _frailty(*own, cell, cells.max() + 1)
        above, below = (a[cells] - b * (cells == cell) for a, b in zip(totals, own, strict=True))
        found *= (1 + variance * above) / (1 + variance * below)
    return found
