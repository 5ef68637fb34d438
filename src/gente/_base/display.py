"""Numbers as a reader wants them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_ERROR_DIGITS = 2  # significant digits of a standard error; an estimate ends at the same place
_MOST_DIGITS = 12  # significant digits; any more are the arithmetic's own error
_LARGE, _SMALL = 1e12, 1e-5  # from these sizes on, a number is written with an exponent
_NEGLIGIBLE = 1e-9  # times its standard error, a limit is zero but for the arithmetic's error
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_FINITE = {"nan": "–", "inf": "∞", "-inf": "−∞"}


def _decimals(size: float, digits: int) -> int:
    """The decimals at which a number of this size has so many significant digits."""
    return digits - 1 - int(f"{size:.{digits - 1}e}".partition("e")[2])


def _written(value: float, decimals: int) -> str:
    """Negative `decimals` round to tens, hundreds and so on."""
    if not math.isfinite(value):
        return _NOT_FINITE[str(float(value))]
    decimals = min(decimals, _decimals(value, _MOST_DIGITS))
    size = abs(round(float(value), decimals))
    if not size:
        return f"{0:.{decimals}f}" if 0 < decimals <= _decimals(_SMALL, _ERROR_DIGITS) else "0"
    if _SMALL <= size < _LARGE:
        text = f"{size:,.{max(0, decimals)}f}"
    else:
        exponent = int(f"{size:.{_MOST_DIGITS}e}".partition("e")[2])
        text = f"{size:.{max(0, decimals + exponent)}e}"
    return "−" + text if value < 0 else text


def short(value: float, digits: int = 3) -> str:
    """A number that has no standard error: a few significant digits, and whole numbers in full."""
    if not math.isfinite(value):
        return _written(value, 0)
    decimals = _decimals(value, digits)
    decimals = max(0, decimals) if abs(value) < _LARGE else decimals
    text, mark, exponent = _written(value, decimals).partition("e")
    return (text.rstrip("0").rstrip(".") if "." in text else text) + mark + exponent


def rounded(value: float, error: float) -> str:
    """`value` to the precision that a standard error of `error` supports."""
    if not math.isfinite(value):
        return _written(value, 0)
    if not error:
        return short(value, 6)
    if not math.isfinite(error):
        return _written(value, _decimals(value, 3)) if value else "0"
    return _written(value, _decimals(error, _ERROR_DIGITS))


class Shown(NamedTuple):
    """An estimate and its interval, as text."""

    estimate: str
    interval: str


def error_of(estimate: float, lower: float, upper: float, se: float = math.nan) -> float:
    """The standard error, or what the interval implies if that is more; NaN if neither is known."""
    margins = [abs(limit - estimate) for limit in (lower, upper) if math.isfinite(limit)]
    errors = [se, sum(margins) / len(margins) / 2 if margins else math.nan]
    return max(filter(math.isfinite, errors), default=math.nan)


def shown(estimate: float, lower: float, upper: float, se: float = math.nan) -> Shown:
    error = error_of(estimate, lower, upper, se)

    def with_its_sign(value: float) -> str:
        """Whether an interval reaches zero must not be lost in rounding."""
        is_lost = error * _NEGLIGIBLE < abs(value) < error / 10
        return _written(value, _decimals(value, 1)) if is_lost else rounded(value, error)

    low, high = with_its_sign(lower), with_its_sign(upper)
    if math.isnan(lower) or math.isnan(upper):
        interval = _NOT_FINITE["nan"]
    elif math.isinf(lower) and math.isinf(upper):
        interval = "unbounded"
    elif math.isinf(lower) or math.isinf(upper):
        interval = f"{high} or less" if math.isinf(lower) else f"{low} or more"
    else:
        interval = f"{low} at both ends" if low == high else f"{low} to {high}"
    is_signed = lower > 0 or upper < 0
    return Shown(with_its_sign(estimate) if is_signed else rounded(estimate, error), interval)


def percent(share: float) -> str:
    """A share that is neither none nor all is never shown as 0% or 100%."""
    if math.isnan(share):
        return _NOT_FINITE["nan"]
    if 1e-9 < share < 0.005 or 0.995 <= share < 1 - 1e-9:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def p_value(p: float) -> str:
    """A large one is often adjusted for several comparisons, so its digits would say nothing."""
    if p < 0.001 or p > 0.5:
        return "p < 0.001" if p < 0.001 else "p > 0.5"
    return f"p = {math.floor(1000 * p) / 1000:.{2 + (p < 0.1)}f}"


def joined(words: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def printable(text: str) -> str:
    """Spell out control characters, with which a label could rewrite what a terminal shows."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def in_ascii(text: str) -> str:
    """For a console, which may lack the minus sign."""
    return printable(text).replace("−", "-").replace("∞", "infinity")


def plain(value: float, digits: int = 3) -> str:
    """For a message, which a console may show."""
    return in_ascii(short(value, digits))
