"""A second fit for heavy-tailed outcomes, where squared error chases single extreme rows.

It fits the outcome's normal scores and returns to the outcome's units by Duan's smearing.
That is stable, but biased unless the scores' errors have one distribution within each arm, so the
two fits are weighed against each other on held-out squared error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import expit, ndtri

from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Gaussian
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import Schedule
from gente._learners.folds import FOLDS

_KURTOSIS = 6.0  # in excess of the normal's, in the outcome and in its residuals
_SCORES = np.linspace(-4, 4, 161)


class Smearing(NamedTuple):
    means: np.ndarray  # (arms, scores): each arm's mean outcome at a fitted score
    share: float  # its weight against the plain fit


@dataclass
class NormalScoresFit:
    path: Path
    smearing: Smearing
    fold_smearings: Sequence[Smearing]  # each found without that fold's rows

    def smearing_for(self, fold: int | None) -> Smearing:
        return self.smearing if fold is None else self.fold_smearings[fold]

    def means(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """(arms, stages, folds, n)."""
        return np.stack(
            [
                np.interp(self.path.outputs(x, arm, fold)[:, :, 0], _SCORES, means)
                for arm, means in enumerate(self.smearing_for(fold).means)
            ]
        )


def _spread(errors: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles of the errors."""
    order = np.argsort(errors)
    levels = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    return np.interp((np.arange(2000) + 0.5) / 2000, levels, errors[order])


def _share(y: np.ndarray, plain: np.ndarray, smeared: np.ndarray, weight: np.ndarray) -> float:
    """The posterior probability that the residual's slope on the fits' gap is 0 and not 1.

    The slope's variance is the sandwich's, so a lead that rests on one row counts for little.
    """
    gap = weight * (plain - smeared)
    size = gap @ (plain - smeared) + 1e-12
    slope = gap @ (y - smeared) / size
    variance = np.sum((gap * (y - (plain + smeared) / 2)) ** 2) / size**2 + 1e-12
    return float(expit(1.0 + (0.5 - slope) / variance))


def _smeared_means(y: np.ndarray, scored: Task, rows: np.ndarray, index: np.ndarray) -> np.ndarray:
    """From these rows, whose fitted scores are `index`."""
    y, score, d, weight = y[rows], scored.target[rows, 0], scored.d[rows], scored.weight[rows]
    order = np.argsort(y)
    spreads = [_spread((score - index)[d == arm], weight[d == arm]) for arm in range(scored.arms)]
    return np.stack(
        [np.interp(_SCORES[:, None] + s, score[order], y[order]).mean(1) for s in spreads]
    )


def _smeared_fit(
    y: np.ndarray, plain: np.ndarray, scored: Task, path: Path, on: Workers
) -> NormalScoresFit:
    """A fold's smearing comes from its networks' training rows, so it owes nothing to its own."""
    index, means = _held_out(path, scored, on), []
    for fold in range(FOLDS):
        rows = scored.training_rows(fold)
        fitted = [path.blended(scored.x[rows], arm, fold)[0, 0] for arm in range(scored.arms)]
        means.append(_smeared_means(y, scored, rows, np.choose(scored.d[rows], fitted)))
    rows = np.flatnonzero(scored.weight > 0)
    means.append(_smeared_means(y, scored, rows, index[rows]))
    smearings = []
    for own, weight in zip(means, scored.weights_without_each_fold(), strict=True):
        smeared = np.choose(scored.d, [np.interp(index, _SCORES, arm) for arm in own])
        smearings.append(Smearing(own, _share(y, plain, smeared, weight)))
    return NormalScoresFit(path, smearings[-1], smearings[:-1])


def _held_out(path: Path, task: Task, on: Workers) -> np.ndarray:
    return path.blend @ path.held_out(task, on)[:, 0]


def _normal_scores(task: Task) -> Task:
    return task._replace(
        target=ndtri((scipy.stats.rankdata(task.target, axis=0) - 0.5) / len(task.d))
    )


def _is_heavy(task: Task, path: Path) -> bool:
    """Judged on all folds' networks: a held-out miss at extreme covariates is no heavy noise."""
    if scipy.stats.kurtosis(task.target[:, 0]) <= _KURTOSIS:
        return False
    rows = task.training_rows(None)
    fitted = [path.blended(task.x[rows], arm).mean((0, 1)) for arm in range(task.arms)]
    return scipy.stats.kurtosis(task.target[rows, 0] - np.choose(task.d[rows], fitted)) > _KURTOSIS


def fit_normal_scores(
    tasks: Sequence[Task], paths: Sequence[Path], schedule: Schedule, on: Workers
) -> dict[int, NormalScoresFit]:
    """The second fit for those tasks that need one, by position."""
    heavy = [i for i, task in enumerate(tasks) if _is_heavy(task, paths[i])]
    scored = [_normal_scores(tasks[i]) for i in heavy]
    second = fit_paths(scored, Gaussian(), schedule, on)
    return {
        i: _smeared_fit(tasks[i].target[:, 0], _held_out(paths[i], tasks[i], on), task, path, on)
        for i, task, path in zip(heavy, scored, second, strict=True)
    }
