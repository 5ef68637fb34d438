"""The search for values that do not belong with the rest of their column: codes and outliers."""

import re
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Mask

_MOST = 0.02  # of rows can be data-entry errors; a code can fill up to half
_RANGES = 4  # such an error lies this many of the others' ranges beyond them,
_TAILS = 15  # and this many of their own tail's lengths, which a heavy tail makes long
_LONG_TAIL = 4  # times the span of the middle 80%; a normal tail reaches 1.5 to 2
_FEWEST, _FEW, _MOST_CODES = 30, 20, 6  # rows to judge by; the rungs of a ladder; codes at one end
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


def _is_a_rung(code: float, rest: Floats) -> bool:
    """Whether it only continues a ladder of a few values, as the price 99 does after 19 and 49."""
    rungs = np.unique(rest)
    if not 2 <= len(rungs) <= _FEW or abs(code) < 9.5:
        return False
    ends_alike = np.mean([f"{rung:.12g}".endswith("9") for rung in rungs[rungs != 0]]) > 0.5
    return bool(code - rungs[-1] <= (10 if ends_alike else 2.5) * np.diff(rungs).max())


def _is_beside_a_scale(code: float, rest: Floats, count: int) -> bool:
    """Such as 9 beside a scale from 1 to 7, or −1 beside it. Both ends of the scale are common."""
    scale, counts = np.unique(rest, return_counts=True)
    is_scale = len(scale) <= 11 and np.all(np.diff(scale) == 1) and counts[[0, -1]].min() >= 5
    return bool(is_scale and count >= 5 and code - scale[-1] >= 2)


def _is_apart(code: float, sign: int, rest: Floats, count: int) -> bool:
    """Whether a value that looks like a code is set off from the `rest`, which lie below it."""
    gap, width, tail = code - rest[-1], rest[-1] - rest[0], rest[-1] - rest[-6]
    if sign > 0 and _is_a_rung(code, rest):
        return False
    if abs(code) > 70 and gap > width and gap > 3 * tail:
        return True
    if sign < 0 < code and rest[-1] < 0 and gap > max(3, 0.25 * width, tail):  # the only negatives
        return True
    if count > len(rest) or count < 3:
        return False
    # A negative code in a column that is otherwise never negative, and seldom near zero.
    is_signed = sign < 0 < code and rest[-1] <= 0 and width > 20 and np.median(rest) < -10
    if is_signed and count > 2 + np.sum((rest >= -3) & (rest < 0)):
        return True
    is_far = gap >= 3 and gap > 0.25 * width and gap > tail
    if abs(code) >= 10:
        return bool(is_far)
    is_far &= sign * code < 0 or np.all(np.diff(np.unique(rest)) == 1)  # as beside a short scale
    return bool(is_far) or _is_beside_a_scale(code, rest, count)


def _codes(ordered: Floats, sign: int) -> int:
    """How many of the highest values are codes. `sign` gives the values back their own."""
    found, end = 0, len(ordered)
    is_positive = sign * ordered[len(ordered) // 2] > 0
    for _ in range(_MOST_CODES):
        code = ordered[end - 1]
        end = int(np.searchsorted(ordered, code))
        rest, value = ordered[:end], sign * code
        is_code = looks_like_a_code(value) or (is_positive and value in range(-9, 0))
        if not is_code or end < _FEWEST / 2 or not _varies(rest):
            break
        if 0 < value < 9 and sign * ordered[-1] != 9:  # 7 and 8 are codes only beside 9
            break
        if -10 < value < 0 and rest[-1] > 0 and not looks_like_a_code(value):
            continue
        found = len(ordered) - end if _is_apart(code, sign, rest, len(ordered) - end) else found
    return found


def _spikes(ordered: Floats) -> list[float]:
    """Codes such as −99 or 99999 amid a finely measured column, whose other values hardly repeat.

    A price may well be 99 or 999, so those do not count here.
    """
    found = []
    for part in (ordered[ordered <= -9], ordered[ordered >= 9997]):
        values, counts = np.unique(part, return_counts=True)
        common = np.flatnonzero(counts >= 5)
        spikes = common[np.array([looks_like_a_code(one) for one in values[common]], bool)]
        if len(others := np.delete(counts, spikes)) >= 10:
            found += values[spikes[counts[spikes] >= 5 * others.max()]].tolist()
    return found


def codes_among_levels(values: Floats) -> list[float]:
    """Of a few levels, those that look like codes and stand apart: far off, or odd and rare."""
    levels, counts = np.unique(values, return_counts=True)
    is_code = np.array([looks_like_a_code(level) for level in levels], bool)
    if (
        len(rest := levels[~is_code]) < 2
        or not is_code.any()
        or _is_a_rung(levels[-1], levels[:-1])
    ):
        return []
    reach = 2.5 * np.diff(rest).max()
    is_far = (levels > rest[-1] + reach) | (levels < rest[0] - reach)
    is_rare = counts < 0.5 * np.median(counts[~is_code])
    is_off = (levels < 0) & (rest[0] >= 0)
    return levels[
        is_code & ((is_far & (abs(levels) > 70)) | (is_rare & (is_far | is_off)))
    ].tolist()


def find_codes(values: Floats) -> list[float]:
    """The values that seem to stand for a missing one."""
    if len(values) < _FEWEST:
        return []
    ordered = np.sort(values)
    low, high = _codes(-ordered[::-1], -1), _codes(ordered, 1)
    ends = [*np.unique(ordered[:low]), *np.unique(ordered[len(ordered) - high :])]
    if not ends and len(levels := np.unique(ordered)) == 3 and {0, 1} < set(levels):
        ends += [one for one in codes_among_levels(values) if one != -1]  # beside a rare event
    return sorted({*map(float, ends), *_spikes(ordered)})


def has_a_long_tail(rest: Floats) -> bool:
    """Whether values far beyond the others are to be expected, as they are of incomes."""
    values, counts = np.unique(rest, return_counts=True)
    low, middle, high = np.quantile(rest[rest != values[counts.argmax()]], [0.1, 0.5, 0.9])
    return bool(max(values[-1] - middle, middle - values[0]) > _LONG_TAIL * (high - low))


def find_outliers(values: Floats) -> Outliers | None:
    """A few values that lie far beyond all the others, as typing errors do."""
    if len(values) < _FEWEST:
        return None
    ordered = np.sort(values)
    low, high = _isolated(-ordered[::-1]), _isolated(ordered)
    if not low + high:
        return None
    rest = ordered[low : len(ordered) - high]
    distance = max(rest[0] - ordered[0], ordered[-1] - rest[-1])
    return Outliers(float(rest[0]), float(rest[-1]), bool(distance > 2 * np.ptp(rest)))
