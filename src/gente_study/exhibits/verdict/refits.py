"""Hold a few samples of a study, fitted again, against the reference's rows for them."""

import numpy as np
import pandas as pd

# Another processor rounds differently, and training amplifies that: single errors then move by
# several per cent and now and then by more. The median over a few samples moves less.
SIZE_TOLERANCE = 0.15
# An interval at the edge of covering may then flip, so rates are compared on average.
RATE_TOLERANCE = 0.1

_KEYS = "design", "law", "method", "seed", "claim", "measure", "q"
_SIZES = "mse|width|score|estimate"  # any other figure is a rate


def _figures(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each number."""
    keys = [key for key in _KEYS if key in rows]
    numbers = rows.drop(columns=[*keys, "failure"], errors="ignore").columns
    return rows.melt(keys, numbers, "figure", "number")


def compare(fresh: pd.DataFrame, stored: pd.DataFrame) -> tuple[bool, str]:
    """Whether they agree, and how closely. A figure that only one of them has disagrees."""
    ours = _figures(fresh)
    both = ours.merge(_figures(stored).rename(columns={"number": "reference"}), how="left")
    if lacking := (both.number.isna() != both.reference.isna()).sum():
        return False, f"{lacking} figures are in the refit or in the reference alone"
    both = both.dropna(subset="number")
    names = both.figure + " " + both.get("measure", "")
    gaps = abs(both.number - both.reference).where(both.number != both.reference, 0)
    is_size = names.str.contains(_SIZES)
    rates = gaps[~is_size].mean()
    held, text = (
        rates <= RATE_TOLERANCE,
        f"{(~is_size).sum()} rates differ by {rates:.3f} on average",
    )
    if is_size.any():
        sizes = np.median((gaps / abs(both.reference)).fillna(0)[is_size])
        held &= sizes <= SIZE_TOLERANCE
        text += f", {is_size.sum()} errors and widths by {sizes:.2%} at the median"
    return bool(held), text
