"""A row at the foot of the data that holds each column's sum or mean. It is left out."""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Mask
from gente._base.notices import Notice
from gente._data.inputs import Inputs
from gente._readers.numbers import is_number_type

_LAST_ROWS, _FEWEST_ROWS, _MOST_COLUMNS = 3, 20, 10
_ROUNDING = 0.01  # of a column's SD, by which a written mean may be off


def _finite(column: pd.Series) -> Floats:
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(abs(values) < 1e100, values, np.nan)  # the others are refused later


def _matches(row: Floats, above: Floats) -> tuple[Mask, Mask]:
    """In which columns the row holds the sum of those above, and in which their mean."""
    counts, sums = np.sum(~np.isnan(above), 0).clip(1), np.nansum(above, 0)
    slack = _ROUNDING * np.sqrt(np.nansum((above - sums / counts) ** 2, 0) / counts)
    return abs(row - sums) < slack * np.sqrt(counts), abs(row - sums / counts) < slack


def _sums_up(row: Floats, above: Floats) -> bool:
    """Whether the row holds sums or means: in the outcome, which is first, and in most others."""
    is_sum, is_mean = _matches(row, above)
    if is_sum[0] and abs(row[0]) > 5 * np.nanmax(abs(above[:, 0])):
        return True  # no real outcome is that by chance
    most = max(3, 0.75 * np.sum(~np.isnan(row)))
    return any(fits[0] and fits.sum() >= most for fits in (is_sum, is_mean))


def without_totals(inputs: Inputs) -> tuple[Inputs, list[Notice]]:
    y, treatment = inputs.columns()["Y"], inputs.columns()["T"]
    if not is_number_type(y) or len(y) < _FEWEST_ROWS:
        return inputs, []
    outcome = _finite(y)[:, None]
    last = range(len(y) - _LAST_ROWS, len(y))
    if not (ends := [end for end in last if np.any(_matches(outcome[end], outcome[:end]))]):
        return inputs, []
    levels, values = pd.factorize(treatment)
    numbers = pd.to_numeric(pd.Series(values).astype(object), errors="coerce").to_numpy(float)
    columns = [y, pd.Series(np.append(numbers, np.nan)[levels])]
    columns += [one for _, one in inputs.frame.items() if is_number_type(one)][:_MOST_COLUMNS]
    table = np.column_stack(list(map(_finite, columns)))
    for end in ends:
        if _sums_up(table[end], table[:end]):
            rows = [i for i in range(end, len(y)) if _sums_up(table[i], table[:end])]
            is_total = np.isin(np.arange(len(y)), rows)
            notice = Notice("The total or the mean of the columns, at their foot, is left out.")
            return inputs._replace(Y=y.mask(is_total), T=treatment.mask(is_total)), [notice]
    return inputs, []
