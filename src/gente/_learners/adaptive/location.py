"""Each arm's outcome regression and propensity score, and the variance of a CATE."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gente._engine.memory import remembered, remembering
from gente._learners.adaptive.cate_variance import CateVariance
from gente._learners.adaptive.heavy_tails import NormalScoresFit
from gente._learners.adaptive.path import Path
from gente._learners.adaptive.propensity import Propensity, log_odds, predict_propensities
from gente._learners.adaptive.stacking import Regressions, Stack
from gente._learners.protocol import Pair
from gente._learners.scaling import Scale


class Predictions(NamedTuple):
    """Rows in standard units, each predicted by the learners that held out its fold."""

    x: np.ndarray
    fold: np.ndarray
    propensities: np.ndarray  # (arms, n)
    means: np.ndarray  # (arms, n)


class HeldOut(NamedTuple):
    """The training rows in standard units, each predicted by learners that did not train on it."""

    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    fold: np.ndarray
    weight: np.ndarray
    propensities: np.ndarray  # (arms, n)
    means: np.ndarray  # (arms, n)

    @property
    def own_mean(self) -> np.ndarray:
        return self.means[self.d, np.arange(len(self.d))]

    def predictions(self) -> Predictions:
        return Predictions(self.x, self.fold, self.propensities, self.means)


@dataclass
class Candidates:
    """The fitted networks, which the stack weighs against the regressions."""

    x_scale: Scale
    y_scale: Scale
    extent: tuple[float, float]  # a range that holds the outcomes seen, in their own units
    bounds: tuple[float, float]  # in standard units; infinite where the outcome has none
    binary: bool
    outcome: Path
    normal_scores: NormalScoresFit | None  # a second opinion, for heavy-tailed outcomes
    propensity: Propensity

    def _blend(self, fold: int | None) -> np.ndarray:
        plain = self.outcome.blend_for(fold)
        if self.normal_scores is None:
            return plain
        share = self.normal_scores.smearing_for(fold).share
        return np.append((1 - share) * plain, share * self.normal_scores.path.blend_for(fold))

    def _networks(self, x: np.ndarray, arms: int, fold: int | None) -> np.ndarray:
        """Every network's mean for each arm: (arms, stages, folds, n)."""
        low, high = self.bounds
        with remembering():  # the arms share a part
            means = np.stack([self.outcome.outputs(x, arm, fold)[:, :, 0] for arm in range(arms)])
        if self.binary:
            means = low + (high - low) * expit(means.astype(float))
        if self.normal_scores is not None:
            means = np.concatenate([means, self.normal_scores.means(x, fold)], axis=1)
        return means

    def learners(
        self, x: np.ndarray, regressions: Regressions, arms: int, fold: int | None
    ) -> np.ndarray:
        """The networks' means and the regressions': (learners, arms, folds, n)."""
        networks = np.tensordot(
            self._blend(fold), self._networks(x, arms, fold).clip(*self.bounds), (0, 1)
        )
        others = regressions.means(self._extended(x, fold), arms, fold)
        return np.concatenate([networks[None], others.clip(*self.bounds)])

    def draws(self, x: np.ndarray, regressions: Regressions, arms: int) -> np.ndarray:
        """The mixed models' posterior draws of each arm's error: (arms, draws, n)."""
        extended = self._extended(x, None)
        return np.hstack([one.mean_errors(extended, arms) for one in regressions.mixed])

    def _extended(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        return np.column_stack([x, log_odds(self.propensities(x, fold))])

    @remembered
    def propensities(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        return predict_propensities(self.propensity, x, fold)


@dataclass
class Location(Candidates):
    stack: Stack
    variance: CateVariance
    shifts: np.ndarray  # added to each arm's mean
    shift_variances: np.ndarray  # (arms, arms): of the gap between two arms' shifts
    fold_shifts: np.ndarray  # (folds, arms), each found without that fold's rows

    @property
    def arms(self) -> int:
        return len(self.shifts)

    @remembered
    def _stacked(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        return self.learners(x, self.stack.regressions, self.arms, fold)

    @remembered
    def means(self, x: np.ndarray) -> np.ndarray:
        """Each arm's mean, (arms, n), in standard units."""
        with remembering():
            means = self.stack.means(self._stacked(x, None), self.propensities(x, None), None)
        return np.clip(means + self.shifts[:, None], *self.bounds)

    def fold_means(self, x: np.ndarray, propensities: np.ndarray, fold: int) -> np.ndarray:
        """Each arm's mean from the learners that held out this fold."""
        means = self.stack.means(self._stacked(x, fold), propensities, fold)
        return np.clip(means.clip(*self.bounds) + self.fold_shifts[fold, :, None], *self.bounds)

    @remembered
    def _draws(self, x: np.ndarray) -> np.ndarray:
        return self.draws(x, self.stack.regressions, self.arms)

    @remembering()
    def cate_variance(self, x: np.ndarray, pair: Pair) -> np.ndarray:
        of_average, constant = self.shift_variances[pair], 1 - self.stack.weights.effect.sum()
        jackknife = self.stack.jackknife(self._stacked(x, None), pair)
        undetected = constant * np.sqrt(x.shape[1]) * of_average
        return self.variance.at(self._draws(x), jackknife, undetected, pair).clip(of_average)
