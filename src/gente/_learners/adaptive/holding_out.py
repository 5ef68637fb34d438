"""Predict each fold from the others, and finish the model by what those predictions show."""

from typing import NamedTuple

import numpy as np

from gente._engine.machine import Machine
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.location import HeldOut, Location
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.stacking import Stack, choose_mix
from gente._learners.adaptive.tuning import FOLDS

_CHUNK = 16_384  # rows evaluated at once
_TYPICAL_ROWS = 1000  # enough for the mean of rows' variances


class _Seen(NamedTuple):
    """Some rows, as one fold's learners see them."""

    rows: np.ndarray
    propensity: np.ndarray
    learners: np.ndarray  # (learners, arms, 1, rows)

    def average_effects(self, task: Task) -> np.ndarray:
        """Each learner's, with most weight where the arms overlap."""
        information = task.weight[self.rows] * (task.d[self.rows] - self.propensity) ** 2 + 1e-300
        return np.average(self.learners[:, 1, 0] - self.learners[:, 0, 0], 1, information)


def _shifts(rows: HeldOut) -> tuple[np.ndarray, float]:
    """Each arm's shift that makes the residuals orthogonal to D − π̂, and the gap's variance.

    A penalty that drops a weak confounder biases every effect alike; this removes that bias to
    first order, with weights that stay bounded however poor the overlap.
    """
    share = rows.weight / rows.weight.sum()
    residual = rows.y - np.where(rows.d == 1, rows.means[1], rows.means[0])
    surprise, treated = rows.d - rows.propensity, share @ rows.d
    surprise -= share @ surprise
    # The floor matters only when the covariates all but determine the treatment.
    information = max(share @ (surprise * rows.d), 0.1 * treated * (1 - treated))
    gap = share @ (surprise * residual) / information
    variance = float(share @ (surprise * residual) ** 2 / rows.weight.sum() / information**2)
    return share @ residual + gap * (np.arange(2) - treated), variance


def hold_out(
    model: Location,
    rules: list[Rules],
    task: Task,
    y: np.ndarray,
    chance: np.ndarray | None,
    on: Machine,
) -> HeldOut:
    """Give the model its stack and its shifts, and return the held-out rows.

    A fold's own shift comes from its learners' training rows. The other folds' held-out residuals
    would not do: their learners have trained on this fold, and carry its outcomes.
    """

    def see(rows: np.ndarray, fold: int) -> _Seen:
        chunks = [task.x[some] for some in np.array_split(rows, -(-len(rows) // _CHUNK))]
        learners = np.concatenate([model.learners(x, rules, fold) for x in chunks], axis=3)
        if chance is not None:
            return _Seen(rows, chance[rows], learners)
        return _Seen(rows, np.concatenate([model.propensity(x, fold) for x in chunks]), learners)

    own = on.each(lambda fold: see(np.flatnonzero(task.fold == fold), fold), range(FOLDS))
    trained_on = on.each(lambda fold: see(task.training_rows(fold), fold), range(FOLDS))
    order = np.argsort(np.concatenate([seen.rows for seen in own]))
    propensity = np.concatenate([seen.propensity for seen in own])[order]
    learners = np.concatenate([seen.learners[:, :, 0] for seen in own], axis=2)[:, :, order]

    *fold_mixes, mix = (
        choose_mix(learners, task, y, propensity, weight, model.binary)
        for weight in task.weights_without_each_fold()
    )
    averages = np.column_stack([seen.average_effects(task) for seen in trained_on])
    model.stack = stack = Stack(rules, averages, mix, fold_mixes)
    some = task.x[task.training_rows(None, _TYPICAL_ROWS)]
    stack.typical_jackknife = float(stack.jackknife(model.learners(some, rules, None)).mean())

    def predicted(seen: _Seen, fold: int) -> HeldOut:
        means = stack.means(seen.learners, seen.propensity, fold).clip(*model.bounds)
        given = (values[seen.rows] for values in (task.x, task.d, y, task.fold, task.weight))
        return HeldOut._make([*given, seen.propensity, means])

    means = np.hstack([predicted(seen, fold).means for fold, seen in enumerate(own)])[:, order]
    shifts = np.array([_shifts(predicted(seen, fold))[0] for fold, seen in enumerate(trained_on)])
    held_out = HeldOut(task.x, task.d, y, task.fold, task.weight, propensity, means)
    model.shifts, model.shift_variance = _shifts(held_out)
    return held_out._replace(means=np.clip(means + shifts[task.fold].T, *model.bounds))
