"""Rows that belong to one unit, such as a patient's visits. gente takes the units as clusters."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from gente._base import limits
from gente._base.arrays import Floats, Integers, arm_counts
from gente._base.errors import InputError
from gente._base.notices import Notice
from gente._checks.assumptions import flag
from gente._checks.columns import Column, cells
from gente._checks.repeats import repeated_rows, row_codes
from gente._data.covariates import IDENTIFIER
from gente._data.design import has_enough_clusters
from gente._data.inputs import Inputs
from gente._data.sites import lie_within
from gente._data.training import Training

_ACCIDENT = 1e-6  # the chance below which groups with one arm each are no accident
_LEVEL = 0.01  # of the tests that rows of one group resemble each other
_FEWEST_UNITS = 20  # for a column that only its values mark as one of units
_MOST_MISSING = 0.2  # of a unit's labels; each such row is a unit of its own
_MANY_REPEATS = 0.05  # of the rows; fewer make an interval too narrow by under a twentieth
_OTHERWISE = (
    "For other clusters give --cluster (in Python, groups=), and for none give "
    f"{flag('independent-rows')}."
)


class Units(NamedTuple):
    name: str
    codes: Integers  # of the rows in the fit
    reason: str

    def notice(self) -> Notice:
        count = self.codes.max() + 1
        return Notice(f"{self.reason}, so they form {count:,} clusters. {_OTHERWISE}")


def _filled(column: Column) -> Integers:
    missing = column.codes < 0
    return np.where(missing, column.levels + missing.cumsum() - 1, column.codes)


def _is_jagged(means: Floats) -> bool:
    """Whether neighbours in a column's order differ as others do, unlike ages or incomes."""
    return bool(np.mean(np.diff(means) ** 2) > np.var(means))


def is_assigned_whole(column: Column, d: Integers) -> bool:
    """Whether rows that share a value always share an arm, and not by chance or by a threshold."""
    seen = column.codes >= 0
    if not seen.any() or not lie_within(column.codes[seen], d[seen]):
        return False
    counts = arm_counts(column.codes[seen], d[seen])
    counts = counts[counts.any(1)]
    is_upper = counts.argmax(1) > d.max() // 2
    if column.is_ordered and np.count_nonzero(np.diff(is_upper)) < 3:
        return False
    sizes, agreement = counts.sum(1), counts.sum(0).max() / counts.sum()
    return bool(np.sum(sizes > 1) >= 6 and agreement ** np.sum(sizes - 1) < _ACCIDENT)


def are_alike(codes: Integers, values: Floats) -> bool:
    """Whether rows of one group resemble each other, by an analysis of variance."""
    sizes, centred = np.bincount(codes), values - values.mean()
    between = np.sum(np.bincount(codes, centred) ** 2 / sizes.clip(1))
    freedom = np.count_nonzero(sizes) - 1, len(codes) - np.count_nonzero(sizes)
    within = max(centred @ centred - between, 1e-12 * between, 1e-300)
    if min(freedom) == 0:
        return False
    return bool(fdtrc(*freedom, between / within * freedom[1] / freedom[0]) < _LEVEL)


def _means(column: Column, values: Floats) -> Floats:
    return np.bincount(column.codes + 1, values)[1:] / np.bincount(column.codes + 1)[1:]


def _has_signs_of_units(column: Column, others: list[Column], x: Floats) -> bool:
    """Whether a covariate never changes within its groups, or another column counts their rows.

    A score that was measured after treatment shows neither, however well it sorts the outcomes.
    """
    rows = np.flatnonzero(column.codes >= 0)
    rows = rows[np.argsort(column.codes[rows], kind="stable")[:2000]]
    if not (is_same := np.diff(column.codes[rows]) == 0).any():
        return False
    changes = np.diff(x[rows, :100], axis=0) != 0
    for j in np.flatnonzero(~changes[is_same].any(0) & (changes.sum(0) >= 5)):
        if not column.is_ordered or _is_jagged(_means(column, x[:, j])):
            return True
    largest = np.bincount(column.codes[rows]).max()
    counters = (one.codes[rows] for one in others if one.is_date or one.levels <= 2 * largest)
    return any(cells(column.codes[rows], codes).max() + 1 == len(rows) for codes in counters)


def _residuals(data: Training) -> Floats:
    """(2, n): what the covariates leave of the outcome's ranks, and of the assignment."""
    x = (data.x - data.x.mean(0)) / np.where(np.ptp(data.x, axis=0) > 0, data.x.std(0), 1)
    ranks = pd.Series(data.y).rank()
    values = np.column_stack([ranks.fillna(ranks.mean()), data.assignment.values])
    values -= values.mean(0)
    return (values - x @ np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ values)).T


def _named_units(data: Training, columns: list[Column]) -> Units | None:
    """Of several such columns the coarsest is taken, as schools are before their pupils."""
    d, residuals = data.assignment.values, cache(lambda: _residuals(data))
    candidates = [
        (one, _filled(one))
        for one in sorted(columns, key=lambda one: one.levels)
        if one.levels >= limits.CLUSTERS and np.mean(one.codes < 0) <= _MOST_MISSING
    ]
    for column, codes in candidates:
        if is_assigned_whole(column, d) and has_enough_clusters(codes, d):
            reason = f"Rows that share a value of {column.name!r} always share an arm"
            return Units(column.name, codes, reason)
    for column, codes in candidates:
        if column.role == "identifier":
            is_unit = any(are_alike(codes, values) for values in residuals())
        elif column.levels < _FEWEST_UNITS or (
            column.role == "covariate" and not column.is_ordered
        ):
            continue  # a category is adjusted for
        else:
            is_unit = _has_signs_of_units(column, columns, data.x) and all(
                are_alike(codes, values) for values in residuals()
            )
            if is_unit and column.role == "covariate":
                is_unit = _is_jagged(_means(column, residuals()[0]))
        if is_unit and has_enough_clusters(codes, d):
            return Units(column.name, codes, f"Rows repeat a unit of {column.name!r}")
    return None


def _repeats(data: Training) -> Units | None:
    """A record that was entered twice, or a unit that only its covariates give away."""
    d, seen = data.assignment.values, ~np.isnan(data.y)
    if (count := repeated_rows(data.x)) >= _MANY_REPEATS * len(d):
        codes, what = row_codes(data.x), "an earlier row's covariates"
    elif count := repeated_rows((table := np.column_stack([data.y, data.x, d]))[seen]):
        table[~seen, 0] = np.nanmax(data.y) + 1 + np.arange(np.sum(~seen))  # these repeat no row
        codes, what = row_codes(table), "an earlier row exactly"
    else:
        return None
    reason = f"{count:,} rows repeat {what}, far more than coincidence explains"
    return Units("repeated row", codes, reason) if has_enough_clusters(codes, d) else None


def _ask_about_larger_units(data: Training, columns: list[Column]) -> None:
    """Groups that were assigned whole, but are too few to be clusters or are not the given ones."""
    d = data.assignment.values
    unit = np.arange(len(d)) if data.cluster is None else data.cluster
    first = np.unique(unit, return_index=True)[1] if data.cluster is not None else unit
    for column in (one for one in columns if one.levels > 5 and np.all(one.codes >= 0)):
        if not is_assigned_whole(column._replace(codes=column.codes[first]), d[first]):
            continue
        if not lie_within(column.codes, d):
            continue
        found = f"Rows that share a value of {column.name!r} always share an arm"
        if has_enough_clusters(column.codes, d):
            remedy = f"name {column.name!r} in --cluster (in Python, groups=)"
        elif column.role == "unused" and not are_alike(column.codes, _within_arms(data)):
            continue
        else:
            remedy = f"its {column.levels} groups are too few for gente: compare their means"
        raise InputError(
            f"{found}. If whole groups were assigned, {remedy}. Otherwise give "
            f"{flag('independent-rows')}."
        )


def _within_arms(data: Training) -> Floats:
    residual, d = _residuals(data)[0], data.assignment.values
    return residual - (np.bincount(d, residual) / np.bincount(d).clip(1))[d]


def with_units(
    inputs: Inputs, data: Training, columns: list[Column], may_repeat: bool
) -> tuple[Inputs | None, list[Notice]]:
    """The inputs with the clusters that the rows show; None if they need no change.

    Rows `may_repeat` if they were expanded from counts.
    """
    units = None
    if data.cluster is None:
        units = _named_units(data, columns) or (None if may_repeat else _repeats(data))
    if units is None:
        _ask_about_larger_units(data, columns)
    cluster, d = units.codes if units else data.cluster, data.assignment.values
    # As a covariate, the name of a cluster that was assigned whole would give its arm away.
    names = frozenset(
        one.name
        for one in columns
        if cluster is not None
        and (one.role, one.is_ordered) == ("covariate", False)
        and one.levels >= limits.CLUSTERS
        and lie_within(_filled(one), cluster)
        and lie_within(_filled(one), d)
    )
    inputs = inputs._replace(hints=inputs.hints._replace(aside=dict.fromkeys(names, IDENTIFIER)))
    if units is None:
        return inputs if names else None, []
    groups = np.zeros(len(data.used), int)
    groups[data.used.to_numpy()] = units.codes
    return inputs._replace(groups=pd.Series(groups, data.used.index, name=units.name)), [
        units.notice()
    ]
