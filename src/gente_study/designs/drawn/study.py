"""One random study, with the true values of its population."""

import numpy as np
from numpy.random import Generator
from scipy.stats import rankdata

from gente_study.designs.drawn.factors import draw_factors
from gente_study.designs.drawn.treated import TWO_DOSES, count_arms, treat
from gente_study.designs.drawn.truths import (
    as_average,
    fits_distributions,
    population_qte,
    projection_scores,
    true_values,
)
from gente_study.designs.drawn.units import MODIFIER, SUBGROUP_ABOVE, category_columns, draw_units
from gente_study.designs.sample import Draw

_POPULATION = 48_000  # rows, whose means are the true values


def _sampled(rng: Generator, y: np.ndarray, x: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The first n rows of a survey that favours high y and high x, and their weights."""
    probability = 0.2 + 0.4 * (rankdata(y) + rankdata(x)) / len(y)
    rows = np.flatnonzero(rng.random(len(y)) < probability)[:n]
    return rows, 1 / probability[rows]


def random_study(rng: Generator, n: int, with_qte: bool = False) -> Draw:
    """The number of rows is one of the factors, so `n` only sets a limit to it.

    `with_qte` gives a study with two arms its true QTE even where the treatment has an effect.
    """
    factors, site_seed = draw_factors(rng), int(rng.integers(2**31))
    n, arms, structure = min(n, int(factors.rows)), count_arms(factors), factors.structure
    factors = factors._replace(rows=str(n))
    everybody = draw_units(rng, factors, _POPULATION, arms, site_seed)
    population = treat(rng, factors, everybody)
    truths = true_values(factors, everybody, population, site_seed)
    if with_qte and factors.treatment == "two arms" and factors.outcome not in ("binary", "rare"):
        truths["qte"] = population_qte(factors, everybody, population, site_seed)

    units = draw_units(rng, factors, 3 * n if structure == "weights" else n, arms, site_seed)
    found, rows, weight = treat(rng, factors, units), np.arange(n), np.ones(n)
    known: Draw = {}
    if structure == "weights":
        rows, weight = _sampled(rng, found.y, units.z[:, 0], n)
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
    levels = [0, 1, 2] if factors.treatment == "three arms" else [0, 1]
    question = {"dose": is_dose, "levels": levels, "categories": categories}
    question["no_effect"] = factors.effect == "none"
    question["two_doses"] = list(TWO_DOSES.get(factors.treatment, ()))
    question["asked"] = list(truths)
    question["tests"] = fits_distributions(factors)
    oracle = {
        "ate_score": as_average(factors, found.score[rows], d, weight),
        "subgroup_score": as_average(
            factors, found.score[rows], d, weight * (x[:, MODIFIER] > SUBGROUP_ABOVE)
        ),
        "projection_score": projection_scores(factors, found)[rows],
        "mass": np.broadcast_to(found.mass, len(found.y))[rows],
    }
    if found.arm_scores is not None:
        oracle["arm_scores"] = found.arm_scores[rows]
    # No rows are held out, so no CATE is scored.
    sample = {"x": x, "d": d, "y": found.y[rows], "effect": 0, "held_out": np.zeros(n), "qte": 0}
    return sample | known | oracle | truths | {"question": question}
