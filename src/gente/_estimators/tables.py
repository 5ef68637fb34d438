"""What every answer for the population shares: its table, and its groups of rows."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data.frames import as_series

PREDICTED = "predicted"  # as `by`: groups by predicted effect

Rows = TypeVar("Rows")


class Found(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def se(self) -> float: ...
    def interval(self, alpha: float) -> tuple[float, float]: ...


def table_of(estimates: Iterable[Found], alpha: float, reach: float, **keys: Any) -> pd.DataFrame:
    """`reach` is the largest size that an estimate can have."""
    rows = [(one.value, one.se, *one.interval(alpha)) for one in estimates]
    table = pd.DataFrame(rows, columns=["estimate", "se", "lower", "upper"])
    bounded = ["estimate", "lower", "upper"]
    table[bounded] = table[bounded].clip(-reach, reach)
    return pd.concat([pd.DataFrame(keys, index=table.index), table], axis=1)


def reach_of(y: np.ndarray) -> float:
    """The largest effect that the outcome allows."""
    return float(np.ptp(y)) if len(np.unique(y)) == 2 else np.inf


def labels_of(by: Any, used: pd.Series) -> pd.Series:
    """One for each row in the fit, from one for each of those or for each row given."""
    labels, kept = as_series(by, "by"), used.to_numpy()
    if len(labels) not in (len(kept), kept.sum()):
        raise InputError(
            f"by must hold a label for each of the {len(kept):,} training rows; it has "
            f"{len(labels):,}."
        )
    index = used.index if len(labels) == len(kept) else used.index[kept]
    # Rows that came without an index of their own go by position, unless `by` is reordered.
    own = not used.index.equals(pd.RangeIndex(len(kept)))
    differs = isinstance(by, pd.Series) and not labels.index.equals(index)
    if differs and (own or labels.index.sort_values().equals(index)):
        raise InputError("The index of by is not that of the training rows. Align it first.")
    return labels[kept] if len(labels) == len(kept) else labels


def grouping(labels: pd.Series | np.ndarray) -> tuple[np.ndarray, pd.Index]:
    """Each row's group, and the groups' names in order."""
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return codes, pd.Index(names)


def require_all(on: Any, average: str) -> None:
    if not isinstance(on, str) or on != "all":
        raise InputError(f"on must be 'all', since this is {average}; it is {on!r}.")


def with_rows(rows: Rows | None) -> Rows:
    if rows is None:
        raise InputError(
            "This needs the training rows, which a saved model does not keep. Fit an "
            "AdaptiveGenTE, a DoseGenTE or a ComplierGenTE, and keep it with pickle."
        )
    return rows
