"""The residuals that an estimate's variance comes from, and how skewed they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling

_PRIOR_ROWS = 3  # so many extreme rows are needed to show that such rows have small weights


@dataclass(frozen=True)
class Residuals:
    outcome: Outcome
    residual: Floats  # of the completed outcome
    side: Integers  # 0 or 1: the side of the comparison that a row is on
    sampling: Sampling
    leverage: Floats | float = 0.0  # of each row's cluster, in the regression of `balancing`

    @cached_property
    def _noise(self) -> Floats:
        """Each seen outcome's own residual, in units of the outcome's range."""
        weight = np.where(self.outcome.seen, self.outcome.weight, np.inf)
        return self.residual / weight / self._unit

    @property
    def _unit(self) -> float:
        return float(np.ptp(self.outcome.limits)) or 1.0

    def _cell_moments(self, weight: Floats) -> tuple[float, float]:
        """Moments two and three of the mean residual in each cluster and side."""
        cell = 2 * self.sampling.cluster + self.side
        mass = np.bincount(cell, weight)
        totals = np.bincount(cell, weight * self._noise)
        residual, mass = totals[mass > 0] / mass[mass > 0], mass[mass > 0] / mass.sum()
        residual -= mass @ residual
        return float(mass @ residual**2), float(mass @ residual**3)

    def _weight_of_extremes(self, rows: Mask) -> float:
        """The sampling weight of the rows with large residuals, over the usual one; at most 1.

        In a case-control study a further event would have a small weight, and would add little
        variance (compare Korn and Graubard, 1998).
        """
        weight, size = self.sampling.weight[rows], abs(self._noise[rows]) ** 3
        count = size.sum() ** 2 / (size @ size + TINY)
        ratio = weight @ size / (size.sum() + TINY) / weight.mean()
        return min(1.0, float((count * ratio + _PRIOR_ROWS) / (count + _PRIOR_ROWS)))

    def skews(self, riesz: Floats) -> list[float]:
        """For each side, the noise's third moment over its second, in a cluster of the rows used.

        For a binary outcome this follows from the side's mean, even if no event was seen. For any
        other it is taken from both sides, since a small arm's own residuals may show none of it.
        """
        if not (rows := riesz != 0).any():
            return [0.0, 0.0]
        weight, scale = abs(riesz), self._weight_of_extremes(rows)
        second, third = self._cell_moments(weight)
        if not self.outcome.is_binary:
            return [float(scale * self._unit * third / (second + TINY))] * 2
        is_high = self.outcome.values == self.outcome.limits[1]
        centred = self._noise - np.average(self._noise, weights=weight)
        in_rows = np.average(centred**2, weights=weight)
        # Averaging over a cluster leaves this share of the variance.
        kept = second / in_rows if in_rows > 1e-12 else 1.0
        sides = (weight * (self.side == side) for side in (0, 1))
        shares = [one @ is_high / (one.sum() + TINY) for one in sides]
        return [
            float(scale * np.ptp(self.outcome.limits) * (1 - 2 * share) * kept) for share in shares
        ]
