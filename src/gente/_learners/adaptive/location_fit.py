"""Fit the means of many samples: the networks, the propensity and the rules, side by side."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.cross_fitting import hold_out
from gente._learners.adaptive.families import Bernoulli, Gaussian
from gente._learners.adaptive.heavy_tails import fit_normal_scores
from gente._learners.adaptive.location import Candidates, HeldOut, Location
from gente._learners.adaptive.path import fit_paths
from gente._learners.adaptive.propensity import fit_propensities
from gente._learners.adaptive.rule_search import find_rules
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.tuning import OUTCOME
from gente._learners.folds import FOLDS
from gente._learners.protocol import Problem
from gente._learners.scaling import (
    Scale,
    covariate_scale,
    evident_bounds,
    is_binary,
    outcome_scale,
    standard_covariates,
)


def _effective_weights(problem: Problem, design_effect: float) -> np.ndarray:
    """Weights that sum to the effective sample size, so that penalties keep their meaning."""
    weight = problem.weight
    return weight * weight.sum() / (weight @ weight) / design_effect


def _task(problem: Problem, x_scale: Scale, y: np.ndarray, binary: bool) -> Task:
    return Task(
        x=standard_covariates(x_scale, problem.x),
        d=problem.d,
        target=(y > y.min() if binary else y)[:, None],
        fold=problem.fold,
        weight=_effective_weights(problem, problem.design_effects[0]),
        seed=problem.seed,
    )


def propensity_task(problem: Problem, x: np.ndarray) -> Task:
    """`x` is in standard units."""
    weight = _effective_weights(problem, problem.design_effects[1])
    return Task(x, problem.d, problem.d[:, None], problem.fold, weight, problem.seed)


def _rules(tasks: Sequence[Task], outcomes: Sequence[np.ndarray], on: Workers) -> list[list[Rules]]:
    return [
        on.each(partial(find_rules, task, y), range(FOLDS))
        for task, y in zip(tasks, outcomes, strict=True)
    ]


def _fit_alike(
    problems: Sequence[Problem], binary: bool, on: Workers
) -> list[tuple[Location, HeldOut]]:
    x_scales = [covariate_scale(problem.x) for problem in problems]
    y_scales = [outcome_scale(problem.y) for problem in problems]
    outcomes = [y_scales[i].apply(one.y - one.offset) for i, one in enumerate(problems)]
    tasks = [_task(one, x_scales[i], outcomes[i], binary) for i, one in enumerate(problems)]
    of_arms = [propensity_task(one, task.x) for one, task in zip(problems, tasks, strict=True)]
    paths, rules, propensities = on.together(
        partial(fit_paths, tasks, Bernoulli() if binary else Gaussian(), OUTCOME, on),
        partial(_rules, tasks, outcomes, on),
        partial(fit_propensities, of_arms, [one.propensities for one in problems], on),
    )
    normal_scores = {} if binary else fit_normal_scores(tasks, paths, OUTCOME, on)
    fitted = []
    for i, problem in enumerate(problems):
        y = y_scales[i].apply(problem.y)
        model = Candidates(
            x_scales[i],
            y_scales[i],
            extent=(float(problem.y.min()), float(problem.y.max())),
            bounds=evident_bounds(y),
            binary=binary,
            outcome=paths[i],
            normal_scores=normal_scores.get(i),
            propensity=propensities[i],
        )
        location, rows = hold_out(model, rules[i], tasks[i], outcomes[i], problem.propensities, on)
        fitted.append((location, rows._replace(y=y)))  # a new row's spread includes its site's
    return fitted


def fit_locations(problems: Sequence[Problem], on: Workers) -> list[tuple[Location, HeldOut]]:
    """Problems train together if they have equally many arms and the same kind of outcome."""
    kinds = [(is_binary(problem.y), problem.d.max()) for problem in problems]
    fits = {}
    for kind in set(kinds):
        alike = [problem for problem, own in zip(problems, kinds, strict=True) if own == kind]
        fits[kind] = iter(_fit_alike(alike, kind[0], on))
    return [next(fits[kind]) for kind in kinds]
