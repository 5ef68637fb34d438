"""One random study, with the true values of its population."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # loads its slow parts only when they are used
from numpy.random import Generator

from gente_study.designs.drawn.treated import (
    DOSES,
    TWO_DOSES,
    Treated,
    amounts_taken,
    count_arms,
    draw_outcomes,
    mean_outcome,
    treat,
    type_shares,
)
from gente_study.designs.drawn.units import (
    ADDITIVE,
    BINARY,
    HORIZON,
    MODIFIER,
    NONE,
    PROJECTED_ON,
    SUBGROUP_ABOVE,
    Factors,
    Units,
    category_columns,
    draw_factors,
    draw_units,
)
from gente_study.designs.sample import Draw

_POPULATION = 48_000  # rows, whose means are the true values
QUARTILES = 0.25, 0.5, 0.75
TIMES = 1.0, 2.5, 4.0  # of the survival curve
PROJECTION = "intercept", "confounder_slope", "modifier_slope"
FEATURES: dict[str, Callable[[np.ndarray], Any]] = {
    "sd": np.std,
    "share": lambda y: np.mean(y <= 0.5),
    "tail_mean": lambda y: np.sort(y)[-len(y) // 10 :].mean(),
}
# Conditional distributions take most of a fit's time, so a larger study is asked the questions
# that need them only if it has no effect.
_MOST_ROWS_FOR_DISTRIBUTIONS = 800

Truths = dict[str, float | np.ndarray]


def as_average(
    factors: Factors, values: np.ndarray, d: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """For a few doses, turn a column for each dose into the average slope through them."""
    if factors.treatment != "few doses":
        return values
    shares = np.bincount(np.searchsorted(DOSES, d), weight, len(DOSES)) / weight.sum()
    return np.gradient(values, DOSES, axis=1) @ shares


def own_effects(factors: Factors, rows: Treated) -> np.ndarray:
    """Each row's true effect. For a few doses it is the slope of its curve at its own dose."""
    if factors.treatment != "few doses":
        return rows.effect
    return np.choose(np.searchsorted(DOSES, rows.d), np.gradient(rows.effect, DOSES, axis=1).T)


def projection_scores(factors: Factors, rows: Treated) -> np.ndarray:
    """The oracle's scores, whose mean given the covariates is that of `own_effects`."""
    if factors.treatment != "few doses":
        return rows.score
    errors = np.gradient(rows.score - rows.effect, DOSES, axis=1)
    return own_effects(factors, rows) + np.sum(rows.propensities * errors, axis=1)


def _effects(factors: Factors, population: Treated, weights: dict[str, np.ndarray]) -> Truths:
    return {
        name: np.average(as_average(factors, population.effect, population.d, weight), None, weight)
        for name, weight in weights.items()
    }


def _of_means(means: np.ndarray, weights: dict[str, np.ndarray]) -> Truths:
    average = {name: np.average(means, 0, weight) for name, weight in weights.items()}
    whole, subgroup = average["ate"], average["subgroup"]
    return {
        "control_mean": whole[0],
        "treated_mean": whole[1],
        "subgroup_mean": subgroup[1],
        "att_control_mean": average.get("att", whole)[0],
        "ratio": whole[1] / whole[0],
        "subgroup_ratio": subgroup[1] / subgroup[0],
        "curve": whole,
        "two_doses": whole[1] - whole[0],
        "subgroup_two_doses": subgroup[1] - subgroup[0],
    }


def _projection(factors: Factors, units: Units, population: Treated) -> Truths:
    ones = np.ones(len(units.x))
    cate = own_effects(factors, population)
    found = np.linalg.lstsq(np.column_stack([ones, units.x[:, PROJECTED_ON]]), cate)[0]
    return dict(zip(PROJECTION, found, strict=True))


def _of_distributions(factors: Factors, units: Units, population: Treated, seed: int) -> Truths:
    """Both potential outcomes get the same random numbers, so that no effect gives exactly 0."""
    control, treated = outcomes = [
        draw_outcomes(np.random.default_rng(seed), factors, units, predictor)
        for predictor in population.predictors.T
    ]

    def quartiles(weight: np.ndarray | None = None) -> np.ndarray:
        return np.quantile(outcomes, QUARTILES, 1, weights=weight, method="inverted_cdf").T

    truths: Truths = {name: one(treated) - one(control) for name, one in FEATURES.items()}
    truths |= dict.fromkeys(("qte", "band"), np.diff(quartiles(), axis=0)[0])
    survival = np.array([np.mean(treated > t) - np.mean(control > t) for t in TIMES])
    truths |= dict.fromkeys(("survival", "survival_band"), survival)
    truths["subgroup_qte"] = np.diff(
        quartiles(1.0 * (units.x[:, MODIFIER] > SUBGROUP_ABOVE)), axis=0
    )[0]
    # The data are the same whether a unit's two outcomes move together or are independent.
    apart = draw_outcomes(
        np.random.default_rng(seed + 1), factors, units, population.predictors[:, 1]
    )
    truths["benefit"] = np.array([np.mean(treated > control), np.mean(apart > control)])
    truths["dose_quantiles"] = quartiles().ravel()
    if population.propensities is not None:
        weight = population.propensities[:, 1]
        truths["att_qte"] = np.diff(quartiles(weight), axis=0)[0]
        truths["att_sd"] = np.diff(np.sqrt(np.cov(outcomes, aweights=weight).diagonal()))[0]
    return truths


def fits_distributions(factors: Factors) -> bool:
    return factors.effect == "none" or int(factors.rows) <= _MOST_ROWS_FOR_DISTRIBUTIONS


def _has_means(factors: Factors) -> bool:
    """A quantity with an instrument has an effect for each unit, and no arms to describe."""
    return factors.complication != "instrumented_quantity"


def _has_quantiles(factors: Factors) -> bool:
    """Whether the whole distribution is asked about. Censoring hides that of a time's tail."""
    return factors.outcome not in (*BINARY, "time") and _has_means(factors)


def _asked_without_an_effect(factors: Factors) -> list[str]:
    """Intervals whose truth is known only if there is no effect, when it is 0."""
    has_arms, has_quantiles = factors.treatment.endswith("arms"), _has_quantiles(factors)
    applies = {
        ("picked_groups", "predicted_groups", "targeting", "calibration"): has_arms,
        ("pairs",): factors.treatment == "three arms",
        ("cate",): "dose" not in factors.treatment,
        ("whole_band",): "dose" not in factors.treatment and has_quantiles,
        ("conditional_qte",): has_arms and has_quantiles,
    }
    asked = [name for names, is_asked in applies.items() if is_asked for name in names]
    return asked if factors.effect == "none" else []


def estimands(factors: Factors) -> list[str]:
    """What a study is asked for. A ratio is asked for where the outcome is never negative."""
    has_arms, is_dose = factors.treatment.endswith("arms"), "dose" in factors.treatment
    has_quantiles = _has_quantiles(factors) and fits_distributions(factors)
    applies = {
        ("ate", "subgroup", *PROJECTION): True,
        ("att", "atc", "overlap"): has_arms,
        ("control_mean", "treated_mean", "subgroup_mean"): not is_dose and _has_means(factors),
        ("att_control_mean",): factors.treatment == "two arms",
        ("compliers",): factors.treatment == "instrument",
        ("ratio", "subgroup_ratio"): factors.outcome not in ADDITIVE and _has_means(factors),
        ("two_doses", "subgroup_two_doses", "curve"): is_dose,
        ("qte", "band"): (not is_dose and has_quantiles) or factors.outcome == "time",
        tuple(FEATURES): not is_dose and has_quantiles,
        ("survival", "survival_band"): factors.outcome == "time",
        ("attrition_bounds",): has_arms and factors.complication == "missing_outcomes",
        ("att_qte", "att_sd", "benefit"): has_arms and has_quantiles,
        ("subgroup_qte",): not is_dose and has_quantiles,
        ("dose_quantiles",): is_dose and has_quantiles,
    }
    asked = [name for names, is_asked in applies.items() if is_asked for name in names]
    return asked + _asked_without_an_effect(factors)


def true_values(factors: Factors, units: Units, population: Treated, seed: int) -> Truths:
    asked, in_subgroup = estimands(factors), units.x[:, MODIFIER] > SUBGROUP_ABOVE
    weights = {"ate": np.ones(len(units.x)), "subgroup": 1.0 * in_subgroup}
    if "att" in asked:
        control, treated = np.asarray(population.propensities).T[:2]
        weights |= {
            "att": treated,
            "atc": control,
            "overlap": control * treated / (control + treated),
        }
    truths = _effects(factors, population, weights) | _projection(factors, units, population)
    truths |= _of_means(mean_outcome(factors, population.predictors), weights)
    if {"qte", "dose_quantiles"} & set(asked):
        truths |= _of_distributions(factors, units, population, seed)
    first_stage = np.diff(type_shares(factors) @ amounts_taken(factors))[0]
    truths |= {"compliers": round(first_stage, 12), "attrition_bounds": truths["ate"]}
    truths |= dict.fromkeys(_asked_without_an_effect(factors), 0)
    return {name: truths[name] for name in asked}


def rows_asked(factors: Factors, truths: Truths) -> dict[str, int | None]:
    """How many of the first rows of an estimator's table each truth is for, or None for all."""
    counts: dict[str, int | None] = {name: int(np.size(truth)) for name, truth in truths.items()}
    return counts | dict.fromkeys(_asked_without_an_effect(factors))


def true_hypotheses(factors: Factors) -> dict[str, bool | None]:
    """Whether each test's hypothesis is true, or None if it is too nearly true to measure power.

    A constant effect on the linear predictor varies if the mean is not linear in that. A slope
    differs between groups that differ in their doses.
    """
    is_none, varies = factors.effect == "none", factors.effect in ("linear", "step")
    is_additive = factors.outcome in ADDITIVE and "dose" not in factors.treatment
    is_constant = False if varies else (is_none or is_additive or None)
    return {
        **dict.fromkeys(("no_effect", "randomization"), is_none),
        **dict.fromkeys(("same_for_all_rows", "same_for_all_groups"), is_constant),
        "same_at_all_quantiles": is_none or is_additive,
    }


def _sampled(rng: Generator, y: np.ndarray, x: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The first n rows of a survey that favours high y and high x, and their weights."""
    probability = 0.2 + 0.4 * scipy.stats.rankdata([y, x], axis=1).sum(0) / len(y)
    rows = np.flatnonzero(rng.random(len(y)) < probability)[:n]
    return rows, 1 / probability[rows]


def random_study(rng: Generator, n: int, complication: str = NONE, **fixed: str) -> Draw:
    """The number of rows is one of the factors, so `n` only sets a limit to it."""
    factors, site_seed = draw_factors(rng, n, complication, **fixed), int(rng.integers(2**31))
    n, arms, structure = int(factors.rows), count_arms(factors), factors.structure
    everybody = draw_units(rng, factors, _POPULATION, arms, site_seed)
    population = treat(rng, factors, everybody)
    truths = true_values(factors, everybody, population, site_seed)

    units = draw_units(rng, factors, 3 * n if structure == "weights" else n, arms, site_seed)
    found, rows, weight = treat(rng, factors, units), np.arange(n), np.ones(n)
    known: Draw = {}
    if structure == "weights":
        rows, weight = _sampled(rng, found.seen["y"], units.z[:, 0], n)
        known["sample_weight"] = weight
    elif structure in ("sites", "clusters", "strata", "pairs"):
        known["strata" if factors.is_blocked else "groups"] = units.group
    if found.instrument is not None:
        known["Z"] = found.instrument[rows]
    is_dose = "dose" in factors.treatment
    if factors.assignment == "trial" and not factors.is_blocked and not is_dose:
        known["propensity"] = 1 / arms

    x, d, categories = units.x[rows], found.d[rows], category_columns(factors)
    if structure == "small sites":
        x, categories = np.column_stack([x, units.group]), [*categories, x.shape[1]]
    levels = np.unique(amounts_taken(factors)).tolist()
    levels = [0, 1, 2] if factors.treatment == "three arms" else levels
    question = {"dose": is_dose, "levels": levels, "categories": categories, "horizon": HORIZON}
    question["two_doses"] = list(TWO_DOSES.get(factors.treatment, ()))
    question["asked"] = rows_asked(factors, truths)
    question["tests"] = fits_distributions(factors)
    oracle = {
        "ate_score": as_average(factors, found.score[rows], d, weight),
        "subgroup_score": as_average(
            factors, found.score[rows], d, weight * (x[:, MODIFIER] > SUBGROUP_ABOVE)
        ),
        "projection_score": projection_scores(factors, found)[rows],
        "mass": np.broadcast_to(found.mass, len(found.d))[rows],
    }
    if found.arm_scores is not None:
        oracle["arm_scores"] = found.arm_scores[rows]
    # No rows are held out, so no CATE is scored.
    sample = {"x": x, "d": d, "effect": 0, "held_out": np.zeros(n)}
    sample |= {name: values[rows] for name, values in found.seen.items()}
    return sample | known | oracle | truths | {"question": question}
