"""Leakage: covariates that between them determine the outcome or the treatment."""

from collections.abc import Iterator

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import expit

from gente._base.arrays import Floats, Integers, Mask

_ROWS = 4000  # so many rows are enough to show a rule that is almost exact
_UNEXPLAINED = 0.005  # of the outcome's variance: what rounding leaves, and nature seldom does
_NAMED = 5


def _standard(x: Floats) -> Floats:
    return (x - x.mean(0)) / np.where(np.ptp(x, axis=0) > 0, x.std(0), 1)


def _some(n: int) -> Integers:
    return np.random.default_rng(0).permutation(n)[:_ROWS]


def _leading(slopes: Floats, share: float) -> list[int]:
    order = np.argsort(-abs(slopes))[:_NAMED]
    return sorted(order[abs(slopes[order]) > share * abs(slopes).max()].tolist())


def _linear_rule(x: Floats, d: Floats, y: Floats) -> list[int]:
    table = _standard(np.column_stack([x, y, d]))
    x, targets = table[:, :-2], table[:, -2:]
    slopes = np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ targets)
    left, d_residual = (targets - x @ slopes).T
    unexplained = left @ left / (len(y) - x.shape[1] - 1)
    if unexplained > _UNEXPLAINED or not slopes[:, 0].any():
        return []
    # If the treatment still explains the residual, the outcome is merely well predicted.
    depends = (left @ d_residual) ** 2 > 25 * max(unexplained, 1e-10) * (d_residual @ d_residual)
    return [] if depends else _leading(slopes[:, 0], 0.02)


def _forms(x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats, Mask]]:
    """The scales on which a sum, a rising function and a product are linear, with their rows."""
    everywhere = np.ones(len(y), bool)
    yield x, y, everywhere
    yield scipy.stats.rankdata(x, axis=0), scipy.stats.rankdata(y), everywhere
    if (kept := y != 0).mean() > 0.9:
        logs = np.log(abs(x), out=x.copy(), where=kept[:, None] & x[kept].all(0))
        yield logs, np.log(abs(np.where(kept, y, 1))), kept


def _rule_among(x: Floats, d: Floats, y: Floats, seen: Mask, columns: Integers) -> list[int]:
    """Look among the rows that have all of these columns."""
    rows = np.flatnonzero(seen[:, columns].all(1))
    if len(rows) < 2 * len(columns) + 20:
        return []
    rows = rows[_some(len(rows))]
    forms = _forms(x[np.ix_(rows, columns)], y[rows])
    found = (_linear_rule(own[kept], d[rows][kept], target[kept]) for own, target, kept in forms)
    return sorted(columns[next(filter(None, found), [])].tolist())


def outcome_rule(x: Floats, d: Floats, y: Floats, seen: Mask) -> list[int]:
    """The columns of which the outcome is a sum, a product or a rising function; else none.

    `seen` is false where a value was missing. Few rows may be complete, so the columns that lead
    a fit to all rows are then tried by themselves.
    """
    if (found := _rule_among(x, d, y, seen, np.arange(x.shape[1]))) or seen.all():
        return found
    rows = _some(len(y))
    for own, target, kept in _forms(x[rows], y[rows]):
        slopes = np.linalg.lstsq(_standard(own[kept]), target[kept] - target[kept].mean(), 1e-4)[0]
        leading = np.argsort(-abs(slopes))[:_NAMED]
        for count in range(1, len(leading) + 1):
            if found := _rule_among(x, d, y, seen, leading[:count]):
                return found
    return []


def _box_rule(x: Floats, d: Integers) -> list[int]:
    """Up to three columns whose ranges in one arm leave out nearly all of the other."""
    most = 3 if min(d.sum(), (1 - d).sum()) >= 30 + x.shape[1] / 2 else 1
    for arm in (0, 1):
        own, other = x[d == arm], x[d != arm]
        outside, chosen = (other < own.min(0)) | (other > own.max(0)), []
        for _ in range(most):
            chosen.append(int(outside.sum(0).argmax()))
            outside = outside[~outside[:, chosen[-1]]]
            if len(outside) <= 0.01 * len(other):
                return sorted(chosen)
    return []


def _plane_rule(x: Floats, d: Integers) -> list[int]:
    """A logistic fit to half of the rows that all but separates the arms in the other half."""
    order = np.argsort(d, kind="stable")
    x, d = np.column_stack([_standard(x), np.ones(len(d))])[order], d[order]
    fit, slopes, ridge = x[::2], np.zeros(x.shape[1]), 0.01 * np.eye(x.shape[1])
    for step in range(10):
        e = expit(fit @ slopes)
        curvature = (fit.T * e * (1 - e)) @ fit + ridge
        slopes += np.linalg.solve(curvature, fit.T @ (d[::2] - e) - ridge @ slopes)
        ranks, treated = scipy.stats.rankdata(x[1::2] @ slopes), d[1::2] == 1
        area = (ranks[treated].mean() - (treated.sum() + 1) / 2) / np.sum(~treated)
        if step == 0 and area < 0.9:
            return []
    return _leading(slopes[:-1], 0.2) if area > 0.997 else []


def two_valued_rule(x: Floats, d: Integers) -> list[int]:
    """The columns that determine a 0/1 variable, by thresholds or by an index; else none."""
    rows = _some(len(d))
    x, d = x[rows], d[rows]
    if (fewest := min(d.sum(), (1 - d).sum())) < 10:
        return []
    return _box_rule(x, d) or (_plane_rule(x, d) if fewest >= 30 else [])
