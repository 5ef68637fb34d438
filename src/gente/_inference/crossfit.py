"""The training rows with their held-out predictions: all that inference is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gente._inference.noise import Noise
from gente._inference.sampling import Sampling


def bounded(propensity: np.ndarray, treated_share: float) -> np.ndarray:
    """An estimated propensity, kept from giving one row an overwhelming inverse weight."""
    low, high = min(0.01, treated_share / 10), 1 - min(0.01, (1 - treated_share) / 10)
    return propensity.clip(low, high)


@dataclass(frozen=True)
class CrossFit:
    """Each row is predicted by learners that did not train on it, nor on its cluster.

    Two arms are compared. Rows of any other arm stand for the population too, but their outcomes
    are not used: they have `d` = 0, and no `presence`.
    """

    y: np.ndarray
    d: np.ndarray
    fold: np.ndarray
    propensity: np.ndarray  # of the treated arm, given that a row is in one of the two
    means: np.ndarray  # (2, n): control, then treated
    sampling: Sampling
    known: bool = False  # whether the propensity is the design's own
    presence: np.ndarray | float = 1.0  # 1 over the chance of either arm, for a row that is in one

    @cached_property
    def compared(self) -> np.ndarray:
        return np.broadcast_to(np.greater(self.presence, 0), len(self.y))

    @cached_property
    def effect(self) -> np.ndarray:
        return self.means[1] - self.means[0]

    @cached_property
    def residual(self) -> np.ndarray:
        return (self.y - np.where(self.d == 1, self.means[1], self.means[0])) * self.compared

    @cached_property
    def pooled(self) -> np.ndarray:
        """The mean outcome given the covariates alone."""
        return self.means[0] + self.propensity * self.effect

    @cached_property
    def overlaps(self) -> bool:
        """Whether each arm has a row that could have been in the other."""
        return len(np.unique(self.d[self.propensity != self.d])) == 2

    @cached_property
    def testable(self) -> bool:
        """Two arms among several can have one outcome throughout."""
        return self.overlaps and bool(np.ptp(self.y))

    @cached_property
    def chance(self) -> np.ndarray:
        """The propensity that inverse weights are formed from."""
        treated_share = self.d[self.compared].mean()
        return self.propensity if self.known else bounded(self.propensity, treated_share)

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.y, self.residual, self.d, self.sampling)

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

    def without_other_arms(self) -> "CrossFit":
        """Among these rows, the comparison is an ordinary one of two arms."""
        rows = self.compared
        given = (values[..., rows] for values in (self.y, self.d, self.fold, self.propensity))
        y, d, fold, propensity = given
        return CrossFit(
            y, d, fold, propensity, self.means[:, rows], self.sampling.of(rows), self.known
        )


class ManyArms(NamedTuple):
    """The same rows, with a mean and a chance for each of any number of arms."""

    y: np.ndarray
    d: np.ndarray
    fold: np.ndarray
    chances: np.ndarray  # (arms, n)
    means: np.ndarray  # (arms, n)
    sampling: Sampling
    known: bool

    def between(self, control: int, treated: int) -> CrossFit:
        compared = np.isin(self.d, (control, treated))
        either = self.chances[control] + self.chances[treated] + 1e-300
        floor = 0 if self.known else min(0.01, compared.mean() / 10)
        return CrossFit(
            y=self.y,
            d=(self.d == treated).astype(int),
            fold=self.fold,
            propensity=self.chances[treated] / either,
            means=self.means[[control, treated]],
            sampling=self.sampling,
            known=self.known,
            presence=compared / either.clip(floor),
        )
