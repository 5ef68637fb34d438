"""The training rows with their held-out predictions: all that inference is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gente._inference.sampling import Sampling


def bounded(propensity: np.ndarray, treated_share: float) -> np.ndarray:
    """An estimated propensity, kept from giving one row an overwhelming inverse weight."""
    low, high = min(0.01, treated_share / 10), 1 - min(0.01, (1 - treated_share) / 10)
    return propensity.clip(low, high)


@dataclass(frozen=True)
class CrossFit:
    """Each row is predicted by learners that did not train on it, nor on its cluster."""

    y: np.ndarray
    d: np.ndarray
    fold: np.ndarray
    propensity: np.ndarray
    means: np.ndarray  # (2, n): control, then treated
    sampling: Sampling
    known: bool = False  # whether the propensity is the design's own

    @cached_property
    def effect(self) -> np.ndarray:
        return self.means[1] - self.means[0]

    @cached_property
    def residual(self) -> np.ndarray:
        return self.y - np.where(self.d == 1, self.means[1], self.means[0])

    @cached_property
    def pooled(self) -> np.ndarray:
        """The mean outcome given the covariates alone."""
        return self.means[0] + self.propensity * self.effect

    @cached_property
    def overlaps(self) -> bool:
        """Whether each arm has a row that could have been in the other."""
        return len(np.unique(self.d[self.propensity != self.d])) == 2

    @cached_property
    def chance(self) -> np.ndarray:
        """The propensity that inverse weights are formed from."""
        return self.propensity if self.known else bounded(self.propensity, self.d.mean())

    @cached_property
    def _cell_moments(self) -> tuple[float, float]:
        """Moments two and three of the mean residual in each cluster and arm, in SDs of y."""
        cell = 2 * self.sampling.cluster + self.d
        mass = np.bincount(cell, self.sampling.weight)
        totals = np.bincount(cell, self.sampling.weight * self.residual / self.y.std())
        residual, mass = totals[mass > 0] / mass[mass > 0], mass[mass > 0] / mass.sum()
        residual -= mass @ residual
        return float(mass @ residual**2), float(mass @ residual**3)

    @cached_property
    def _two_valued(self) -> bool:
        return len(np.unique(self.y)) == 2

    def skew(self, weight: np.ndarray) -> float:
        """The noise's third moment over its second, for a cluster of the rows that `weight` picks.

        A two-valued outcome's follows from its mean there, even if no event was seen. Any other's
        is taken from all rows, since a small arm's own residuals may show none of it.
        """
        second, third = self._cell_moments
        if not self._two_valued:
            return float(self.y.std() * third / (second + 1e-300))
        share = weight @ (self.y == self.y.max()) / (weight.sum() + 1e-300)
        in_rows = self.sampling.mean((self.residual - self.sampling.mean(self.residual)) ** 2)
        kept = second * self.y.var() / in_rows if in_rows else 1.0  # of the variance, by averaging
        return float(np.ptp(self.y) * (1 - 2 * share) * kept)

    @cached_property
    def standing(self) -> np.ndarray:
        """Each row's place, from 0 to 1, in the order of predicted effects.

        It is taken within the row's fold, since a fold's own offset says nothing of the row.
        Ties fall at random, since the file may be sorted by outcome.
        """
        places, ties = np.empty(len(self.y)), np.random.default_rng(0).random(len(self.y))
        for fold in np.unique(self.fold):
            rows = np.flatnonzero(self.fold == fold)
            rows = rows[np.lexsort([ties[rows], self.effect[rows]])]
            weight = self.sampling.weight[rows]
            places[rows] = (weight.cumsum() - weight / 2) / weight.sum()
        return places
