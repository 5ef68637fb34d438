"""Predict each fold from the others, and finish the model by what those predictions show."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from gente._engine.machine import Machine
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.stacking import Stack, choose_mix, surprises
from gente._learners.adaptive.tuning import FOLDS

_CHUNK = 16_384  # rows evaluated at once
_TYPICAL_ROWS = 1000  # enough for the mean of rows' variances


class _Seen(NamedTuple):
    """Some rows, as one fold's learners see them."""

    rows: np.ndarray
    chances: np.ndarray  # (arms, rows)
    learners: np.ndarray  # (learners, arms, 1, rows)

    def average_effects(self, task: Task) -> np.ndarray:
        """Each learner's for each arm, with most weight where the arms overlap."""
        surprise = surprises(task.d[self.rows], self.chances)
        information = task.weight[self.rows] * surprise**2 + 1e-300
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
    """Each arm's shift that makes the residuals orthogonal to D − π̂, and the gaps' variances.

    A penalty that drops a weak confounder biases every effect alike; this removes that bias to
    first order, with weights that stay bounded however poor the overlap.
    """
    share, residual = rows.weight / rows.weight.sum(), rows.y - rows.own_mean
    arms = rows.d == np.arange(len(rows.means))[:, None]
    sizes, surprise = arms @ share, surprises(rows.d, rows.chances)[1:]
    surprise -= (surprise @ share)[:, None]
    loading = _floored_inverse(share * surprise @ arms[1:].T, sizes[1:]) @ surprise
    errors = np.vstack([np.zeros(len(share)), loading * residual])
    gaps, covariance = errors @ share, errors * share @ errors.T / rows.weight.sum()
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    return share @ residual + gaps - sizes @ gaps, variances


def hold_out(
    model: Location,
    rules: list[Rules],
    task: Task,
    y: np.ndarray,
    known: np.ndarray | None,
    on: Machine,
) -> HeldOut:
    """Give the model its stack and its shifts, and return the held-out rows.

    A fold's own shift comes from its learners' training rows. The other folds' held-out residuals
    would not do: their learners have trained on this fold, and carry its outcomes.
    """

    def see(rows: np.ndarray, fold: int) -> _Seen:
        chunks = [task.x[some] for some in np.array_split(rows, -(-len(rows) // _CHUNK))]
        learners = np.concatenate([model.learners(x, rules, fold) for x in chunks], axis=3)
        if known is not None:
            return _Seen(rows, known[:, rows], learners)
        return _Seen(rows, np.hstack([model.chances(x, fold) for x in chunks]), learners)

    own = on.each(lambda fold: see(np.flatnonzero(task.fold == fold), fold), range(FOLDS))
    trained_on = on.each(lambda fold: see(task.training_rows(fold), fold), range(FOLDS))
    order = np.argsort(np.concatenate([seen.rows for seen in own]))
    chances = np.hstack([seen.chances for seen in own])[:, order]
    learners = np.concatenate([seen.learners[:, :, 0] for seen in own], axis=2)[:, :, order]

    *fold_mixes, mix = (
        choose_mix(learners, task, y, chances, weight, model.binary)
        for weight in task.weights_without_each_fold()
    )
    averages = np.stack([seen.average_effects(task) for seen in trained_on], axis=2)
    model.stack = stack = Stack(rules, averages, mix, fold_mixes, np.zeros((task.arms,) * 2))
    some = model.learners(task.x[task.training_rows(None, _TYPICAL_ROWS)], rules, None)
    for pair in permutations(range(task.arms), 2):
        stack.typical_jackknife[pair] = stack.jackknife(some, pair).mean()

    def predicted(seen: _Seen, fold: int) -> HeldOut:
        means = stack.means(seen.learners, seen.chances, fold).clip(*model.bounds)
        given = (values[seen.rows] for values in (task.x, task.d, y, task.fold, task.weight))
        return HeldOut._make([*given, seen.chances, means])

    means = np.hstack([predicted(seen, fold).means for fold, seen in enumerate(own)])[:, order]
    shifts = np.array([_shifts(predicted(seen, fold))[0] for fold, seen in enumerate(trained_on)])
    held_out = HeldOut(task.x, task.d, y, task.fold, task.weight, chances, means)
    model.shifts, model.shift_variances = _shifts(held_out)
    model.fold_shifts = shifts
    return held_out._replace(means=np.clip(means + shifts[task.fold].T, *model.bounds))


def by_fold(fold: np.ndarray) -> list[np.ndarray]:
    """The rows' positions, in chunks that each lie within one fold."""
    folds = (np.flatnonzero(fold == one) for one in np.unique(fold))
    return [some for rows in folds for some in np.array_split(rows, -(-len(rows) // _CHUNK))]


def predict_by_fold(
    model: Location, x: np.ndarray, fold: np.ndarray, known: np.ndarray | None, on: Machine
) -> Predictions:
    """What `hold_out` predicts, for rows whose covariates may since have been changed."""
    chances, means = np.empty((2, model.arms, len(x)))

    def fill(rows: np.ndarray) -> None:
        own = fold[rows[0]]
        chances[:, rows] = model.chances(x[rows], own) if known is None else known[:, rows]
        means[:, rows] = model.fold_means(x[rows], chances[:, rows], own)

    on.each(fill, by_fold(fold))
    return Predictions(x, fold, chances, means)
