"""Predict each fold from the others, and finish the model by what those predictions show."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from gente._base.arrays import TINY, chunks
from gente._engine.memory import remembering
from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.cate_variance import CateVariance
from gente._learners.adaptive.location import Candidates, HeldOut, Location, Predictions
from gente._learners.adaptive.stacking import (
    Regressions,
    Stack,
    choose_weights,
    treatment_residuals,
)
from gente._learners.folds import FOLDS
from gente._learners.protocol import by_fold

_CHUNK = 16_384  # rows evaluated at once
_TYPICAL_ROWS = 1000  # enough for the mean of rows' variances


class _FoldPredictions(NamedTuple):
    """Some rows, as one fold's learners see them."""

    rows: np.ndarray
    propensities: np.ndarray  # (arms, rows)
    learners: np.ndarray  # (learners, arms, 1, rows)

    def average_effects(self, task: Task) -> np.ndarray:
        """Each learner's average effect of each arm, with most weight where the arms overlap."""
        d_residual = treatment_residuals(task.d[self.rows], self.propensities)
        information = task.weight[self.rows] * d_residual**2 + TINY
        effects = self.learners[:, :, 0] - self.learners[:, :1, 0]
        return np.sum(information * effects, axis=2) / information.sum(1)


def _floored_inverse(information: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The inverse, with no direction below a tenth of what a trial with these arms would have.

    The floor matters only when the covariates all but determine the treatment.
    """
    in_a_trial = np.diag(sizes) - np.outer(sizes, sizes)
    ratios, axes = eigh((information + information.T) / 2, in_a_trial)
    return axes / ratios.clip(0.1) @ axes.T


def _shifts(rows: HeldOut) -> tuple[np.ndarray, np.ndarray]:
    """Each arm's shift that makes the residuals orthogonal to D − e, and the gaps' variances.

    A penalty that drops a weak confounder biases every effect alike; this removes that bias to
    first order, with weights that stay bounded however poor the overlap.
    """
    share, residual = rows.weight / rows.weight.sum(), rows.y - rows.own_mean
    arms = rows.d == np.arange(len(rows.means))[:, None]
    sizes, d_residual = arms @ share, treatment_residuals(rows.d, rows.propensities)[1:]
    d_residual -= (d_residual @ share)[:, None]
    riesz = _floored_inverse(share * d_residual @ arms[1:].T, sizes[1:]) @ d_residual
    errors = np.vstack([np.zeros(len(share)), riesz * residual])
    gaps, covariance = errors @ share, errors * share @ errors.T / rows.weight.sum()
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    return share @ residual + gaps - sizes @ gaps, variances


def _informative_rows(rows: HeldOut) -> np.ndarray:
    """Each arm's effective size. It is less under heavy tails, where a few rows decide."""
    residual = rows.y - rows.own_mean
    size, second, fourth = (np.bincount(rows.d, rows.weight * residual**k) for k in (0, 2, 4))
    kurtosis = size * fourth / (second**2 + TINY)
    return size / np.sqrt(np.maximum(kurtosis / 3, 1))


def hold_out(
    model: Candidates,
    regressions: Regressions,
    task: Task,
    y: np.ndarray,
    known: np.ndarray | None,
    on: Workers,
) -> tuple[Location, HeldOut]:
    """Stack the candidates and shift their means, and give the out-of-fold predictions too.

    A fold's own shift comes from its learners' training rows. The other folds' held-out residuals
    would not do: their learners have trained on this fold, and carry its outcomes.
    """

    def see(rows: np.ndarray, fold: int) -> _FoldPredictions:
        learners, propensities = [], []
        for some in chunks(rows, _CHUNK):
            with remembering():  # the learners need the propensity scores too
                x = task.x[some]
                learners.append(model.learners(x, regressions, task.arms, fold))
                propensities.append(
                    model.propensities(x, fold) if known is None else known[:, some]
                )
        return _FoldPredictions(rows, np.hstack(propensities), np.concatenate(learners, axis=3))

    own = on.each(lambda fold: see(np.flatnonzero(task.fold == fold), fold), range(FOLDS))
    trained_on = on.each(lambda fold: see(task.training_rows(fold), fold), range(FOLDS))
    order = np.argsort(np.concatenate([seen.rows for seen in own]))
    propensities = np.hstack([seen.propensities for seen in own])[:, order]
    learners = np.concatenate([seen.learners[:, :, 0] for seen in own], axis=2)[:, :, order]

    *fold_weights, weights = (
        choose_weights(learners, task, y, propensities, weight, model.binary)
        for weight in task.weights_without_each_fold()
    )
    averages = np.stack([seen.average_effects(task) for seen in trained_on], axis=2)
    stack = Stack(regressions, averages, weights, fold_weights)

    def predicted(seen: _FoldPredictions, fold: int) -> HeldOut:
        means = stack.means(seen.learners, seen.propensities, fold).clip(*model.bounds)
        given = (values[seen.rows] for values in (task.x, task.d, y, task.fold, task.weight))
        return HeldOut._make([*given, seen.propensities, means])

    means = np.hstack([predicted(seen, fold).means for fold, seen in enumerate(own)])[:, order]
    shifts = np.array([_shifts(predicted(seen, fold))[0] for fold, seen in enumerate(trained_on)])
    held_out = HeldOut(task.x, task.d, y, task.fold, task.weight, propensities, means)
    final, variances = _shifts(held_out)
    typical = task.x[task.training_rows(None, _TYPICAL_ROWS)]
    with remembering():  # both need the propensity scores
        draws = model.draws(typical, regressions, task.arms)
        jackknife = partial(stack.jackknife, model.learners(typical, regressions, task.arms, None))
    location = Location(
        **vars(model),
        stack=stack,
        variance=CateVariance.of(draws, jackknife, _informative_rows(held_out)),
        shifts=final,
        shift_variances=variances,
        fold_shifts=shifts,
    )
    return location, held_out._replace(means=np.clip(means + shifts[task.fold].T, *model.bounds))


def predict_by_fold(
    model: Location, x: np.ndarray, fold: np.ndarray, known: np.ndarray | None, on: Workers
) -> Predictions:
    """What `hold_out` predicts, for rows whose covariates may since have been changed."""
    propensities, means = np.empty((2, model.arms, len(x)))

    @remembering()
    def fill(rows: np.ndarray) -> None:
        own = fold[rows[0]]
        propensities[:, rows] = (
            model.propensities(x[rows], own) if known is None else known[:, rows]
        )
        means[:, rows] = model.fold_means(x[rows], propensities[:, rows], own)

    on.each(fill, by_fold(fold))
    return Predictions(x, fold, propensities, means)
