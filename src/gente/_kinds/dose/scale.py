"""The scale on which a dose is symmetric. A response is usually smoother on that scale too."""

from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats
from gente._base.disclosure import just_past

_SKEWED = 0.5  # a dose with less skewness than this is used as it is
# Where the logarithm's origin may lie: this far beyond the nearest dose, in SDs of the dose.
_DISTANCES = np.logspace(-4, 1, 61)
_MOST_ROWS = 20_000  # are enough to find the origin


class DoseScale(NamedTuple):
    """u = sign × log(sign × (dose − origin)), which goes on as a line beyond the doses seen."""

    sign: int = 0  # that of the dose's skewness. With 0, u is the dose itself
    origin: float = 0.0
    low: float = 0.0
    high: float = 0.0

    def derivative(self, dose: Floats) -> Floats:
        if not self.sign:
            return np.ones(len(dose))
        return 1 / abs(dose.clip(self.low, self.high) - self.origin)

    def apply(self, dose: Floats) -> Floats:
        if not self.sign:
            return dose
        within = dose.clip(self.low, self.high)
        beyond = (dose - within) * self.derivative(dose)
        return self.sign * np.log(abs(within - self.origin)) + beyond


def _skewness(values: Floats) -> Floats:
    centred = values - values.mean(0)
    return np.mean((centred / centred.std(0)) ** 3, axis=0)


def symmetric_scale(dose: Floats) -> DoseScale:
    """For a skewed dose, the shifted logarithm that has the least skewness."""
    if not np.ptp(dose) or abs(skewness := _skewness(dose)) < _SKEWED:
        return DoseScale()
    sign = int(np.sign(skewness))
    turned = np.sort(sign * dose)[:: -(-len(dose) // _MOST_ROWS)]
    origins = turned[0] - _DISTANCES * dose.std()
    best = origins[abs(_skewness(np.log(turned[:, None] - origins))).argmin()]
    # With the origin among the values, rounding an end outwards stops short of it.
    known = np.append(dose, origin := float(sign * best))
    return DoseScale(
        sign, origin, just_past(dose.min(), -1, known), just_past(dose.max(), 1, known)
    )
