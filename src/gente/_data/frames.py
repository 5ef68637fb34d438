"""Python's tables and columns, from NumPy, pandas, Arrow or Polars, as pandas objects."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gente._base import limits
from gente._base.errors import InputError
from gente._readers import arrow
from gente._readers.names import fold


def _is_arrow(values: Any) -> bool:
    exports = hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")
    return exports and not isinstance(values, pd.Series | pd.DataFrame)


def _from_arrow(values: Any) -> pd.DataFrame | pd.Series:
    if hasattr(values, "columns"):
        return arrow.to_pandas(
            values.to_arrow() if hasattr(values, "to_arrow") else pa.table(values)
        )
    column = values.to_arrow() if hasattr(values, "to_arrow") else values
    return arrow.as_column(column, "").rename(getattr(values, "name", None) or None)


def _is_one_row(X: pd.Series, names: Collection[str]) -> bool:
    """A row's index holds the model's columns; a column's holds rows."""
    held = {fold(label) for label in X.index[: limits.COLUMNS]}
    found = [fold(name) in held for name in names]
    if len(found) > 1:
        return any(found) or len(X) == len(found)
    return any(found) and X.name not in names


def as_frame(X: Any, names: Collection[str] = ()) -> tuple[pd.DataFrame, bool]:
    """The covariates as a frame, and whether they came with names. `names` are a model's own."""
    if _is_arrow(X):
        X = _from_arrow(X)
    if isinstance(X, pd.Series):
        X = pd.DataFrame([X.to_list()], columns=X.index) if _is_one_row(X, names) else X.to_frame()
    if hasattr(X, "columns") and not isinstance(X, pd.DataFrame):
        X = pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    if isinstance(X, pd.DataFrame):
        return X.set_axis([str(name) for name in X.columns], axis=1), True
    try:
        array = X.toarray() if hasattr(X, "toarray") else _as_array(X)
    except ValueError as error:
        raise InputError("The rows of X differ in length.") from error
    if array.ndim != 2:
        raise InputError(f"X must be a table of rows × covariates; its shape is {array.shape}.")
    limits.check_size(*array.shape)
    return pd.DataFrame(array, columns=[f"x{i}" for i in range(array.shape[1])], copy=False), False


def _as_array(values: Any) -> np.ndarray:
    """NumPy would turn the numbers of a mixed list into text."""
    array = np.asarray(values)
    return np.asarray(values, dtype=object) if array.dtype.kind == "U" else array


def as_series(values: Any, role: str) -> pd.Series:
    if _is_arrow(values):
        values = _from_arrow(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values if values.name is not None else values.rename(role)
    if isinstance(values, pd.api.extensions.ExtensionArray):
        return pd.Series(values, name=role)
    array = _as_array(values)
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise InputError(f"{role} must be one column of values; its shape is {array.shape}.")
    return pd.Series(array.ravel(), name=role)


def _misaligned(first: str, second: str) -> InputError:
    return InputError(
        f"The indexes of {first} and {second} disagree, so their rows may not match. "
        "Take them from one DataFrame, or align them first."
    )


def common_index(given: Mapping[str, Any]) -> pd.Index:
    """Rows are matched by position, so lengths and any pandas indexes must agree."""
    given = {role: values for role, values in given.items() if values is not None}
    lengths = {r: v.shape[0] if hasattr(v, "shape") else len(v) for r, v in given.items()}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{role} has {length:,}" for role, length in lengths.items())
        raise InputError(f"The inputs differ in their number of rows: {sizes}.")
    indexes = {r: v.index for r, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    first, index = next(iter(indexes.items()), ("", pd.RangeIndex(max(lengths.values()))))
    for role in (role for role, other in indexes.items() if not index.equals(other)):
        raise _misaligned(first, role)
    return index


def check_indexes(given: Mapping[str, Any]) -> None:
    """For predictions: refuse a Series whose rows are those of another argument, in another order.

    Indexes with different labels say nothing of the order, so such rows are matched by position.
    """
    indexes = {r: v.index for r, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    for (first, index), (role, other) in combinations(indexes.items(), 2):
        if len(index) == len(other) and not index.equals(other) and index.isin(other).all():
            raise _misaligned(first, role)
