"""A second fit for heavy-tailed outcomes, where squared error chases single extreme rows.

It fits the outcome's normal scores and returns to the outcome's units by Duan's smearing.
That is stable, but biased unless the scores' errors have one law in each arm, so the two fits
are weighed against each other on held-out squared error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit, ndtri

from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Gaussian
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import Schedule

_KURTOSIS = 6.0  # in excess of the normal's, in the outcome and in its residuals
_SCORES = np.linspace(-4, 4, 161)


class Smearing(NamedTuple):
    means: np.ndarray  # (2, scores): each arm's mean outcome at a fitted score
    share: float  # its weight against the plain fit


@dataclass
class Ranked:
    path: Path
    smearing: Smearing
    fold_smearings: Sequence[Smearing] = ()  # each found without that fold's rows

    def smearing_for(self, fold: int | None) -> Smearing:
        return self.smearing if fold is None else self.fold_smearings[fold]

    def means(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """(2, stages, folds, n)."""
        scores = [self.path.outputs(x, arm, fold)[:, :, 0] for arm in (0, 1)]
        means = self.smearing_for(fold).means
        return np.stack([np.interp(scores[arm], _SCORES, means[arm]) for arm in (0, 1)])


def _spread(errors: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles of the errors."""
    order = np.argsort(errors)
    levels = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    return np.interp((np.arange(2000) + 0.5) / 2000, levels, errors[order])


def _share(y: np.ndarray, plain: np.ndarray, ranked: np.ndarray, weight: np.ndarray) -> float:
    """The posterior chance that the residual's slope on plain − ranked is 0 and not 1.

    The slope's variance is the sandwich's, so a lead that rests on one row counts for little.
    """
    gap = weight * (plain - ranked)
    size = gap @ (plain - ranked) + 1e-12
    slope = gap @ (y - ranked) / size
    variance = np.sum((gap * (y - (plain + ranked) / 2)) ** 2) / size**2 + 1e-12
    return float(expit(1.0 + (0.5 - slope) / variance))


def _smearing(values: np.ndarray, d: np.ndarray, weight: np.ndarray) -> Smearing:
    """`values` are the outcome, its plain fit, its score and its fitted score."""
    kept = weight > 0
    (y, plain, score, index), d, weight = values[:, kept], d[kept], weight[kept]
    order = np.argsort(y)
    spreads = [_spread((score - index)[d == arm], weight[d == arm]) for arm in (0, 1)]
    means = np.stack(
        [np.interp(_SCORES[:, None] + s, score[order], y[order]).mean(1) for s in spreads]
    )
    control, treated = (np.interp(index, _SCORES, own) for own in means)
    return Smearing(means, _share(y, plain, np.where(d, treated, control), weight))


def _held_out(path: Path, task: Task) -> np.ndarray:
    return path.blend @ path.held_out(task)[:, 0]


def _normal_scores(task: Task) -> Task:
    return task._replace(target=ndtri((stats.rankdata(task.target, axis=0) - 0.5) / len(task.d)))


def fit_ranked(
    tasks: Sequence[Task], paths: Sequence[Path], schedule: Schedule, device: str
) -> dict[int, Ranked]:
    """The second fit for those tasks that need one, by position."""
    plain = {
        i: _held_out(paths[i], task)
        for i, task in enumerate(tasks)
        if stats.kurtosis(task.target[:, 0]) > _KURTOSIS
    }
    heavy = [i for i in plain if stats.kurtosis(tasks[i].target[:, 0] - plain[i]) > _KURTOSIS]
    scored, fitted = [_normal_scores(tasks[i]) for i in heavy], {}
    second = fit_paths(scored, Gaussian(), schedule, device)
    for i, task, path in zip(heavy, scored, second, strict=True):
        values = np.stack(
            [tasks[i].target[:, 0], plain[i], task.target[:, 0], _held_out(path, task)]
        )
        *by_fold, whole = (_smearing(values, task.d, w) for w in task.weights_without_each_fold())
        fitted[i] = Ranked(path, whole, by_fold)
    return fitted
