"""What every table of estimates shares: its columns, and its groups of rows."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from gente._base.arrays import Mask
from gente._base.errors import warn
from gente._tables.causes import AVERAGE_INTERVAL, Answer, explanations

COLUMNS = ["estimate", "se", "lower", "upper"]


def unexplained_table(
    estimates: Sequence[Answer], alpha: float, largest: float = np.inf
) -> pd.DataFrame:
    """`largest` is the largest size that an estimate can have."""
    rows = [(one.value, one.se, *one.interval(alpha), one.supported) for one in estimates]
    return clipped(pd.DataFrame(rows, columns=[*COLUMNS, "supported"]), -largest, largest)


def table_of(
    estimates: Iterable[Answer], alpha: float, largest: float = np.inf, **keys: object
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


def groups_of(labels: pd.Series | np.ndarray) -> tuple[pd.Index, Iterator[Mask]]:
    """The groups' names in order, and each group's rows."""
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return pd.Index(names), (codes == i for i in range(len(names)))
