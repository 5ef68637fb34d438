"""Weigh the networks, the regressions and a constant effect against each other on held-out rows.

With e the propensity scores and θ their effects against the control, arm k's mean is m(x) + θₖ(x) −
Σ e θ(x). The marginal mean m and the effects get weights of their own, so a smooth baseline can go
with a stepped effect. Those of θ come from the R-loss of Nie and Wager (2021).

Arrays of the learners' means are (learners, arms, folds, n), the networks first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from gente._base.arrays import TINY
from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.rules import Rules
from gente._learners.protocol import Pair

_STEPS = 20  # of the grid of weights


class Regressions(NamedTuple):
    """Each fold's sums of rules, on the covariates and the log-odds of treatment."""

    mixed: list[Rules]
    separate_arms: list[Rules]  # empty unless an arm is scarce

    def means(self, x: np.ndarray, arms: int, fold: int | None) -> np.ndarray:
        """(learners, arms, folds, n), or with one fold's models alone."""
        chosen = slice(None) if fold is None else slice(fold, fold + 1)
        means = [[one.means(x, arms) for one in own[chosen]] for own in self if own]
        return np.swapaxes(means, 1, 2)


class StackWeights(NamedTuple):
    marginal: np.ndarray  # each learner's weight in m
    effect: np.ndarray  # and in θ; what is left of 1 goes to a constant effect


@dataclass
class Stack:
    regressions: Regressions
    averages: np.ndarray  # (learners, arms, folds): the mean effect on the fold's training rows
    weights: StackWeights
    fold_weights: Sequence[StackWeights]  # each chosen without that fold's rows

    def means(self, learners: np.ndarray, propensities: np.ndarray, fold: int | None) -> np.ndarray:
        """Each arm's mean, (arms, n)."""
        weights = self.weights if fold is None else self.fold_weights[fold]
        averages = self.averages.mean(2) if fold is None else self.averages[:, :, fold]
        means = learners.mean(2)
        marginal = weights.marginal @ _marginal(means, propensities)
        constant = (1 - weights.effect.sum()) * (weights.marginal @ averages)
        effects = np.tensordot(weights.effect, means - means[:, :1], axes=1) + constant[:, None]
        return marginal + effects - np.sum(propensities * effects, axis=0)

    def departures(self, learners: np.ndarray, pair: Pair) -> np.ndarray:
        """Each effect less its own average: (learners, folds, n)."""
        first, second = (learners[:, arm] - self.averages[:, arm, :, None] for arm in pair)
        return second - first

    def jackknife(self, learners: np.ndarray, pair: Pair) -> np.ndarray:
        by_fold = np.tensordot(self.weights.effect, self.departures(learners, pair), axes=1)
        return (len(by_fold) - 1) * by_fold.var(0)


def _marginal(means: np.ndarray, propensities: np.ndarray) -> np.ndarray:
    """From (learners, arms, n) to (learners, n)."""
    return means[:, 0] + np.sum(propensities * (means - means[:, :1]), axis=1)


def treatment_residuals(d: np.ndarray, propensities: np.ndarray) -> np.ndarray:
    """Each arm's indicator less its propensity score: (arms, n)."""
    return (d == np.arange(len(propensities))[:, None]) - propensities


@cache
def _grid(candidates: int) -> np.ndarray:
    """All sets of weights that sum to 1, in steps."""
    cuts = np.array(list(combinations_with_replacement(range(_STEPS + 1), candidates - 1)))
    return np.diff(cuts, prepend=0, append=_STEPS) / _STEPS


def _posterior_weights(
    errors: np.ndarray, prior: Sequence[float], weight: np.ndarray, effective_size: float
) -> np.ndarray:
    """Their mean under a Dirichlet prior, given each candidate's errors (candidates, n).

    The best weights would be far noisier where the candidates are nearly tied.
    """
    grid = _grid(len(errors))
    squared_error = np.einsum("gi,ij,gj->g", grid, errors * weight @ errors.T, grid)
    log_prior = np.log(grid + 0.5 / _STEPS) @ (np.array(prior) - 1)
    return softmax(log_prior - effective_size / 2 * np.log(squared_error.clip(1e-12))) @ grid


def _tempered(residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Huber's weights, so that a few far outcomes do not choose for all rows."""
    limit = tuning.huber_limit(len(weight)) * np.sqrt(np.average(residual**2, weights=weight))
    return weight * np.minimum(1, (limit + 1e-12) / (abs(residual) + 1e-12))


def choose_weights(
    held_out: np.ndarray,
    task: Task,
    y: np.ndarray,
    propensities: np.ndarray,
    weight: np.ndarray,
    binary: bool,
) -> StackWeights:
    """From the learners' held-out means, (learners, arms, n), at the rows that have weight."""
    effects = held_out[:, 1:] - held_out[:, :1]
    d_residual = treatment_residuals(task.d, propensities)[1:]
    marginal, effective_size = _marginal(held_out, propensities), weight.sum()
    errors = y - marginal - np.sum(d_residual * effects.mean(0), axis=0)
    weight = weight if binary else _tempered(errors.mean(0), weight)
    prior = tuning.CANDIDATE_PRIOR[: len(held_out)]
    of_marginal = _posterior_weights(errors, prior, weight, effective_size)

    # The average effects are taken out, fold by fold: only differences between rows are judged.
    residual, weighted = y - of_marginal @ marginal, weight * d_residual
    residual -= np.linalg.lstsq(weighted @ d_residual.T, weighted @ residual)[0] @ d_residual
    for own in effects:
        for effect, information in zip(own, weighted * d_residual + TINY, strict=True):
            sums = np.bincount(task.fold, information * effect)
            effect -= (sums / np.bincount(task.fold, information))[task.fold]
    errors = np.vstack([residual - np.sum(d_residual * effects, axis=1), residual])
    with_constant = *prior, tuning.CONSTANT_PRIOR
    of_effect = _posterior_weights(errors, with_constant, weight, effective_size)
    return StackWeights(of_marginal, of_effect[:-1])
