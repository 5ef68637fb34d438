"""The true values of a random study, from a large population."""

import numpy as np

from gente_study.designs.drawn.factors import Factors
from gente_study.designs.drawn.treated import DOSES, Treated, draw_outcomes, mean_outcome
from gente_study.designs.drawn.units import ADDITIVE, MODIFIER, PROJECTED_ON, SUBGROUP_ABOVE, Units

QUARTILES = 0.25, 0.5, 0.75
PROJECTION = "intercept", "confounder_slope", "modifier_slope"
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
        "two_doses": whole[1] - whole[0],
        "subgroup_two_doses": subgroup[1] - subgroup[0],
    }


def _projection(factors: Factors, units: Units, population: Treated) -> Truths:
    ones = np.ones(len(units.x))
    cate = own_effects(factors, population)
    found = np.linalg.lstsq(np.column_stack([ones, units.x[:, PROJECTED_ON]]), cate)[0]
    return dict(zip(PROJECTION, found, strict=True))


def _of_the_treated(factors: Factors, units: Units, population: Treated, seed: int) -> Truths:
    """Both potential outcomes get the same random numbers, so that no effect gives exactly 0."""
    weight = np.asarray(population.propensities)[:, 1]
    quantiles, sds = [], []
    for predictor in population.predictors.T:
        y = draw_outcomes(np.random.default_rng(seed), factors, units, predictor)
        quantiles.append(np.quantile(y, QUARTILES, weights=weight, method="inverted_cdf"))
        sds.append(np.sqrt(np.cov(y, aweights=weight)))
    return {"att_qte": quantiles[1] - quantiles[0], "att_sd": sds[1] - sds[0]}


def population_qte(factors: Factors, units: Units, population: Treated, seed: int) -> np.ndarray:
    """Of the first treated arm, at the quartiles."""
    outcomes = [
        draw_outcomes(np.random.default_rng(seed), factors, units, predictor)
        for predictor in population.predictors.T[:2]
    ]
    control, treated = np.quantile(outcomes, QUARTILES, axis=1, method="inverted_cdf").T
    return treated - control


def fits_distributions(factors: Factors) -> bool:
    return factors.effect == "none" or int(factors.rows) <= _MOST_ROWS_FOR_DISTRIBUTIONS


def estimands(factors: Factors) -> list[str]:
    """What a study is asked for. A ratio is asked for where the outcome is never negative."""
    has_arms, is_dose = factors.treatment.endswith("arms"), "dose" in factors.treatment
    has_quantiles = factors.outcome not in ("binary", "rare")
    applies = {
        ("ate", "subgroup", *PROJECTION): True,
        ("att", "overlap"): has_arms,
        ("control_mean", "treated_mean", "subgroup_mean"): not is_dose,
        ("att_control_mean",): factors.treatment == "two arms",
        ("ratio", "subgroup_ratio"): factors.outcome not in ADDITIVE,
        ("two_doses", "subgroup_two_doses"): is_dose,
        ("att_qte", "att_sd"): has_arms and has_quantiles and fits_distributions(factors),
    }
    return [name for names, is_asked in applies.items() if is_asked for name in names]


def true_values(factors: Factors, units: Units, population: Treated, seed: int) -> Truths:
    asked, in_subgroup = estimands(factors), units.x[:, MODIFIER] > SUBGROUP_ABOVE
    weights = {"ate": np.ones(len(units.x)), "subgroup": 1.0 * in_subgroup}
    if "att" in asked:
        control, treated = np.asarray(population.propensities).T[:2]
        weights |= {"att": treated, "overlap": control * treated / (control + treated)}
    truths = _effects(factors, population, weights) | _projection(factors, units, population)
    truths |= _of_means(mean_outcome(factors, population.predictors), weights)
    if "att_qte" in asked:
        truths |= _of_the_treated(factors, units, population, seed)
    return {name: truths[name] for name in asked}


def groups_are_alike(factors: Factors) -> bool:
    """Whether the average effect is the same in any groups. A slope differs with their doses."""
    is_additive = factors.outcome in ADDITIVE and "dose" not in factors.treatment
    return factors.effect == "none" or (factors.effect == "constant" and is_additive)
