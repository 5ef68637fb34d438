"""Read a user's file into a frame whose index says where each row came from."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data import limits
from gente._data.names import find_column, fold, listed
from gente._data.numbers import parse_numbers
from gente._data.text import find_header, header_names, read_text


class Format(NamedTuple):
    """What the user has said about a file; None leaves it to be detected."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Sheet(NamedTuple):
    cells: pd.DataFrame
    decimal: str | None
    usual_decimal: str | None

    def find(self, name: str) -> str:
        return find_column(name, list(self.cells.columns))

    def take(self, names: Sequence[str], as_labels: Sequence[str]) -> pd.DataFrame:
        """These columns with their numbers parsed, except in those that hold labels."""
        columns = [self.cells[self.find(name)] for name in names]
        columns = [c.astype("category") if c.name in as_labels else c for c in columns]
        others = [column for name, column in self.cells.items() if name not in names]
        parsed = parse_numbers(columns, self.decimal, self.usual_decimal, witnesses=others)
        return pd.concat(parsed, axis=1)


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "Excel"
    if start.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return "Parquet"
    return "Stata" if start.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta" else "text"


def _excel(path: Path, wanted: Sequence[str], sheet: str | None) -> pd.DataFrame:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other things that are not data
        sheets = pd.read_excel(
            file, sheet_name=None, header=None, dtype=object, keep_default_na=False
        )
    headers = {name: find_header(cells.to_numpy(), wanted) for name, cells in sheets.items()}
    most = max(score[0] for score, _ in headers.values())
    if sheet is None:
        chosen = [name for name in sheets if headers[name][0][0] == most and len(sheets[name])]
    else:
        chosen = [name for name in sheets if fold(name) == fold(sheet)]
    if len(chosen) != 1:
        raise InputError(
            f"Name the sheet of {path.name} that holds the data with --sheet: {listed(sheets)}."
        )
    cells, position = sheets[chosen[0]], headers[chosen[0]][1]
    body = cells.iloc[position + 1 :].set_axis(header_names(cells.iloc[position]), axis=1)
    body = body.mask(body.map(lambda cell: isinstance(cell, str) and not cell.strip()))
    return body.set_axis(body.index + 1).dropna(how="all").infer_objects().rename_axis("row")


def _stata(path: Path) -> pd.DataFrame:
    """Value labels become text, so a code such as 99 for "refused" is not taken for a number."""
    frame = pd.read_stata(path)
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))


def _parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    size = parquet.read_metadata(path)
    limits.check_size(size.num_rows, size.num_columns)
    frame = pd.read_parquet(path)
    return frame.reset_index() if any(frame.index.names) else frame


def _binary(path: Path, kind: str, wanted: Sequence[str], sheet: str | None) -> pd.DataFrame:
    try:
        if kind == "Excel":
            return _excel(path, wanted, sheet)
        frame = _stata(path) if kind == "Stata" else _parquet(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has its own kinds
        reason = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} cannot be read as {kind}: {reason}. Save it again, or as CSV."
        ) from error
    rows = pd.Index(np.arange(1, len(frame) + 1), name="row")
    return frame.set_axis(header_names(list(frame.columns)), axis=1).set_axis(rows)


def read_file(path: Path, wanted: Sequence[str], stated: Format) -> Sheet:
    """`wanted` names tell the header from titles above it."""
    if not path.is_file():
        raise InputError(
            f"{path} is a folder; name a file." if path.is_dir() else f"There is no file {path}."
        )
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {limits.FILE_BYTES / 1e9:g} GB. Use a sample."
        )
    kind, delimiter = _kind(path), ""
    if kind == "text":
        cells, delimiter = read_text(path, wanted, stated.encoding)
    else:
        cells = _binary(path, kind, wanted, stated.sheet)
    limits.check_size(*cells.shape)
    if cells.empty:
        raise InputError(f"{path} has no rows of data.")
    # Trailing delimiters and a spreadsheet's margins leave columns with neither name nor content.
    blank = [
        name.startswith("unnamed ") and (column.astype("string").fillna("").str.strip() == "").all()
        for name, column in cells.items()
    ]
    # Semicolons suggest decimal commas, so there 1.234 is not presumed to be a decimal.
    return Sheet(cells.loc[:, ~np.array(blank)], stated.decimal, None if delimiter == ";" else ".")
