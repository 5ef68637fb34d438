"""The mean outcome under each arm, the propensity, and the effect's interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gente._engine.trainer import arithmetic
from gente._learners.adaptive import scaling, tails
from gente._learners.adaptive.batches import Task, assign_folds
from gente._learners.adaptive.families import Bernoulli, Gaussian
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import FOLDS, OUTCOME, PROPENSITY
from gente._learners.problem import Problem


class HeldOut(NamedTuple):
    """The training rows in standard units, each predicted by networks that did not train on it."""

    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    fold: np.ndarray
    propensity: np.ndarray
    means: np.ndarray  # (2, n): control, then treated


@dataclass
class Location:
    x_scale: scaling.Scale
    y_scale: scaling.Scale
    extent: tuple[float, float]  # the least and greatest outcome seen, in its own units
    bounds: tuple[float, float]  # in standard units; infinite where the outcome has none
    binary: bool
    outcome: Path
    ranked: tails.Ranked | None  # a second opinion, for heavy-tailed outcomes
    assignment: Path
    shifts: np.ndarray  # added to each arm's mean
    shift_variance: float

    @property
    def _blend(self) -> np.ndarray:
        if self.ranked is None:
            return self.outcome.blend
        share = self.ranked.share
        return np.append((1 - share) * self.outcome.blend, share * self.ranked.path.blend)

    def _candidates(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """Every network's mean for each arm: (2, stages, folds, n)."""
        low, high = self.bounds
        means = np.stack([self.outcome.outputs(x, arm, fold)[:, :, 0] for arm in (0, 1)])
        if self.binary:
            means = low + (high - low) * expit(means.astype(float))
        if self.ranked is not None:
            means = np.concatenate([means, self.ranked.means(x, fold)], axis=1)
        return np.clip(means + self.shifts[:, None, None, None], low, high)

    def means(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        """Each arm's mean, (2, n), in standard units."""
        return np.clip(self._blend @ self._candidates(x, fold).mean(2), *self.bounds)

    def propensity(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        return expit(self.assignment.blended(x, 0, fold)).mean((0, 1))

    def effect_variance(self, x: np.ndarray) -> np.ndarray:
        """The jackknife over folds, plus the stages' disagreement and the shift's own variance.

        Folds also differ in their initial weights, so the jackknife grows where the data leave
        the networks free. Flatter weights than the blend's give weaker penalties a say.
        """
        effects = np.diff(self._candidates(x, None), axis=0)[0]  # (stages, folds, n)
        each, weight = effects.mean(1), np.sqrt(self._blend)
        spread = (FOLDS - 1) * effects.var(1) + (each - self._blend @ each) ** 2
        return weight @ spread / weight.sum() + self.shift_variance


def _hold_out(model: Location, task: Task, y: np.ndarray) -> HeldOut:
    propensity, means = np.empty(len(y)), np.empty((2, len(y)))
    for fold in range(FOLDS):
        rows = task.fold == fold
        propensity[rows] = model.propensity(task.x[rows], fold)
        means[:, rows] = model.means(task.x[rows], fold)
    return HeldOut(task.x, task.d, y, task.fold, propensity, means)


def _debias(model: Location, rows: HeldOut) -> HeldOut:
    """Shift the effect until held-out residuals are orthogonal to D − π̂.

    A penalty that drops a weak confounder biases every effect alike; this removes that bias to
    first order, with weights that stay bounded however poor the overlap.
    """
    residual = rows.y - np.where(rows.d == 1, rows.means[1], rows.means[0])
    surprise = rows.d - rows.propensity
    surprise -= surprise.mean()
    # The floor matters only when the covariates all but determine the treatment.
    information = max(surprise @ rows.d, 0.1 * len(rows.d) * rows.d.var())
    shift = surprise @ residual / information
    model.shift_variance = float(np.sum((surprise * residual) ** 2) / information**2)
    shift *= shift**2 / (shift**2 + model.shift_variance + 1e-30)  # little of it, if within noise
    model.shifts = residual.mean() + shift * (np.arange(2) - rows.d.mean())
    return rows._replace(means=np.clip(rows.means + model.shifts[:, None], *model.bounds))


def _task(problem: Problem, x_scale: scaling.Scale, y: np.ndarray, binary: bool) -> Task:
    x, target = scaling.standard_covariates(x_scale, problem.x), y > y.min() if binary else y
    return Task(x, problem.d, target[:, None], assign_folds(problem.d, problem.seed), problem.seed)


def _fit_alike(
    problems: Sequence[Problem], binary: bool, device: str
) -> list[tuple[Location, HeldOut]]:
    x_scales = [scaling.covariate_scale(problem.x) for problem in problems]
    y_scales = [scaling.outcome_scale(problem.y) for problem in problems]
    outcomes = [scale.apply(one.y) for scale, one in zip(y_scales, problems, strict=True)]
    tasks = [_task(one, x_scales[i], outcomes[i], binary) for i, one in enumerate(problems)]
    fitted = []
    with arithmetic():
        paths = fit_paths(tasks, Bernoulli() if binary else Gaussian(), OUTCOME, device)
        ranked = {} if binary else tails.fit_ranked(tasks, paths, OUTCOME, device)
        treatments = [task._replace(target=task.d[:, None]) for task in tasks]
        assignments = fit_paths(treatments, Bernoulli(), PROPENSITY, device)
        for i, problem in enumerate(problems):
            model = Location(
                x_scales[i],
                y_scales[i],
                extent=(float(problem.y.min()), float(problem.y.max())),
                bounds=scaling.support(outcomes[i]),
                binary=binary,
                outcome=paths[i],
                ranked=ranked.get(i),
                assignment=assignments[i],
                shifts=np.zeros(2),
                shift_variance=0.0,
            )
            fitted.append((model, _debias(model, _hold_out(model, tasks[i], outcomes[i]))))
    return fitted


def fit_locations(problems: Sequence[Problem], device: str) -> list[tuple[Location, HeldOut]]:
    """Fit many samples at once; those with a two-valued outcome train apart from the others."""
    kinds = [scaling.two_valued(problem.y) for problem in problems]
    fits = {
        kind: iter(_fit_alike(list(compress(problems, np.equal(kinds, kind))), kind, device))
        for kind in set(kinds)
    }
    return [next(fits[kind]) for kind in kinds]
