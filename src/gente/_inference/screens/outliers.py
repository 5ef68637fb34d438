"""Outliers: values that do not belong with the rest of their column, such as codes for missing."""

import re
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Mask

_MOST = 0.02  # of rows can be data-entry errors; a code can fill up to half
_RANGES = 4  # such an error lies this many of the others' ranges beyond them,
_TAILS = 15  # and this many of their own tail's lengths, which a heavy tail makes long
_CODE = re.compile(r"9*[789]|9{2,}\.9*[789]|6{2,}|7{2,}|8{2,}|9{2,}[56]")


class Outliers(NamedTuple):
    """The rest of the column lies between `low` and `high`."""

    low: float
    high: float
    far: bool  # whether they lie so far out that they would bend a fit

    def holds(self, values: Floats) -> Mask:
        return (values < self.low) | (values > self.high)


def looks_like_a_code(value: float) -> bool:
    """Such as 9, 98, 999.9, −1, −7 or 777."""
    return value == -1 or bool(_CODE.fullmatch(f"{abs(value):.12g}"))


def _varies(rest: Floats) -> bool:
    """A few values beside a point mass are the whole of what a rare outcome has to say."""
    return len(rest) - np.unique(rest, return_counts=True)[1].max() >= 10


def _isolated(ordered: Floats) -> int:
    """How many of the highest values stand alone."""
    counts = np.arange(1, max(3, int(_MOST * len(ordered))) + 1)
    top = ordered[-counts - 1]
    gap, tail = ordered[-counts] - top, top - ordered[-counts - 6]
    floor = ordered[len(counts)]  # there may be outliers at the other end too
    alone = counts[(gap > _RANGES * (top - floor)) & (gap > _TAILS * tail)]
    return next((int(k) for k in alone[::-1] if _varies(ordered[:-k])), 0)


def _codes(ordered: Floats, sign: int) -> int:
    """How many of the highest values are codes. `sign` gives the values back their own."""
    found = 0
    for code in np.unique(ordered)[:0:-1][:4]:
        rest, count = ordered[ordered < code], int(np.sum(ordered >= code))
        if not looks_like_a_code(sign * code) or count > len(rest) or not _varies(rest):
            break
        gap, width, tail = code - rest[-1], rest[-1] - rest[0], rest[-1] - rest[-6]
        repeated = count >= 3 and gap >= 3 and gap > 0.25 * width and gap > tail
        if 0 < sign * code < 10:  # a single digit is a code only beside a short scale, and with 9
            repeated &= ordered[-1] == 9 and bool(np.all(np.diff(np.unique(rest)) == 1))
        lone = abs(code) > 70 and gap > width and gap > 3 * tail
        # Negative codes in a column that is otherwise never negative, and is no short scale.
        signed = (
            sign < 0 < code
            and rest[-1] <= 0
            and count >= 3
            and width > 20
            and np.median(rest) < -10
        )
        found = count if repeated or lone or signed else found
    return found


def find_outliers(values: Floats) -> Outliers | None:
    if len(values) < 30:
        return None
    ordered = np.sort(values)
    low, high = (
        max(_isolated(side), _codes(side, sign))
        for sign, side in [(-1, -ordered[::-1]), (1, ordered)]
    )
    if not low + high:
        return None
    rest = ordered[low : len(ordered) - high]
    distance = max(rest[0] - ordered[0], ordered[-1] - rest[-1])
    return Outliers(float(rest[0]), float(rest[-1]), bool(distance > 2 * np.ptp(rest)))
