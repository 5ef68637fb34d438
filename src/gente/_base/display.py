"""Numbers as a reader wants them."""

import math


def short(value: float, digits: int = 3) -> str:
    """For a reader: about three significant digits, and whole numbers in full."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return "−" + text[1:] if text.startswith("-") else text


def plain(value: float) -> str:
    """The same in ASCII, for a console."""
    return short(value).replace("−", "-").replace("∞", "infinity").replace("–", "not measured")
