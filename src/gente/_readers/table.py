"""What every reader of a file is asked, and what it returns."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base import limits
from gente._readers.names import tidy

# The checks look for units, times and censoring in columns that are not in use, up to these limits.
_SPARE_COLUMNS, _SPARE_CELLS = 200, 20_000_000


class Request(NamedTuple):
    wanted: Sequence[str]  # names that tell the header from titles above it
    keep: Callable[[str], bool]  # which columns to read; the others cannot stop the run
    encoding: str | None = None
    sheet: str | None = None
    spare: bool = False  # whether to read other columns too

    def kept(self, names: Sequence[str], rows: int) -> list[int]:
        """Refuse a file that is over the limits, which count only the columns that are needed."""
        limits.check_size(rows, sum(map(self.keep, names)))
        return self.with_spare(names, rows)

    def with_spare(self, names: Sequence[str], rows: int) -> list[int]:
        """The positions of the columns that are needed, and of others if there is room."""
        room = min(_SPARE_COLUMNS, _SPARE_CELLS // max(1, rows)) if self.spare else 0
        counts, needed = Counter(names), [i for i, name in enumerate(names) if self.keep(name)]
        others = [i for i, name in enumerate(names) if not self.keep(name) and counts[name] == 1]
        return sorted(needed + others[:room])


@dataclass
class Table:
    names: list[str]  # of all the file's columns
    cells: pd.DataFrame  # those that were kept, as stored; the index says where a row came from
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  # column, code's key, label
    titles: dict[str, str] = field(default_factory=dict)  # each column's own label, if it has one
    faults: dict[str, str] = field(default_factory=dict)  # an error, if that column is used
    remarks: dict[str, str] = field(default_factory=dict)  # a notice, if that column is used
    usual_decimal: str | None = "."
    notes: list[str] = field(default_factory=list)  # on how the whole file was read
    # Months, quarters and weeks as the numbers that are stored, which earlier releases took.
    counts: dict[str, pd.Series] = field(default_factory=dict)


def header_names(cells: Sequence[Any]) -> list[str]:
    names = ["" if pd.isna(cell) else tidy(cell) for cell in cells]
    return [name or f"unnamed {i + 1}" for i, name in enumerate(names)]


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(pd.Index(np.arange(1, len(frame) + 1), name="row"))


def side_by_side(columns: Sequence[pd.Series], index: pd.Index) -> pd.DataFrame:
    return pd.concat(columns, axis=1).set_axis(index) if columns else pd.DataFrame(index=index)
