"""Standard units, so that results follow any change of units, origin or sign."""

from typing import NamedTuple

import numpy as np

_X_LIMIT = 6.0  # standard deviations; a stray covariate value must not steer the fit


class Scale(NamedTuple):
    centre: np.ndarray
    unit: np.ndarray  # signed, so that a column's longer tail points up

    def apply(self, values: np.ndarray) -> np.ndarray:
        # Rounding absorbs the last-digit noise that a change of units leaves behind.
        return np.round((values - self.centre) / self.unit * 2**16) / 2**16

    def undo(self, values: np.ndarray) -> np.ndarray:
        return self.centre + self.unit * values


def is_binary(column: np.ndarray) -> bool:
    return bool(np.all((column == column.min()) | (column == column.max())))


def _unit(column: np.ndarray, indicator_width: bool) -> float:
    width = np.ptp(column)
    if width == 0:
        return np.inf  # a constant column taught nothing, so it stays at zero
    z = (column - column.mean()) / width
    spread = z.std()
    skew = np.mean((z / spread) ** 3)
    sign = np.sign(skew if abs(skew) > 1e-6 else z[np.argmax(abs(z) > 1e-6)])
    # A rare indicator's SD is tiny, and dividing by it would make the indicator look important.
    return sign * width * (0.5 if indicator_width and is_binary(column) else spread)


def covariate_scale(x: np.ndarray) -> Scale:
    return Scale(x.mean(0), np.array([_unit(np.ascontiguousarray(c), True) for c in x.T]))


def outcome_scale(y: np.ndarray) -> Scale:
    return Scale(np.array(y.mean()), np.array(_unit(y, False)))


def standard_covariates(scale: Scale, x: np.ndarray) -> np.ndarray:
    return scale.apply(x).clip(-_X_LIMIT, _X_LIMIT).astype(np.float32)


def evident_bounds(y: np.ndarray) -> tuple[float, float]:
    """Bounds that the standardised outcome evidently has, else infinite ones.

    A floor shows as values crowding the minimum (zeros, or strong skew); a ceiling as a point
    mass at the maximum.
    """
    low, high = np.quantile(y, [0.05, 0.95])
    floor = y.min() if low - y.min() <= 0.03 * (high - low) else -np.inf
    ceiling = y.max() if high == y.max() or is_binary(y) else np.inf
    return float(floor), float(ceiling)
