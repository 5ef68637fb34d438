"""Arrow's tables as pandas columns of the same types, and its files: Parquet and Feather."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet

from gente._base import limits
from gente._base.errors import warn
from gente._readers.serials import Scale, out_of_range
from gente._readers.table import Request, Table, header_names, numbered, side_by_side

_WHOLE = {
    getattr(pa, f"{sign.lower()}int{bits}")(): pd.api.types.pandas_dtype(f"{sign}Int{bits}")
    for sign in ("", "U")
    for bits in (8, 16, 32, 64)
}
_BINARY = "binary", "large_binary", "binary_view", "fixed_size_binary"


def _bytes_as_text(values: list[bytes | None]) -> list[str | None]:
    """Text that was stored without its encoding, or else raw keys in hexadecimal."""
    try:
        text = [None if value is None else value.decode() for value in values]
        if all(value.isprintable() for value in text if value):
            return text
    except UnicodeDecodeError:
        pass
    return [None if value is None else value.hex() for value in values]


def _in_range(values: Any, name: str) -> tuple[Any, str]:
    """The values with no date outside the years 1 to 9999, and a remark if there was one."""
    kind = values.type
    if pa.types.is_date(kind):
        unit = "D" if pa.types.is_date32(kind) else "ms"
    elif pa.types.is_timestamp(kind) and kind.unit != "ns":  # nanoseconds cannot reach so far
        unit = kind.unit
    else:
        return values, ""
    counts = values.cast(f"int{kind.bit_width}")
    lost = ~Scale("1970", unit).holds(np.asarray(counts.fill_null(0)))
    if not lost.any():
        return values, ""
    stored = numbered(as_column(counts, name).to_frame())[name]
    return compute.if_else(lost, None, values), out_of_range(stored, lost)


def as_column(values: Any, name: str) -> pd.Series:
    """Whole numbers stay whole beside a gap, and decimals stay decimals."""
    values, remark = _in_range(values, name)
    if remark:
        warn(remark)
    if pa.types.is_dictionary(values.type):
        plain = pa.array(values.to_pylist(), values.type.value_type)
        return as_column(plain, name).astype("category")
    if isinstance(values.type, pa.BaseExtensionType):  # a UUID or a period
        return values.to_pandas().map(str, na_action="ignore").rename(name)
    if str(values.type).split("[")[0] in _BINARY:
        return pd.Series(_bytes_as_text(values.to_pylist()), name=name, dtype=object)
    return values.to_pandas(types_mapper=_WHOLE.get).rename(name)


def to_pandas(table: pa.Table) -> pd.DataFrame:
    columns = list(map(as_column, table.columns, table.column_names))
    return side_by_side(columns, pd.RangeIndex(table.num_rows))


def _chosen(schema: pa.Schema, request: Request, rows: int) -> tuple[list[str], list[int]]:
    """pandas stores an index without a name, or with a column's, under one of its own making."""
    names = header_names(schema.names)
    index = re.compile(r"__index_level_\d+__").fullmatch
    return names, [i for i in request.kept(names, rows) if not index(names[i])]


def _table(names: list[str], kept: list[int], batches: Iterable[pa.RecordBatch]) -> Table:
    found, size, rows = [], 0, 0
    for batch in batches:
        found.append(batch)
        size += batch.nbytes
        rows += batch.num_rows
        limits.check_bytes(size, "The unpacked data")
        limits.check_size(rows, 0)
    columns, faults, remarks = [], {}, {}
    for i, values in zip(kept, pa.Table.from_batches(found).columns if found else (), strict=False):
        values, remarks[names[i]] = _in_range(values, names[i])
        try:
            columns.append(as_column(values, names[i]))
        except (pa.ArrowException, ValueError, OverflowError) as error:
            columns.append(pd.Series([None] * rows, name=names[i]))
            faults[names[i]] = f"Column {names[i]!r} cannot be read ({error}). Leave it out."
    cells = numbered(side_by_side(columns, pd.RangeIndex(rows)))
    return Table(names, cells, faults=faults, remarks=remarks)


def read_parquet(path: Path, request: Request) -> Table:
    # Spark's timestamps would overflow as nanoseconds outside the years 1677 to 2262.
    with parquet.ParquetFile(path, coerce_int96_timestamp_unit="us") as file:
        schema = file.schema_arrow
        names, kept = _chosen(schema, request, file.metadata.num_rows)
        stored = [schema.names[i] for i in kept]
        return _table(names, kept, file.iter_batches(batch_size=8192, columns=stored))


def read_feather(path: Path, request: Request) -> Table:
    from pyarrow import dataset  # it is slow to import

    with pa.OSFile(str(path)) as file:
        rows = dataset.dataset(str(path), format="ipc").count_rows()
        names, kept = _chosen(pa.ipc.open_file(file).schema, request, rows)
        reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(included_fields=kept))
        return _table(names, kept, map(reader.get_batch, range(reader.num_record_batches)))
