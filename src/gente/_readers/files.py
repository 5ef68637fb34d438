"""Read a user's file, whatever its kind, into a sheet whose columns are taken by name."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from gente._base import limits
from gente._base.errors import InputError
from gente._readers import arrow, statistical
from gente._readers.names import find_column, fold
from gente._readers.numbers import numbers_and_words, parse_numbers
from gente._readers.packed import first_bytes, unpacked
from gente._readers.table import Request, Table, side_by_side
from gente._readers.text import read_text

_MOST_DESCRIPTIONS = 3  # rows
_TOTAL = re.compile(r"((grand )?totals?|sum|mean):?")


class _Kind(NamedTuple):
    name: str
    read: Callable[[Path, Request], Table]
    starts: tuple[bytes, ...]
    suffix: str = ""  # for files that their first bytes do not mark


def _read_workbook(path: Path, request: Request) -> Table:
    from gente._readers.workbooks import read_workbook  # its libraries are slow to import

    return read_workbook(path, request)


_KINDS = (
    _Kind("Excel", _read_workbook, (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
    _Kind("Parquet", arrow.read_parquet, (b"PAR1",), ".parquet"),
    _Kind("Feather", arrow.read_feather, (b"ARROW1",), ".feather"),
    _Kind("Stata", statistical.read_stata, (b"<stata_dta>",), ".dta"),
    _Kind("SPSS", statistical.read_spss, (b"$FL2", b"$FL3"), ".sav"),
    _Kind("SAS", statistical.read_sas, (bytes(12) + b"\xc2\xea\x81\x60",), ".sas7bdat"),
    _Kind("SAS", statistical.read_sas_transport, (b"HEADER RECORD*******LIB",), ".xpt"),
)


class Sheet(NamedTuple):
    table: Table
    decimal: str | None  # as the user gave it

    def find(self, name: str) -> str:
        return find_column(name, self.table.names)

    def stored(self, name: str) -> pd.Series:
        """A column that is put to use, as it is stored."""
        if fault := self.table.faults.get(name):
            raise InputError(fault)
        if remark := self.table.remarks.get(name):
            self.table.notes.append(remark)
        return self.table.cells[self.find(name)]

    def parsed(self, columns: Sequence[pd.Series], as_labels: Collection[str]) -> pd.DataFrame:
        """These columns with the numbers in their text parsed, except in those that hold labels."""
        columns = [c.astype("category") if c.name in as_labels else c for c in columns]
        numbers = parse_numbers(columns, self.decimal, self.table.usual_decimal)
        return side_by_side(numbers, self.table.cells.index)


def _read(plain: Path, suffix: str, path: Path, request: Request) -> Table:
    start = first_bytes(plain)
    kinds = [kind for kind in _KINDS if start.startswith(kind.starts)]
    kinds += [kind for kind in _KINDS if kind.suffix and kind.suffix == suffix.lower()]
    if not kinds:
        return read_text(plain, path, request)
    try:
        return kinds[0].read(plain, request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own kinds
        if request.spare:  # a column that is not in use must not stop the run
            return _read(plain, suffix, path, request._replace(spare=False))
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} cannot be read as {kinds[0].name}: {reason}. Save it again, or as CSV."
        ) from error


def _is_margin(column: pd.Series) -> bool:
    """Trailing delimiters and a spreadsheet's margins leave columns with no name or content."""
    nameless = str(column.name).startswith("unnamed ")
    return nameless and (column.astype("string").fillna("").str.strip() == "").all()


def _descriptions(cells: pd.DataFrame) -> int:
    """How many rows below the header describe the columns, with their questions or their units."""
    is_number, is_word = numbers_and_words(cells.iloc[:30, :50])
    numeric = is_number[_MOST_DESCRIPTIONS:].any(0) & ~is_word[_MOST_DESCRIPTIONS:].any(0)
    describes = (is_word[:, numeric].sum(1) >= 2) & ~is_number[:, numeric].any(1)
    return int(np.cumprod(describes).sum())


def _ends_in_a_total(cells: pd.DataFrame) -> bool:
    """Whether the last row is headed by a word such as `Total`, which no other row has there."""
    filled = [j for j, cell in enumerate(cells.iloc[-1, :3]) if is_scalar(cell) and pd.notna(cell)]
    for column in (cells.iloc[:, j] for j in filled):
        if _TOTAL.fullmatch(fold(column.iloc[-1])):
            return len(cells) > 2 and (column == column.iloc[-1]).sum() == 1
    return False


def read_file(path: Path, request: Request, decimal: str | None) -> Sheet:
    if not path.is_file():
        raise InputError(
            f"{path} is a folder; name a file." if path.is_dir() else f"There is no file {path}."
        )
    limits.check_bytes(path.stat().st_size, path)
    with unpacked(path) as (plain, suffix):
        table = _read(plain, suffix, path, request)
    if len(table.cells) == 0 and (len(table.cells.columns) or not table.names):
        raise InputError(f"{path} has no rows of data.")
    margins = [name for name, column in table.cells.items() if _is_margin(column)]
    table.cells = table.cells.drop(columns=margins)
    table.names = [name for name in table.names if name not in margins]
    if count := _descriptions(table.cells):
        table.cells = table.cells.iloc[count:].infer_objects()
        rows = "The row below the header is" if count == 1 else f"{count} rows below the header are"
        table.notes.append(f"{rows} skipped, for holding words above columns of numbers.")
    while _ends_in_a_total(table.cells):
        place = f"{table.cells.index.name} {table.cells.index[-1]}"
        table.cells = table.cells.iloc[:-1].infer_objects()
        table.notes.append(f"The total at {place} is skipped.")
    return Sheet(table, decimal)
