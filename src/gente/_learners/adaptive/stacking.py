"""Weigh the networks, the rules and a constant effect against each other on held-out rows.

With e the arms' chances and θ their effects against the control, arm k's mean is m(x) + θₖ(x) −
Σ e θ(x). The pooled mean m and the effects get weights of their own, so a smooth baseline can go
with a stepped effect. Those of θ come from the R-loss of Nie and Wager (2021).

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

Pair = tuple[int, int]  # an effect is the second arm's mean less the first's


class Mix(NamedTuple):
    pooled: np.ndarray  # each learner's weight in m
    effect: np.ndarray  # and in θ; what is left of 1 goes to a constant effect


@dataclass
class Stack:
    rules: list[Rules]  # one set for each fold
    averages: np.ndarray  # (learners, arms, folds): the mean effect on the fold's training rows
    mix: Mix
    fold_mixes: Sequence[Mix]  # each chosen without that fold's rows
    typical_jackknife: np.ndarray  # (arms, arms)

    def means(self, learners: np.ndarray, chances: np.ndarray, fold: int | None) -> np.ndarray:
        """Each arm's mean, (arms, n)."""
        mix = self.mix if fold is None else self.fold_mixes[fold]
        averages = self.averages.mean(2) if fold is None else self.averages[:, :, fold]
        means = learners.mean(2)
        pooled = mix.pooled @ _pooled(means, chances)
        constant = (1 - mix.effect.sum()) * (mix.pooled @ averages)
        effects = np.tensordot(mix.effect, means - means[:, :1], axes=1) + constant[:, None]
        return pooled + effects - np.sum(chances * effects, axis=0)

    def _departures(self, learners: np.ndarray, pair: Pair) -> np.ndarray:
        """Each effect less its own average: (learners, folds, n)."""
        first, second = (learners[:, arm] - self.averages[:, arm, :, None] for arm in pair)
        return second - first

    def jackknife(self, learners: np.ndarray, pair: Pair) -> np.ndarray:
        by_fold = np.tensordot(self.mix.effect, self._departures(learners, pair), axes=1)
        return (len(by_fold) - 1) * by_fold.var(0)

    def effect_variance(self, learners: np.ndarray, pair: Pair, of_average: float) -> np.ndarray:
        weight, each = self.mix.effect, self._departures(learners, pair).mean(1)
        disagreement = (weight @ each**2 - (weight @ each) ** 2).clip(0)
        jackknife = self.jackknife(learners, pair) + self.typical_jackknife[pair]
        return (
            tuning.AVERAGE_WEIGHT * of_average
            + tuning.JACKKNIFE_WEIGHT * jackknife
            + tuning.DISAGREEMENT_WEIGHT * disagreement
        )


def _pooled(means: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """From (learners, arms, n) to (learners, n)."""
    return means[:, 0] + np.sum(chances * (means - means[:, :1]), axis=1)


def surprises(d: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Each arm's indicator less its chance: (arms, n)."""
    return (d == np.arange(len(chances))[:, None]) - chances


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
    chances: np.ndarray,
    weight: np.ndarray,
    binary: bool,
) -> Mix:
    """From the learners' held-out means, (learners, arms, n), at the rows that have weight."""
    effects, surprise = held_out[:, 1:] - held_out[:, :1], surprises(task.d, chances)[1:]
    pooled, worth = _pooled(held_out, chances), weight.sum()
    errors = y - pooled - np.sum(surprise * effects.mean(0), axis=0)
    weight = weight if binary else _tempered(errors.mean(0), weight)
    of_pooled = _posterior_weights(errors, tuning.POOLED_PRIOR, weight, worth)

    # The average effects are taken out, fold by fold: only differences between rows are judged.
    residual, weighted = y - of_pooled @ pooled, weight * surprise
    residual -= np.linalg.lstsq(weighted @ surprise.T, weighted @ residual)[0] @ surprise
    for own in effects:
        for effect, information in zip(own, weighted * surprise + 1e-300, strict=True):
            sums = np.bincount(task.fold, information * effect)
            effect -= (sums / np.bincount(task.fold, information))[task.fold]
    errors = np.vstack([residual - np.sum(surprise * effects, axis=1), residual])
    return Mix(of_pooled, _posterior_weights(errors, tuning.EFFECT_PRIOR, weight, worth)[:-1])
