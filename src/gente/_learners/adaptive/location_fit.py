"""Fit the means of many samples: the networks, the propensity and the regressions, side by side."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gente._base.disclosure import just_past, outer_range
from gente._engine.workers import Workers
from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.cross_fitting import hold_out
from gente._learners.adaptive.families import Bernoulli, Gaussian
from gente._learners.adaptive.heavy_tails import fit_normal_scores
from gente._learners.adaptive.location import Candidates, HeldOut, Location
from gente._learners.adaptive.mixed_model import fit_regressions
from gente._learners.adaptive.path import fit_paths
from gente._learners.adaptive.propensity import (
    Propensity,
    fit_propensities,
    log_odds,
    predict_propensities,
)
from gente._learners.adaptive.random_terms import covariate_groups
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.stacking import Regressions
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

_TYPICAL_ROWS = 2000  # enough for the share of rows that lack an arm


def _effective_weights(problem: Problem, design_effect: float) -> np.ndarray:
    """Weights that sum to the effective sample size, so that penalties keep their meaning."""
    weight = problem.weight
    return weight * weight.sum() / (weight @ weight) / design_effect


def _limits(
    y: np.ndarray, scale: Scale, binary: bool
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The outcome's range, and its floor and ceiling in standard units. Neither is one row's."""
    bounds = evident_bounds(scale.apply(y))
    if binary:
        return (float(y.min()), float(y.max())), bounds
    order = slice(None, None, int(np.sign(scale.unit)))
    near = just_past(float(y.min()), -1, y), just_past(float(y.max()), 1, y)
    ends = np.where(np.isfinite(bounds)[order], near, outer_range(y))
    floor, ceiling = np.where(np.isfinite(bounds), scale.apply(ends)[order], bounds).tolist()
    return (float(ends[0]), float(ends[1])), (floor, ceiling)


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


def _has_a_scarce_arm(task: Task, propensity: Propensity) -> bool:
    rows = task.training_rows(None, _TYPICAL_ROWS)
    least = predict_propensities(propensity, task.x[rows]).min(0) * task.arms
    scarce = np.average(least < tuning.SCARCE_PROPENSITY, weights=task.weight[rows])
    return bool(scarce > tuning.SCARCE_ROWS)


def _regressions(task: Task, y: np.ndarray, propensity: Propensity, on: Workers) -> Regressions:
    """No fold fits on more than `FINAL_ROWS` rows, so the others need no propensity scores."""
    groups, separate_arms = covariate_groups(task.x), _has_a_scarce_arm(task, propensity)

    def of_fold(fold: int) -> list[Rules]:
        rows = np.sort(task.training_rows(fold, tuning.FINAL_ROWS))
        own = task.take(rows)
        odds = log_odds(predict_propensities(propensity, own.x, fold))
        return fit_regressions(own, y[rows], fold, odds, groups, separate_arms)

    fits = on.each(of_fold, range(FOLDS))
    return Regressions([one[0] for one in fits], [one[1] for one in fits if separate_arms])


def _fit_alike(
    problems: Sequence[Problem], binary: bool, on: Workers
) -> list[tuple[Location, HeldOut]]:
    x_scales = [covariate_scale(problem.x) for problem in problems]
    y_scales = [outcome_scale(problem.y) for problem in problems]
    outcomes = [y_scales[i].apply(one.y - one.offset) for i, one in enumerate(problems)]
    tasks = [_task(one, x_scales[i], outcomes[i], binary) for i, one in enumerate(problems)]
    of_arms = [propensity_task(one, task.x) for one, task in zip(problems, tasks, strict=True)]

    def all_but_the_networks() -> tuple[list[Propensity], list[Regressions]]:
        found = fit_propensities(of_arms, [one.propensities for one in problems], on)
        return found, list(map(partial(_regressions, on=on), tasks, outcomes, found))

    paths, (propensities, regressions) = on.together(
        partial(fit_paths, tasks, Bernoulli() if binary else Gaussian(), OUTCOME, on),
        all_but_the_networks,
    )
    normal_scores = {} if binary else fit_normal_scores(tasks, paths, OUTCOME, on)
    fitted = []
    for i, problem in enumerate(problems):
        y = y_scales[i].apply(problem.y)
        extent, bounds = _limits(problem.y, y_scales[i], binary)
        model = Candidates(
            x_scales[i],
            y_scales[i],
            extent=extent,
            bounds=bounds,
            binary=binary,
            outcome=paths[i],
            normal_scores=normal_scores.get(i),
            propensity=propensities[i],
        )
        location, rows = hold_out(
            model, regressions[i], tasks[i], outcomes[i], problem.propensities, on
        )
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
