"""What a model, a report or a summary may say of the data: nothing that is one row's own."""

import numpy as np

from gente._base.arrays import Floats

FEWEST_ROWS = 3  # a label or a value is named only if so many rows have it
_FEWEST_BLURRED = 10  # fewer rare values lie too far apart to be averaged, and are rounded


def is_shared(value: float, values: Floats) -> bool:
    return bool(np.count_nonzero(values == value) >= FEWEST_ROWS)


def _rounding_step(values: Floats) -> float:
    """The power of ten that keeps two digits of the values' range. Whole numbers stay whole."""
    step = 10.0 ** (np.floor(np.log10(np.ptp(values) or abs(values[0]) or 1)) - 1)
    return float(max(step, 1) if np.all(values == values.round()) else step)


def _rounded_past(value: float, side: int, step: float) -> float:
    """The next multiple of `step` above the value if `side` is 1, and below it if that is −1."""
    multiple = side * (np.floor(side * value / step + 1e-6) + 1)
    return float(f"{multiple * step:.15g}") + 0.0


def just_past(value: float, side: int, values: Floats) -> float:
    """Move a limit that is one row's value to a round number with the same rows on either side."""
    if not 0 < np.count_nonzero(values == value) < FEWEST_ROWS:
        return value
    gaps = np.unique(side * (values - value))
    # Past the last row, the nearest few rows on the other side set the precision.
    room = gaps[gaps > 0][0] if gaps[-1] > 0 else -gaps[-min(len(gaps), 5)] or 1
    return _rounded_past(value, side, 10 ** np.floor(np.log10(room / 1.01)))


def _rounded_apart(value: float, values: Floats) -> float:
    """Round a value as coarsely as leaves it apart from its neighbours. A short scale stays."""
    gap = abs(values[values != value] - value).min()
    return round(float(value), -int(np.floor(np.log10(gap / 2))))


def blurred(values: Floats) -> Floats:
    """Put the values that few rows have on a line through the means of their sorted groups.

    The groups do not overlap, since a moving average could be solved for the values.
    """
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    rows = np.flatnonzero(counts[places] < FEWEST_ROWS)
    rows, found = rows[np.argsort(values[rows])], values.astype(float)
    if len(rows) < _FEWEST_BLURRED:
        found[rows] = [_rounded_apart(value, values) for value in values[rows]]
        return found
    rank = np.arange(len(rows))
    group = rank * (len(rows) // FEWEST_ROWS) // len(rows)
    middles, means = (np.bincount(group, one) / np.bincount(group) for one in (rank, values[rows]))
    found[rows] = np.interp(rank, middles, means)
    return found


def outer_range(values: Floats) -> tuple[float, float]:
    """The least and the greatest value, each rounded outwards unless several rows have it."""
    low, high, step = float(values.min()), float(values.max()), _rounding_step(values)
    return (
        low if is_shared(low, values) else _rounded_past(low, -1, step),
        high if is_shared(high, values) else _rounded_past(high, 1, step),
    )
