"""Read a user's file, whatever its kind, into a sheet whose columns are taken by name."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gente._base import limits
from gente._base.errors import InputError, warn
from gente._readers import arrow, statistical
from gente._readers.names import find_column
from gente._readers.numbers import parse_numbers
from gente._readers.packed import first_bytes, unpacked
from gente._readers.table import Request, Table, side_by_side
from gente._readers.text import read_text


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
            warn(remark)
        return self.table.cells[self.find(name)]

    def parsed(self, columns: Sequence[pd.Series], as_labels: Collection[str]) -> pd.DataFrame:
        """These columns with the numbers in their text parsed, except in those that hold labels."""
        columns = [c.astype("category") if c.name in as_labels else c for c in columns]
        numbers = parse_numbers(columns, self.decimal, self.table.usual_decimal)
        return side_by_side(numbers, self.table.cells.index)


def _read(plain: Path, path: Path, request: Request) -> Table:
    start = first_bytes(plain)
    kinds = [kind for kind in _KINDS if start.startswith(kind.starts)]
    kinds += [kind for kind in _KINDS if kind.suffix and kind.suffix == plain.suffix.lower()]
    if not kinds:
        return read_text(plain.read_bytes(), path, request)
    try:
        return kinds[0].read(plain, request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own kinds
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} cannot be read as {kinds[0].name}: {reason}. Save it again, or as CSV."
        ) from error


def _is_margin(column: pd.Series) -> bool:
    """Trailing delimiters and a spreadsheet's margins leave columns with no name or content."""
    nameless = str(column.name).startswith("unnamed ")
    return nameless and (column.astype("string").fillna("").str.strip() == "").all()


def read_file(path: Path, request: Request, decimal: str | None) -> Sheet:
    if not path.is_file():
        raise InputError(
            f"{path} is a folder; name a file." if path.is_dir() else f"There is no file {path}."
        )
    limits.check_bytes(path.stat().st_size, path)
    with unpacked(path) as plain:
        table = _read(plain, path, request)
    if len(table.cells) == 0 and (len(table.cells.columns) or not table.names):
        raise InputError(f"{path} has no rows of data.")
    margins = [name for name, column in table.cells.items() if _is_margin(column)]
    table.cells = table.cells.drop(columns=margins)
    table.names = [name for name in table.names if name not in margins]
    return Sheet(table, decimal)
