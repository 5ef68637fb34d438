"""The mean outcome under each arm, its chance, and an effect's variance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gente._learners.adaptive.assignment import Assignment, chances_from
from gente._learners.adaptive.path import Path
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.scaling import Scale
from gente._learners.adaptive.stacking import Pair, Stack
from gente._learners.adaptive.tails import Ranked
from gente._learners.adaptive.tuning import FOLDS


class Predictions(NamedTuple):
    """Rows in standard units, each predicted by the learners that held out its fold."""

    x: np.ndarray
    fold: np.ndarray
    chances: np.ndarray  # (arms, n)
    means: np.ndarray  # (arms, n)


class HeldOut(NamedTuple):
    """The training rows in standard units, each predicted by learners that did not train on it."""

    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    fold: np.ndarray
    weight: np.ndarray
    chances: np.ndarray  # (arms, n)
    means: np.ndarray  # (arms, n)

    @property
    def own_mean(self) -> np.ndarray:
        return self.means[self.d, np.arange(len(self.d))]

    def predictions(self) -> Predictions:
        return Predictions(self.x, self.fold, self.chances, self.means)


@dataclass
class Location:
    x_scale: Scale
    y_scale: Scale
    extent: tuple[float, float]  # the least and greatest outcome seen, in its own units
    bounds: tuple[float, float]  # in standard units; infinite where the outcome has none
    binary: bool
    outcome: Path
    ranked: Ranked | None  # a second opinion, for heavy-tailed outcomes
    assignment: Assignment
    stack: Stack | None  # models saved in formats 1 and 2 have the networks alone
    shifts: np.ndarray  # added to each arm's mean
    shift_variances: np.ndarray  # (arms, arms): of the gap between two arms' shifts
    fold_shifts: np.ndarray | None = None  # (folds, arms), each found without that fold's rows

    @property
    def arms(self) -> int:
        return len(self.shifts)

    def _blend(self, fold: int | None) -> np.ndarray:
        plain = self.outcome.blend_for(fold)
        if self.ranked is None:
            return plain
        share = self.ranked.smearing_for(fold).share
        return np.append((1 - share) * plain, share * self.ranked.path.blend_for(fold))

    def _networks(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """Every network's mean for each arm: (arms, stages, folds, n)."""
        low, high = self.bounds
        means = np.stack([self.outcome.outputs(x, arm, fold)[:, :, 0] for arm in range(self.arms)])
        if self.binary:
            means = low + (high - low) * expit(means.astype(float))
        if self.ranked is not None:
            means = np.concatenate([means, self.ranked.means(x, fold)], axis=1)
        return means

    def learners(self, x: np.ndarray, rules: list[Rules], fold: int | None) -> np.ndarray:
        """The networks' means and the rules': (2 learners, arms, folds, n)."""
        networks = np.tensordot(
            self._blend(fold), self._networks(x, fold).clip(*self.bounds), (0, 1)
        )
        chosen = rules if fold is None else [rules[fold]]
        stepped = np.stack([one.means(x, self.arms) for one in chosen], axis=1)
        return np.stack([networks, stepped.clip(*self.bounds)])

    def means(self, x: np.ndarray) -> np.ndarray:
        """Each arm's mean, (arms, n), in standard units."""
        if self.stack is None:
            return np.clip(self._blend(None) @ self._shifted_networks(x).mean(2), *self.bounds)
        means = self.stack.means(self.learners(x, self.stack.rules, None), self.chances(x), None)
        return np.clip(means + self.shifts[:, None], *self.bounds)

    def fold_means(self, x: np.ndarray, chances: np.ndarray, fold: int) -> np.ndarray:
        """The same, from the learners that held out this fold."""
        assert self.stack is not None and self.fold_shifts is not None
        means = self.stack.means(self.learners(x, self.stack.rules, fold), chances, fold)
        return np.clip(means.clip(*self.bounds) + self.fold_shifts[fold, :, None], *self.bounds)

    def chances(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        return chances_from(self.assignment, x, fold)

    def effect_variance(self, x: np.ndarray, pair: Pair) -> np.ndarray:
        if self.stack is None:
            return self._variance_of_networks(x) + self.shift_variances[pair]
        learners = self.learners(x, self.stack.rules, None)
        return self.stack.effect_variance(learners, pair, self.shift_variances[pair])

    # The two methods below serve models without a stack.

    def _shifted_networks(self, x: np.ndarray) -> np.ndarray:
        return np.clip(self._networks(x, None) + self.shifts[:, None, None, None], *self.bounds)

    def _variance_of_networks(self, x: np.ndarray) -> np.ndarray:
        """The jackknife over folds, plus the stages' disagreement."""
        effects = np.diff(self._shifted_networks(x), axis=0)[0]  # (stages, folds, n)
        blend, each = self._blend(None), effects.mean(1)
        weight = np.sqrt(blend)
        spread = (FOLDS - 1) * effects.var(1) + (each - blend @ each) ** 2
        return weight @ spread / weight.sum()
