"""Weigh the networks, the rules and a constant effect against each other on held-out rows.

With e the propensity, an arm's mean is m(x) + (arm − e) θ(x). The pooled mean m and the effect θ
get weights of their own, so a smooth baseline can go with a stepped effect. Those of θ come from
the R-loss of Nie and Wager (2021).

Arrays of the learners' means are (learners, arms, folds, n), the networks first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.rules import Rules

_STEPS = 20  # of the grid of weights


class Mix(NamedTuple):
    pooled: np.ndarray  # each learner's weight in m
    effect: np.ndarray  # and in θ; what is left of 1 goes to a constant effect


@dataclass
class Stack:
    rules: list[Rules]  # one set for each fold
    averages: np.ndarray  # (learners, folds): the mean effect on the fold's training rows
    mix: Mix
    fold_mixes: Sequence[Mix] = ()  # each chosen without that fold's rows
    typical_jackknife: float = 0.0

    def means(self, learners: np.ndarray, propensity: np.ndarray, fold: int | None) -> np.ndarray:
        """Each arm's mean, (2, n)."""
        mix = self.mix if fold is None else self.fold_mixes[fold]
        averages = self.averages.mean(1) if fold is None else self.averages[:, fold]
        control, treated = learners.mean(2).swapaxes(0, 1)
        pooled = mix.pooled @ (control + propensity * (treated - control))
        effect = mix.effect @ (treated - control) + (1 - mix.effect.sum()) * (mix.pooled @ averages)
        return pooled + (np.arange(2)[:, None] - propensity) * effect

    def _departures(self, learners: np.ndarray) -> np.ndarray:
        """Each effect less its own average: (learners, folds, n)."""
        return learners[:, 1] - learners[:, 0] - self.averages[:, :, None]

    def jackknife(self, learners: np.ndarray) -> np.ndarray:
        by_fold = np.tensordot(self.mix.effect, self._departures(learners), axes=1)
        return (len(by_fold) - 1) * by_fold.var(0)

    def effect_variance(self, learners: np.ndarray, average_variance: float) -> np.ndarray:
        weight, each = self.mix.effect, self._departures(learners).mean(1)
        disagreement = (weight @ each**2 - (weight @ each) ** 2).clip(0)
        return (
            tuning.AVERAGE_WEIGHT * average_variance
            + tuning.JACKKNIFE_WEIGHT * (self.jackknife(learners) + self.typical_jackknife)
            + tuning.DISAGREEMENT_WEIGHT * disagreement
        )


@cache
def _grid(candidates: int) -> np.ndarray:
    """All sets of weights that sum to 1, in steps."""
    counts = np.array(list(product(range(_STEPS + 1), repeat=candidates)))
    return counts[counts.sum(1) == _STEPS] / _STEPS


def _posterior_weights(
    errors: np.ndarray, prior: Sequence[float], weight: np.ndarray, worth: float
) -> np.ndarray:
    """Their mean under a Dirichlet prior, given each candidate's errors (candidates, n).

    The best weights would be far noisier where the candidates are nearly tied.
    """
    grid = _grid(len(errors))
    squared_error = np.einsum("gi,ij,gj->g", grid, errors * weight @ errors.T, grid)
    log_prior = np.log(grid + 0.5 / _STEPS) @ (np.array(prior) - 1)
    return softmax(log_prior - worth / 2 * np.log(squared_error.clip(1e-12))) @ grid


def _tempered(residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Huber's weights, so that a few far outcomes do not choose for all rows."""
    limit = tuning.huber_limit(len(weight)) * np.sqrt(np.average(residual**2, weights=weight))
    return weight * np.minimum(1, (limit + 1e-12) / (abs(residual) + 1e-12))


def choose_mix(
    held_out: np.ndarray,
    task: Task,
    y: np.ndarray,
    propensity: np.ndarray,
    weight: np.ndarray,
    binary: bool,
) -> Mix:
    """From the learners' held-out means, (learners, arms, n), at the rows that have weight."""
    effects, surprise, worth = held_out[:, 1] - held_out[:, 0], task.d - propensity, weight.sum()
    pooled = held_out[:, 0] + propensity * effects
    errors = y - pooled - surprise * effects.mean(0)
    weight = weight if binary else _tempered(errors.mean(0), weight)
    of_pooled = _posterior_weights(errors, tuning.POOLED_PRIOR, weight, worth)

    # The average effect is taken out, fold by fold: only differences between rows are judged.
    information, residual = weight * surprise**2 + 1e-300, y - of_pooled @ pooled
    residual -= surprise * (weight * surprise @ residual) / information.sum()
    for effect in effects:
        sums = np.bincount(task.fold, information * effect)
        effect -= (sums / np.bincount(task.fold, information))[task.fold]
    errors = np.vstack([residual - surprise * effects, residual])
    return Mix(of_pooled, _posterior_weights(errors, tuning.EFFECT_PRIOR, weight, worth)[:-1])
