"""Keep text as text when a CSV file is opened in a spreadsheet."""

import re
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import compute

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before names and labels that a spreadsheet would run as formulas."""
    frame = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(_inert)
    return frame.rename(columns=_inert)


def _digits(column: pd.Series) -> pd.Series:
    """The shortest text that reads back as each number. Arrow finds it faster than pandas does."""
    digits = pa.array(column, from_pandas=True).cast(pa.string())
    with_point = compute.replace_substring_regex(digits, r"^(-?\d+)$", r"\1.0")
    return pd.Series(with_point.to_numpy(zero_copy_only=False), column.index, dtype=object)


def csv_bytes(table: pd.DataFrame) -> bytes:
    cells = as_text(table).apply(
        lambda column: _digits(column) if column.dtype == float else column
    )
    text = cells.to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # the mark is for Excel
