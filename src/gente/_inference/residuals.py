"""The cross-fitted residuals, and how skewed they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gente._base.arrays import TINY, Floats, Integers
from gente._inference.sampling import Sampling


@dataclass(frozen=True)
class Residuals:
    y: Floats
    residual: Floats
    side: Integers  # 0 or 1: the side of the comparison that a row is on
    sampling: Sampling

    @cached_property
    def _cell_moments(self) -> tuple[float, float]:
        """Moments two and three of the mean residual in each cluster and side, in SDs of y."""
        cell = 2 * self.sampling.cluster + self.side
        mass = np.bincount(cell, self.sampling.weight)
        totals = np.bincount(cell, self.sampling.weight * self.residual / self.y.std())
        residual, mass = totals[mass > 0] / mass[mass > 0], mass[mass > 0] / mass.sum()
        residual -= mass @ residual
        return float(mass @ residual**2), float(mass @ residual**3)

    @cached_property
    def _two_valued(self) -> bool:
        return len(np.unique(self.y)) == 2

    def skew(self, weight: Floats) -> float:
        """The noise's third moment over its second, for a cluster of the rows that `weight` picks.

        For a binary outcome this follows from the mean, even if no event was seen. For any other it
        is taken from all rows, since a small arm's own residuals may show none of it.
        """
        second, third = self._cell_moments
        if not self._two_valued:
            return float(self.y.std() * third / (second + TINY))
        share = weight @ (self.y == self.y.max()) / (weight.sum() + TINY)
        in_rows = self.sampling.mean((self.residual - self.sampling.mean(self.residual)) ** 2)
        kept = second * self.y.var() / in_rows if in_rows else 1.0  # of the variance, by averaging
        return float(np.ptp(self.y) * (1 - 2 * share) * kept)
