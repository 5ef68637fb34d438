"""A second fit for heavy-tailed outcomes, where squared error chases single extreme rows.

It fits the outcome's normal scores and returns to the outcome's units by Duan's smearing.
That is stable, but biased unless the scores' errors have one law in each arm, so the two fits
are weighed against each other on held-out squared error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit, ndtri

from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Gaussian
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import Schedule

_KURTOSIS = 6.0  # in excess of the normal's, in the outcome and in its residuals
_SCORES = np.linspace(-4, 4, 161)


@dataclass
class Ranked:
    path: Path
    smeared: np.ndarray  # (2, scores): each arm's mean outcome at a fitted score
    share: float  # its weight against the plain fit

    def means(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """(2, stages, folds, n)."""
        scores = [self.path.outputs(x, arm, fold)[:, :, 0] for arm in (0, 1)]
        return np.stack([np.interp(scores[arm], _SCORES, self.smeared[arm]) for arm in (0, 1)])


def _smear(y: np.ndarray, score: np.ndarray, errors: np.ndarray) -> np.ndarray:
    order = np.argsort(y)
    spread = np.quantile(errors, (np.arange(2000) + 0.5) / 2000)
    return np.interp(_SCORES[:, None] + spread, score[order], y[order]).mean(1)


def _share(y: np.ndarray, plain: np.ndarray, ranked: np.ndarray) -> float:
    """The posterior chance that the residual's slope on plain − ranked is 0 and not 1.

    The slope's variance is the sandwich's, so a lead that rests on one row counts for little.
    """
    gap = plain - ranked
    size = gap @ gap + 1e-12
    slope = gap @ (y - ranked) / size
    variance = np.sum((gap * (y - (plain + ranked) / 2)) ** 2) / size**2 + 1e-12
    return float(expit(1.0 + (0.5 - slope) / variance))


def fit_ranked(
    tasks: Sequence[Task], paths: Sequence[Path], schedule: Schedule, device: str
) -> dict[int, Ranked]:
    """The second fit for those tasks that need one, by position."""
    plain = {
        i: paths[i].blend @ paths[i].held_out(task)[:, 0]
        for i, task in enumerate(tasks)
        if stats.kurtosis(task.target[:, 0]) > _KURTOSIS
    }
    heavy = [i for i in plain if stats.kurtosis(tasks[i].target[:, 0] - plain[i]) > _KURTOSIS]
    ranks = [(stats.rankdata(tasks[i].target, axis=0) - 0.5) / len(tasks[i].d) for i in heavy]
    scored = [tasks[i]._replace(target=ndtri(rank)) for i, rank in zip(heavy, ranks, strict=True)]
    fitted = {}
    for i, task, path in zip(
        heavy, scored, fit_paths(scored, Gaussian(), schedule, device), strict=True
    ):
        y, score = tasks[i].target[:, 0], task.target[:, 0]
        index = path.blend @ path.held_out(task)[:, 0]
        smeared = np.stack([_smear(y, score, (score - index)[task.d == arm]) for arm in (0, 1)])
        control, treated = (np.interp(index, _SCORES, means) for means in smeared)
        fitted[i] = Ranked(path, smeared, _share(y, plain[i], np.where(task.d, treated, control)))
    return fitted
