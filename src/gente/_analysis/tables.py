"""What every table of estimates shares: its columns, and its groups of rows."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Mask
from gente._base.errors import InputError
from gente._data.frames import as_series
from gente._inference.estimates import Estimate
from gente._inference.ratios import Ratio
from gente._kinds.rows import Rows

COLUMNS = ["estimate", "se", "lower", "upper"]


def table_of(
    estimates: Iterable[Estimate | Ratio], alpha: float, largest: float = np.inf, **keys: object
) -> pd.DataFrame:
    """`keys` become the first columns. `largest` is the largest size that an estimate can have."""
    rows = [(one.value, one.se, *one.interval(alpha)) for one in estimates]
    table = clipped(pd.DataFrame(rows, columns=COLUMNS), -largest, largest)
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
