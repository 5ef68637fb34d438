"""Fit the means of many samples: the networks, the propensity and the rules, side by side."""

from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from gente._engine.machine import Machine
from gente._learners.adaptive import scaling, tails
from gente._learners.adaptive.batches import Task, assign_folds
from gente._learners.adaptive.families import Bernoulli, Gaussian
from gente._learners.adaptive.holding_out import hold_out
from gente._learners.adaptive.location import HeldOut, Location
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.rule_search import find_rules
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.tuning import FOLDS, OUTCOME, PROPENSITY
from gente._learners.problem import Problem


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
    problems: Sequence[Problem], tasks: Sequence[Task], on: Machine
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
    paths = fit_paths(list(unknown.values()), Bernoulli(), PROPENSITY, on)
    found.update(zip(unknown, paths, strict=True))
    return [found[i] for i in range(len(tasks))]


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
    paths, rules, assignments = on.together(
        partial(fit_paths, tasks, Bernoulli() if binary else Gaussian(), OUTCOME, on),
        partial(_rules, tasks, outcomes, on),
        partial(_assignments, problems, tasks, on),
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
            shifts=np.zeros(2),
            shift_variance=0.0,
        )
        fitted.append((model, hold_out(model, rules[i], tasks[i], outcomes[i], problem.chance, on)))
    return fitted


def fit_locations(problems: Sequence[Problem], on: Machine) -> list[tuple[Location, HeldOut]]:
    """Fit many samples at once; those with a two-valued outcome train apart from the others."""
    kinds = [scaling.two_valued(problem.y) for problem in problems]
    fits = {
        kind: iter(_fit_alike(list(compress(problems, np.equal(kinds, kind))), kind, on))
        for kind in set(kinds)
    }
    return [next(fits[kind]) for kind in kinds]
