"""Rows of quantiles at fixed levels, read as piecewise-linear functions in either direction."""

import numpy as np
from scipy.special import ndtr

# The levels of a conditional quantile curve: evenly spaced normal scores, and the ends.
LEVELS = np.concatenate([[0], ndtr(np.linspace(-2.75, 2.75, 23)), [1]])
LEVEL_WEIGHTS = np.convolve(np.diff(LEVELS), [0.5, 0.5])  # of the trapezoid rule


def at_levels(table: np.ndarray, levels: np.ndarray, q: np.ndarray) -> np.ndarray:
    """`table` is (n, len(levels)) and `q` is (L,) or (n, L). Flat beyond the outer levels."""
    position = np.interp(q, levels, np.arange(len(levels)))
    position = np.broadcast_to(position, (len(table), position.shape[-1]))
    left = np.minimum(position.astype(int), len(levels) - 2)
    low, high = (np.take_along_axis(table, index, axis=1) for index in (left, left + 1))
    # The cap stops rounding from carrying a value past the next level's.
    return np.minimum(low + (position - left) * (high - low), high)


def level_of(table: np.ndarray, levels: np.ndarray, y: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """The level at which each row reaches y. On a flat stretch, `ties` in [0, 1] picks a place."""
    rises, above = np.diff(table, axis=1), y[:, None] - table[:, :-1]
    flat = np.where(above == 0, ties[:, None], above > 0)
    passed = np.divide(above, rises, out=flat, where=rises > 0).clip(0, 1)
    return levels[0] + passed @ np.diff(levels)
