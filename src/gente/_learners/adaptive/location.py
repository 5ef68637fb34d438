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
    weight: np.ndarray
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
    assignment: Path | float  # the chance itself, if it is known and the same for all
    shifts: np.ndarray  # added to each arm's mean
    shift_variance: float

    def _blend(self, fold: int | None) -> np.ndarray:
        plain = self.outcome.blend_for(fold)
        if self.ranked is None:
            return plain
        share = self.ranked.smearing_for(fold).share
        return np.append((1 - share) * plain, share * self.ranked.path.blend_for(fold))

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
        return np.clip(self._blend(fold) @ self._candidates(x, fold).mean(2), *self.bounds)

    def propensity(self, x: np.ndarray, fold: int | None = None) -> np.ndarray:
        if not isinstance(self.assignment, Path):
            return np.full(len(x), self.assignment)
        return expit(self.assignment.blended(x, 0, fold)).mean((0, 1))

    def effect_variance(self, x: np.ndarray) -> np.ndarray:
        """The jackknife over folds, plus the stages' disagreement and the shift's own variance.

        Folds also differ in their initial weights, so the jackknife grows where the data leave
        the networks free. Flatter weights than the blend's give weaker penalties a say.
        """
        effects = np.diff(self._candidates(x, None), axis=0)[0]  # (stages, folds, n)
        blend, each = self._blend(None), effects.mean(1)
        weight = np.sqrt(blend)
        spread = (FOLDS - 1) * effects.var(1) + (each - blend @ each) ** 2
        return weight @ spread / weight.sum() + self.shift_variance


def _predicted(
    model: Location,
    task: Task,
    y: np.ndarray,
    chance: np.ndarray | None,
    rows: np.ndarray,
    fold: int,
) -> HeldOut:
    """These rows, as one fold's networks see them."""
    x = task.x[rows]
    propensity = model.propensity(x, fold) if chance is None else chance[rows]
    return HeldOut(
        x,
        task.d[rows],
        y[rows],
        task.fold[rows],
        task.weight[rows],
        propensity,
        model.means(x, fold),
    )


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
    gap *= gap**2 / (gap**2 + variance + 1e-30)  # little of it, if it is within noise
    return share @ residual + gap * (np.arange(2) - treated), variance


def _hold_out(model: Location, task: Task, y: np.ndarray, chance: np.ndarray | None) -> HeldOut:
    """Predict each fold from the others, and shift the model by the held-out residuals.

    A fold's own shift comes from its networks' training rows. The other folds' held-out residuals
    would not do: their networks have trained on this fold, and carry its outcomes.
    """
    propensity, means, shifts = np.empty(len(y)), np.empty((2, len(y))), np.empty((2, len(y)))
    for fold in range(FOLDS):
        rows = np.flatnonzero(task.fold == fold)
        own = _predicted(model, task, y, chance, rows, fold)
        propensity[rows] = own.propensity
        means[:, rows] = own.means
        trained_on = _predicted(model, task, y, chance, task.training_rows(fold), fold)
        shifts[:, rows] = _shifts(trained_on)[0][:, None]
    held_out = HeldOut(task.x, task.d, y, task.fold, task.weight, propensity, means)
    model.shifts, model.shift_variance = _shifts(held_out)
    return held_out._replace(means=np.clip(means + shifts, *model.bounds))


def _worth(problem: Problem, redundancy: float) -> np.ndarray:
    """Weights that sum to the effective sample size, so that penalties keep their meaning."""
    weight = np.ones(len(problem.d)) if problem.weight is None else problem.weight
    return weight * weight.sum() / (weight @ weight) / redundancy


def _task(problem: Problem, x_scale: scaling.Scale, y: np.ndarray, binary: bool) -> Task:
    return Task(
        x=scaling.standard_covariates(x_scale, problem.x),
        d=problem.d,
        target=(y > y.min() if binary else y)[:, None],
        fold=assign_folds(problem.d, problem.cluster, problem.seed),
        weight=_worth(problem, problem.redundancy[0]),
        seed=problem.seed,
    )


def _assignments(
    problems: Sequence[Problem], tasks: Sequence[Task], device: str
) -> list[Path | float]:
    """Known chances that vary are learnt too, so that new rows have a propensity."""
    found: dict[int, Path | float] = {}
    unknown = {}
    for i, (problem, task) in enumerate(zip(problems, tasks, strict=True)):
        if problem.chance is not None and np.ptp(problem.chance) == 0:
            found[i] = float(problem.chance[0])
        else:
            target = task.d if problem.chance is None else problem.chance
            weight = _worth(problem, problem.redundancy[1])
            unknown[i] = task._replace(target=target[:, None], weight=weight)
    paths = fit_paths(list(unknown.values()), Bernoulli(), PROPENSITY, device)
    found.update(zip(unknown, paths, strict=True))
    return [found[i] for i in range(len(tasks))]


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
        assignments = _assignments(problems, tasks, device)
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
            fitted.append((model, _hold_out(model, tasks[i], outcomes[i], problem.chance)))
    return fitted


def fit_locations(problems: Sequence[Problem], device: str) -> list[tuple[Location, HeldOut]]:
    """Fit many samples at once; those with a two-valued outcome train apart from the others."""
    kinds = [scaling.two_valued(problem.y) for problem in problems]
    fits = {
        kind: iter(_fit_alike(list(compress(problems, np.equal(kinds, kind))), kind, device))
        for kind in set(kinds)
    }
    return [next(fits[kind]) for kind in kinds]
