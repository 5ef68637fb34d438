"""A before-and-after panel: units that are treated from some time on. gente stops and asks.

A trial that starts midway has the same layout. It goes through if time is adjusted for, because
its groups were alike before.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used
from scipy.special import betaln

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._checks.assumptions import flag
from gente._checks.columns import Column, cells
from gente._data.sites import lie_within
from gente._data.training import Training

DIFFERENCE_IN_DIFFERENCES = (
    "difference-in-differences, which gente does not do and the R package did does"
)
_FEWEST_UNITS = 3  # in either group, for units rather than rows to be compared
_LEVEL = 0.005  # of the test that the groups differed; a stop should be rare in a trial
_ACCIDENT = 1e-6  # the chance below which an order of treated and untreated rows is no accident
_FULLNESS = 0.3  # of all combinations of a unit and a time occur in a panel
_GLANCE = 1000  # rows, which rule out nearly every pair of columns
_MOST_TWO_VALUED = 30  # columns that are tried as a group or as a time
_CLEAR = 5  # standard errors


def _starts(unit: Integers, time: Floats, treated: Mask) -> Floats:
    start = np.full(unit.max() + 1, np.inf)
    np.minimum.at(start, unit[treated], time[treated])
    return start


def _begins_over_time(unit: Integers, time: Floats, treated: Mask) -> bool:
    """Whether no unit is untreated after its start, in so many units that it is no accident."""
    if np.any(~treated & (time >= _starts(unit, time, treated)[unit])):
        return False
    after, before = np.bincount(unit, treated), np.bincount(unit, ~treated)
    orders = -np.log(after + before + 1) - betaln(after + 1, before + 1)
    return bool(orders.sum() > -np.log(_ACCIDENT))


def _is_calendar(unit: Integers, column: Column, time: Floats, treated: Mask) -> bool:
    """Whether the units share their times, unlike the values of a result of the treatment."""
    count = cells(unit, column.codes).max() + 1
    if not column.is_date and count < _FULLNESS * (unit.max() + 1) * column.levels:
        return False
    if time[~treated].max() >= time[treated].min():
        return True
    return column.is_ordered and all(np.ptp(time[rows]) > 0 for rows in (treated, ~treated))


def _as_time(column: Column, treated: Mask) -> Floats:
    """Labels have no order, so the share of their rows that is treated gives one."""
    if column.is_ordered:
        return column.codes.astype(float)
    return (np.bincount(column.codes, treated) / np.bincount(column.codes))[column.codes]


def _differed_before(unit: Integers, time: Floats, treated: Mask, y: Floats) -> bool:
    """Compare the units that are treated first with the others, before anybody was treated."""
    start = _starts(unit, time, treated)
    middle = np.median(start[np.isfinite(start)])
    is_early = start <= middle if np.isinf(start).any() else start < middle
    before = time < start.min()
    at_the_time = pd.Series(y[before]).groupby(time[before]).transform("mean")
    levels = pd.Series(y[before]) - at_the_time
    means = levels.groupby(unit[before]).mean()
    early, late = means[is_early[means.index]], means[~is_early[means.index]]
    if min(len(early), len(late)) < _FEWEST_UNITS:
        early, late = levels[is_early[unit[before]]], levels[~is_early[unit[before]]]
    if min(len(early), len(late)) < _FEWEST_UNITS or not early.std() + late.std():
        return False
    return bool(scipy.stats.ttest_ind(early, late, equal_var=False).pvalue < _LEVEL)


def _is_adjusted_for(time: Column, data: Training, columns: list[Column]) -> bool:
    known = [one.codes for one in columns if one.role == "covariate" and one.codes.min() >= 0]
    known += [data.sites.codes] if data.sites else []
    if data.names.propensity and data.propensities is not None:
        known.append(np.unique(data.propensities[0], return_inverse=True)[1])
    return time.role == "covariate" or any(lie_within(codes, time.codes) for codes in known)


def _trends(unit: Integers, time: Floats, values: Floats) -> bool:
    """Whether the values rise or fall with time within the units."""
    time, values = (v - (np.bincount(unit, v) / np.bincount(unit))[unit] for v in (time, values))
    return bool(abs(time @ values) > _CLEAR * np.linalg.norm(time * values))


def _without_gaps(column: Column, treated: Mask) -> Column:
    """A few missing times must not hide a panel, so each is put where it contradicts nothing."""
    if not (missing := column.codes < 0).any():
        return column
    filled = (
        treated * column.codes.max() if column.is_ordered else column.levels + missing.cumsum() - 1
    )
    return column._replace(codes=np.where(missing, filled, column.codes))


def _panels(
    data: Training, columns: list[Column], treated: Mask
) -> Iterator[tuple[Column, list[tuple[Column, Floats]]]]:
    """Each column of units with its columns of time: the clusters first, and then the finest."""
    whole = [_without_gaps(one, treated) for one in columns if np.mean(one.codes < 0) < 0.05]
    whole = [one for one in whole if one.levels > 2] + [one for one in whole if one.levels == 2][
        :_MOST_TWO_VALUED
    ]
    design = [(data.names.cluster, data.cluster)]
    design += [(data.sites.name, data.sites.codes)] if data.sites and data.sites.are_strata else []
    given = [Column(str(name), codes, "covariate") for name, codes in design if codes is not None]
    times = [(one, _as_time(one, treated)) for one in [*whole, *given]]
    some_treated = np.random.default_rng(0).choice(np.flatnonzero(treated), _GLANCE // 10)
    for unit in [*given, *whole] if times else ():
        rows = np.flatnonzero(np.isin(unit.codes, unit.codes[some_treated]))
        rows = rows[:: 1 + len(rows) // _GLANCE]
        rows = rows[np.argsort(unit.codes[rows], kind="stable")]
        table, own = np.column_stack([time[rows] for _, time in times]), treated[rows, None]
        firsts = np.flatnonzero(np.diff(unit.codes[rows], prepend=-1))
        last = np.maximum.reduceat(np.where(own, -np.inf, table), firsts)
        is_possible = np.all(last < np.minimum.reduceat(np.where(own, table, np.inf), firsts), 0)
        found = [
            (column, time)
            for (column, time), possible in zip(times, is_possible, strict=True)
            if possible
            and not lie_within(unit.codes, treated.astype(int))
            and _begins_over_time(unit.codes, time, treated)
            and _is_calendar(unit.codes, column, time, treated)
        ]
        if found:
            yield unit, found


def _ask_about_time(time: Column, treatment: str) -> InputError:
    return InputError(
        f"This looks like a before-and-after panel: {treatment!r} changes as {time.name!r} goes "
        f"on, and {time.name!r} is not adjusted for, so any trend would count as an effect. If the "
        f"treatment was randomised, add {time.name!r} to --covariates (in Python, to X). If not, "
        f"use {DIFFERENCE_IN_DIFFERENCES}. To go on as it is, give {flag('no-panel')}."
    )


def ask_about_panels(data: Training, columns: list[Column]) -> None:
    name, values = (
        data.assignment.name,
        (data.assignment if data.assignment.levels else data.treatment).values,
    )
    treated = values > values.min()
    if panel := next(_panels(data, columns, treated), None):
        unit, times = panel
        column, time = max(times, key=lambda one: one[0].levels)
        if data.propensities is None and _differed_before(unit.codes, time, treated, data.y):
            raise InputError(
                f"This looks like a before-and-after panel: {name!r} begins as {column.name!r} "
                f"goes on, in units of {unit.name!r} whose outcomes differed before it began. "
                f"That calls for {DIFFERENCE_IN_DIFFERENCES}. If the covariates account for the "
                f"difference, give {flag('no-panel')}."
            )
        if not any(_is_adjusted_for(one, data, columns) for one, _ in times):
            raise _ask_about_time(column, name)
    elif (cluster := data.cluster) is not None:  # a treatment that can also end, or a rising dose
        for column in columns:
            if (
                column.role == "unused"
                and column.is_ordered
                and column.codes.min() >= 0
                and 2 < column.levels <= len(cluster) / (cluster.max() + 1) / _FULLNESS
                and cells(cluster, column.codes).max() + 1 == len(cluster)
                and all(_trends(cluster, 1.0 * column.codes, 1.0 * v) for v in (values, data.y))
                and not _is_adjusted_for(column, data, columns)
            ):
                raise _ask_about_time(column, name)
