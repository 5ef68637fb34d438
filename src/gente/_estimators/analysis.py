"""Everything that `gente fit` finds, ready to be put into words and pictures."""

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from gente._data.training import Training
from gente._estimators import descriptions
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import Estimator, fit_together, fitted
from gente._estimators.effects import QUANTILE_COLUMNS, effects_table
from gente._estimators.fits import AdaptiveFit, Fit, by_chunks
from gente._estimators.paper import GenTE
from gente._estimators.population import Population, distributions_of
from gente._estimators.tables import PREDICTED, with_rows
from gente._inference.averages import POPULATIONS
from gente._inference.diagnostics import arm_means
from gente._inference.overlap import Overlap, is_poor
from gente._learners.interpolate import level_of
from gente._learners.paper.model import SORTED_LEVELS, PaperModel, fit_models
from gente._learners.problem import Problem

ALPHA = 0.05
_REDRAWS = 999


@dataclass
class Inference:
    """Every interval and test. They are AdaptiveGenTE's, whatever gives the rows' effects."""

    averages: pd.DataFrame  # by population
    p_values: pd.Series  # by hypothesis
    predicted_groups: pd.DataFrame
    by_covariate: dict[str, pd.DataFrame]
    highest_first: pd.DataFrame
    lowest_first: pd.DataFrame
    calibration: pd.Series
    robustness_value: float
    randomization_p_value: float | None  # where the chances are known
    # An outcome with two values has neither of these.
    arm_masses: pd.DataFrame | None
    quantile_effects: pd.DataFrame | None


@dataclass
class Description:
    raw_gap: float  # between the arms' means
    row_effects: np.ndarray  # of a sample that stands for the population
    drivers: pd.Series
    balance: pd.DataFrame
    overlap: Overlap
    poor_overlap: bool
    mean_quantile_effects: dict[str, float]
    curves: np.ndarray | None  # rows' quantile effects; an outcome with two values has none
    quantile_coverage: pd.DataFrame | None
    variation: dict[str, float] | None
    if_ranks_kept: dict[str, float] | None


@dataclass
class Analysis:
    model: Estimator
    data: Training
    effects: pd.DataFrame
    inference: Inference
    description: Description


def _cross_fit(
    law: PaperModel, data: Training, folds: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Held-out effects and ranks. The paper's estimator has no folds, so it is refitted."""
    kept = [folds != fold for fold in np.unique(folds)]
    problems = [Problem(data.x[k], data.d[k], data.y[k], seed) for k in kept]
    effect, rank = np.empty(len(folds)), np.empty(len(folds))
    for rows, fit in zip(kept, fit_models(problems, law.ensemble.settings, False), strict=True):
        effect[~rows] = by_chunks(fit.effect, data.x[~rows])
        for arm in np.unique(data.d[~rows]):
            own = ~rows & (data.d == arm)
            table = by_chunks(partial(fit.table, arm=arm), data.x[own])
            rank[own] = level_of(table, SORTED_LEVELS, data.y[own], np.full(len(table), 0.5))
    return effect, rank


def _by_covariate(
    population: Population, data: Training, drivers: pd.Series
) -> dict[str, pd.DataFrame]:
    """For the leading covariates. They were picked from all, so α is divided among all."""
    covariates = {column.name: column for column in data.encoder.columns}
    tables = {}
    for name in drivers[drivers >= 0.2 * drivers.max()].head(3).index:
        groups = descriptions.covariate_groups(covariates[name], data.covariates[name])
        tables[name] = population.group_effects("all", groups.array, ALPHA / len(covariates))
    return tables


def _infer(population: Population, data: Training, drivers: pd.Series, seed: int) -> Inference:
    averages = [population.average_effect(on, None, ALPHA) for on in POPULATIONS]
    laws, randomization = distributions_of(population), None
    if population.rows.known:
        randomization = laws.randomization_p_value(_REDRAWS, seed)
    masses = curve = None
    if not population.two_valued:
        masses, curve = laws.masses(), laws.quantile_effects(descriptions.CURVE_LEVELS, ALPHA)
    return Inference(
        averages=pd.concat(averages).drop(columns="arm").set_axis(POPULATIONS),
        p_values=population.tests().set_index("hypothesis").p_value,
        predicted_groups=population.group_effects("all", PREDICTED, ALPHA),
        by_covariate=_by_covariate(population, data, drivers),
        highest_first=population.targeting(ALPHA, lower_is_better=False),
        lowest_first=population.targeting(ALPHA, lower_is_better=True),
        calibration=population.calibration(ALPHA).iloc[0],
        robustness_value=population.robustness_value(),
        randomization_p_value=randomization,
        arm_masses=masses,
        quantile_effects=curve,
    )


def _describe(
    fit: Fit, population: Population, data: Training, used: pd.DataFrame, rank: np.ndarray
) -> Description:
    """`used` is the effects table of the rows in the fit."""
    rows, weight = population.rows, population.rows.sampling.weight
    quantiles = used[QUANTILE_COLUMNS].rename(columns=lambda name: name.removeprefix("effect_"))
    curves = coverage = variation = moved = None
    if not population.two_valued:
        sample = descriptions.some_rows(data.x, 20_000, data.weight)
        curves = fit.quantile_effect(sample, descriptions.CURVE_LEVELS)
        coverage = descriptions.quantile_coverage(rank, data.d, weight)
        whole = fit.quantile_effect(descriptions.some_rows(sample, 5000), descriptions.EVEN_LEVELS)
        variation, moved = descriptions.variation(whole), descriptions.moved_if_ranks_kept(whole)
    return Description(
        raw_gap=float(np.diff(arm_means(data.y, data.d, weight))[0]),
        row_effects=descriptions.some_rows(used.effect.to_numpy(), len(used), data.weight),
        drivers=descriptions.drivers(fit, data.x),
        balance=descriptions.balance(
            data.encoder, data.x, data.d, used.propensity.to_numpy(), weight
        ),
        overlap=fit.overlap,
        poor_overlap=is_poor(used.poor_overlap.to_numpy(), rows.sampling)
        or bool(fit.overlap.one_arm),
        mean_quantile_effects=quantiles.apply(np.average, weights=weight).to_dict(),
        curves=curves,
        quantile_coverage=coverage,
        variation=variation,
        if_ranks_kept=moved,
    )


def analyse(
    data: Training, x: np.ndarray, identifiers: pd.DataFrame, estimator: str, seed: int | None
) -> Analysis:
    """`x` and `identifiers` are those of all the file's rows, in the fit or not."""
    if seed is None:
        seed = (AdaptiveGenTE() if estimator == "adaptive" else GenTE()).random_state
    model: Estimator = AdaptiveGenTE(random_state=seed)
    fit_together([model], [data])
    population = with_rows(cast(AdaptiveFit, fitted(model)).population)
    held_out, rank = population.rows.effect, population.own_rank
    if estimator == "paper":
        model = GenTE(random_state=seed)
        fit_together([model], [data])
        held_out, rank = _cross_fit(
            cast(PaperModel, fitted(model).law), data, population.rows.fold, seed
        )

    effects = effects_table(fitted(model), x, identifiers, ("used_in_fit", "effect_out_of_fold"))
    used = data.used.to_numpy()
    effects = effects.assign(used_in_fit=used, effect_out_of_fold=effects.effect)
    effects.loc[used, "effect_out_of_fold"] = held_out
    if data.chance is not None:
        effects.loc[used, "propensity"] = data.chance
    description = _describe(fitted(model), population, data, effects[used], rank)
    inference = _infer(population, data, description.drivers, seed)
    return Analysis(model, data, effects, inference, description)
