"""What every table of estimates shares: its columns, and its groups of rows."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._analysis.doubts import AVERAGE_INTERVAL, explanations
from gente._base.arrays import Mask
from gente._base.errors import InputError, warn
from gente._data.frames import as_series
from gente._inference.estimates import Estimate
from gente._inference.ratios import Ratio
from gente._kinds.rows import Rows

COLUMNS = ["estimate", "se", "lower", "upper"]


def unexplained_table(
    estimates: Sequence[Estimate | Ratio], alpha: float, largest: float = np.inf
) -> pd.DataFrame:
    """`largest` is the largest size that an estimate can have."""
    rows = [(one.value, one.se, *one.interval(alpha), one.supported) for one in estimates]
    return clipped(pd.DataFrame(rows, columns=[*COLUMNS, "supported"]), -largest, largest)


def table_of(
    estimates: Iterable[Estimate | Ratio], alpha: float, largest: float = np.inf, **keys: object
) -> pd.DataFrame:
    """`keys` become the first columns. An unbounded interval gets a warning with its cause."""
    estimates = list(estimates)
    what = "The interval of some group" if keys.keys() - {"arm"} else AVERAGE_INTERVAL
    for explanation in explanations(estimates, what):
        warn(explanation)
    table = unexplained_table(estimates, alpha, largest)
    return pd.concat([pd.DataFrame(keys, index=table.index), table], axis=1)


def clipped(table: pd.DataFrame, low: float, high: float) -> pd.DataFrame:
    """Keep the estimates and their limits within what the outcome allows."""
    return table.assign(**table.filter(regex="^estimate|lower$|upper$").clip(low, high))


def stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def labels_of(by: ArrayLike, rows: Rows) -> pd.Series:
    """A label for each row in the fit, from one for each of those or for each row given."""
    labels, used = as_series(by, "by"), rows.used
    if len(labels) not in (len(used), used.sum()):
        raise InputError(
            f"by must hold a label for each of the {len(used):,} training rows; it has "
            f"{len(labels):,}."
        )
    index = rows.row_index if len(labels) == len(used) else rows.row_index[used]
    # Rows that came without an index of their own go by position, unless `by` is reordered.
    own = not rows.row_index.equals(pd.RangeIndex(len(used)))
    differs = isinstance(by, pd.Series) and not labels.index.equals(index)
    if differs and (own or labels.index.sort_values().equals(index)):
        raise InputError("The index of by is not that of the training rows. Align it first.")
    return labels[used] if len(labels) == len(used) else labels


def groups_of(labels: pd.Series | np.ndarray) -> tuple[pd.Index, Iterator[Mask]]:
    """The groups' names in order, and each group's rows."""
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return pd.Index(names), (codes == i for i in range(len(names)))
