"""Dates and times that a file stores as counts of days, seconds or other units."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400  # seconds
# Under a format that shows only the clock, a count beyond ten years is a date and not a duration.
LONGEST_CLOCK = datetime.timedelta(days=3650)
_FIRST, _END = np.datetime64("0001-01-01"), np.datetime64("10000-01-01")


class Scale(NamedTuple):
    """What a date counts, and from when."""

    origin: str
    unit: str  # in NumPy's notation

    def _start(self) -> np.ndarray:
        return np.array(self.origin, f"M8[{self.unit}]")

    def holds(self, counts: np.ndarray) -> np.ndarray:
        """Which counts fall in the years 1 to 9999."""
        origin = self._start()
        first, end = ((day.astype(origin.dtype) - origin).astype(int) for day in (_FIRST, _END))
        return (first <= counts) & (counts < end)

    def moments(self, counts: np.ndarray) -> np.ndarray:
        """A count outside those years is missing."""
        valid = self.holds(counts)
        moments = self._start() + np.floor(np.where(valid, counts, 0)).astype(np.int64)
        moments[~valid] = "NaT"
        return moments


def clock_or_duration(seconds: float) -> datetime.time | datetime.timedelta | None:
    """A time of day where the seconds fit in one day, so that it is shown as 08:30:00."""
    if not abs(seconds) < 10_000 * 366 * DAY:
        return None
    span = datetime.timedelta(seconds=seconds)
    return span if span.days else (datetime.datetime.min + span).time()


def out_of_range(stored: pd.Series, lost: np.ndarray) -> str:
    return (
        f"Column {stored.name!r} has dates or times that are out of range in {lost.sum():,} of "
        f"{len(lost):,} rows, first at row {stored.index[lost.argmax()]}. They count as missing "
        "values."
    )
