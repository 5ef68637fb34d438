"""Fit the means of many samples: the networks, the propensity and the rules, side by side."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gente._engine.machine import Machine
from gente._learners.adaptive import scaling, tails
from gente._learners.adaptive.assignment import fit_assignments
from gente._learners.adaptive.batches import Task, assign_folds
from gente._learners.adaptive.families import Bernoulli, Gaussian
from gente._learners.adaptive.holding_out import hold_out
from gente._learners.adaptive.location import HeldOut, Location
from gente._learners.adaptive.path import fit_paths
from gente._learners.adaptive.rule_search import find_rules
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.tuning import FOLDS, OUTCOME
from gente._learners.problem import Problem


def _worth(problem: Problem, redundancy: float) -> np.ndarray:
    """Weights that sum to the effective sample size, so that penalties keep their meaning."""
    weight = np.ones(len(problem.d)) if problem.weight is None else problem.weight
    return weight * weight.sum() / (weight @ weight) / redundancy


def folds_of(problem: Problem) -> np.ndarray:
    if problem.fold is not None:
        return problem.fold
    return assign_folds(problem.d, problem.cluster, problem.seed)


def _task(problem: Problem, x_scale: scaling.Scale, y: np.ndarray, binary: bool) -> Task:
    return Task(
        x=scaling.standard_covariates(x_scale, problem.x),
        d=problem.d,
        target=(y > y.min() if binary else y)[:, None],
        fold=folds_of(problem),
        weight=_worth(problem, problem.redundancy[0]),
        seed=problem.seed,
    )


def assignment_task(problem: Problem, x: np.ndarray) -> Task:
    """`x` is in standard units."""
    weight = _worth(problem, problem.redundancy[1])
    return Task(x, problem.d, problem.d[:, None], folds_of(problem), weight, problem.seed)


def _rules(tasks: Sequence[Task], outcomes: Sequence[np.ndarray], on: Machine) -> list[list[Rules]]:
    return [
        on.each(partial(find_rules, task, y), range(FOLDS))
        for task, y in zip(tasks, outcomes, strict=True)
    ]


def _fit_alike(
    problems: Sequence[Problem], binary: bool, on: Machine
) -> list[tuple[Location, HeldOut]]:
    x_scales = [scaling.covariate_scale(problem.x) for problem in problems]
    y_scales = [scaling.outcome_scale(problem.y) for problem in problems]
    outcomes = [scale.apply(one.y) for scale, one in zip(y_scales, problems, strict=True)]
    tasks = [_task(one, x_scales[i], outcomes[i], binary) for i, one in enumerate(problems)]
    of_arms = [assignment_task(one, task.x) for one, task in zip(problems, tasks, strict=True)]
    paths, rules, assignments = on.together(
        partial(fit_paths, tasks, Bernoulli() if binary else Gaussian(), OUTCOME, on),
        partial(_rules, tasks, outcomes, on),
        partial(fit_assignments, of_arms, [one.chances for one in problems], on),
    )
    ranked = {} if binary else tails.fit_ranked(tasks, paths, OUTCOME, on)
    fitted = []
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
            stack=None,
            shifts=np.zeros(tasks[i].arms),
            shift_variances=np.zeros((tasks[i].arms,) * 2),
        )
        rows = hold_out(model, rules[i], tasks[i], outcomes[i], problem.chances, on)
        fitted.append((model, rows))
    return fitted


def fit_locations(problems: Sequence[Problem], on: Machine) -> list[tuple[Location, HeldOut]]:
    """Those train together that have equally many arms, and the same kind of outcome."""
    kinds = [(scaling.two_valued(problem.y), problem.d.max()) for problem in problems]
    fits = {}
    for kind in set(kinds):
        alike = [problem for problem, own in zip(problems, kinds, strict=True) if own == kind]
        fits[kind] = iter(_fit_alike(alike, kind[0], on))
    return [next(fits[kind]) for kind in kinds]
