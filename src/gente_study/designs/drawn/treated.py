"""Treat the units of a random study, and give the true values and an oracle's scores."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, softmax

from gente_study.designs.drawn.units import (
    CLUSTER_SD,
    HORIZON,
    MODIFIER,
    OUTCOMES,
    Factors,
    Units,
    baseline,
    confounder,
    effect,
)

DOSES = np.array([0.0, 1, 2, 5])
TWO_DOSES = {"dose": (9.5, 10.5), "skewed dose": (0.7, 1.5), "few doses": (0.0, 2.0)}
# For each arm: its units of treatment, and how far the confounder raises its logit.
_ARMS = {
    "three arms": (np.array([0, 1, 0.5]), np.array([0, 1, 0.5])),
    "few doses": (2 * DOSES / (DOSES + 2), np.linspace(0, 1, len(DOSES))),
}
_TWO_ARMS = np.array([0, 1]), np.array([0, 1])
_TYPE_SHIFTS = np.array([0, 0.7, -0.7])  # of the outcome of compliers, always- and never-takers
_TAKEN, _QUANTITIES = np.array([[0, 1], [1, 1], [0, 0]]), np.array([[1, 3], [4, 4], [0, 0]])
_LOG_DOSE_SD = 0.7
_STEP = 1e-4  # of the dose's normal score, over which a true slope is taken


class Treated(NamedTuple):
    d: np.ndarray
    seen: dict[str, np.ndarray]  # `y`, with whatever marks it as missing or censored
    # Each row's true effect: the first treated arm's, a complier's, or a slope. For a few doses
    # it is the mean at each, and the score has a column for each too.
    effect: np.ndarray
    # (n, 2): the linear predictor in the control and the first treated arm, or at `TWO_DOSES`.
    # With an instrument it is a complier's.
    predictors: np.ndarray
    # The oracle's estimate is the mean of the score over the mean of the mass.
    score: np.ndarray
    mass: np.ndarray | float = 1.0
    propensities: np.ndarray | None = None  # (n, arms)
    instrument: np.ndarray | None = None
    arm_scores: np.ndarray | None = None  # (n, 2): the oracle's, for the means of `predictors`


def count_arms(factors: Factors) -> int:
    return len(_ARMS.get(factors.treatment, _TWO_ARMS)[0])


def _selection(factors: Factors, units: Units) -> np.ndarray:
    """How far a row is drawn towards treatment, as a logit."""
    index = confounder(factors, units.z)
    by_covariates = {
        "trial": 0 * index,
        "one in four": 0 * index,
        "linear": 0.6 * index,
        "nonlinear": np.tanh(index) + 0.5 * np.cos(1.5 * units.z[:, 1]) - 0.2,
        "strong": 1.2 * index.clip(-2.5, 2.5),
    }
    is_known = factors.assignment == "trial" and factors.structure != "strata"
    return by_covariates[factors.assignment] + (0 if is_known else 0.6 * units.site_level)


def _lots(rng: Generator, factors: Factors, group: np.ndarray) -> np.ndarray:
    """A uniform number for each row. A cluster shares one, and a block's are evenly spaced."""
    shared = rng.random(group[-1] + 1)[group]
    if factors.is_blocked:
        place = np.argsort(np.lexsort([rng.random(len(group)), group])) - np.searchsorted(
            group, group
        )
        return (place + shared) / np.bincount(group)[group]
    return shared if factors.structure == "clusters" else rng.random(len(group))


def mean_outcome(factors: Factors, predictor: np.ndarray) -> np.ndarray:
    hidden_sd = CLUSTER_SD * (factors.structure == "clusters")
    return OUTCOMES[factors.outcome].expected(predictor, hidden_sd)


def draw_outcomes(
    rng: Generator, factors: Factors, units: Units, predictor: np.ndarray
) -> np.ndarray:
    outcome = OUTCOMES[factors.outcome]
    parameter = (outcome.scale or outcome.mean)(predictor + units.hidden)
    return outcome.draw(rng, parameter, units.z[:, 0]).astype(float)


def _followed(
    rng: Generator, factors: Factors, units: Units, arm: np.ndarray, y: np.ndarray, mean: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """What an analyst sees of `y`, and an oracle's unbiased stand-in for `y` or its restriction.

    Loss follows a confounder, the effect's modifier and the arm, and takes about a third.
    """
    if factors.complication not in ("missing_outcomes", "censored_times"):
        return {"y": y}, y
    risk = 0.5 * units.z[:, [0, MODIFIER]].clip(-2, 2).sum(1) + 0.4 * np.sign(arm - arm.mean())
    lot = rng.random(len(y))
    if factors.complication == "missing_outcomes":
        chance = expit(0.8 - risk)
        seen = {"y": y, "outcome_seen": lot < chance}
    else:
        rate = 0.2 * expit(risk)
        end = np.minimum(-np.log(lot) / rate, 1.2 * HORIZON)
        seen, y = {"y": np.minimum(y, end), "event": y <= end}, np.minimum(y, HORIZON)
        chance = np.exp(-rate * y)
    return seen, mean + (lot < chance) / chance * (y - mean)


def _arms(rng: Generator, factors: Factors, units: Units) -> tuple[np.ndarray, np.ndarray]:
    """Each row's arm, and its propensity scores (n, arms)."""
    logits = np.outer(_selection(factors, units), _ARMS.get(factors.treatment, _TWO_ARMS)[1])
    if factors.assignment == "one in four":
        logits[:, 1:] += np.log(1 / 3) if logits.shape[1] == 2 else np.log(2 / 3)
    propensities = softmax(logits, axis=1)
    lots = _lots(rng, factors, units.group)
    return np.sum(lots[:, None] > propensities.cumsum(1)[:, :-1], axis=1), propensities


def _aipw(y: np.ndarray, arm: np.ndarray, means: np.ndarray, e: np.ndarray) -> np.ndarray:
    """Each arm's score, (n, arms)."""
    return means + np.eye(e.shape[1])[arm] / e * (y[:, None] - means)


def _with_arms(rng: Generator, factors: Factors, units: Units) -> Treated:
    (arm, e), amounts = _arms(rng, factors, units), _ARMS.get(factors.treatment, _TWO_ARMS)[0]
    predictors = baseline(factors, units)[:, None] + np.outer(effect(factors, units), amounts)
    y, means = (
        draw_outcomes(rng, factors, units, np.choose(arm, predictors.T)),
        mean_outcome(factors, predictors),
    )
    seen, y = _followed(rng, factors, units, arm, y, np.choose(arm, means.T))
    scores = _aipw(y, arm, means, e)
    if factors.treatment != "few doses":
        gap, score = (one[:, 1] - one[:, 0] for one in (means, scores))
        return Treated(arm, seen, gap, predictors[:, :2], score, 1.0, e, arm_scores=scores[:, :2])
    two = np.searchsorted(DOSES, TWO_DOSES["few doses"])
    return Treated(
        DOSES[arm], seen, means, predictors[:, two], scores, 1.0, e, None, scores[:, two]
    )


def type_shares(factors: Factors) -> np.ndarray:
    """The shares of compliers, always-takers and never-takers."""
    return np.array(
        [0.06, 0.47, 0.47] if factors.complication == "weak_instrument" else [0.6, 0.2, 0.2]
    )


def amounts_taken(factors: Factors) -> np.ndarray:
    """The treatment of each of those types, at either level of the instrument."""
    return _QUANTITIES if factors.complication == "instrumented_quantity" else _TAKEN


def _with_instrument(rng: Generator, factors: Factors, units: Units) -> Treated:
    (z, e), rows, shares = _arms(rng, factors, units), len(units.x), type_shares(factors)
    kind, taken = rng.choice(3, rows, p=shares), amounts_taken(factors)
    step = taken[0, 1] - taken[0, 0]  # the effect is that of a complier's step
    # The predictors are (n, types, levels of the instrument).
    predictors = (baseline(factors, units)[:, None] + _TYPE_SHIFTS)[:, :, None]
    predictors = predictors + effect(factors, units)[:, None, None] * taken / step
    y, d = draw_outcomes(rng, factors, units, predictors[np.arange(rows), kind, z]), taken[kind, z]
    means, take_up = mean_outcome(factors, predictors), np.tile(shares @ taken, (rows, 1))
    seen, y = _followed(rng, factors, units, z, y, np.choose(z, (shares @ means).T))
    reduced_form, first_stage = _aipw(y, z, shares @ means, e), _aipw(d, z, take_up, e)
    late, score, mass = (np.diff(one)[:, 0] for one in (means[:, 0], reduced_form, first_stage))
    return Treated(d, seen, late / step, predictors[:, 0], score, mass, e, z)


def _with_dose(rng: Generator, factors: Factors, units: Units) -> Treated:
    """The dose is normal or lognormal, and the response flattens in it."""
    noise = rng.standard_normal(len(units.x))
    noise = noise[units.group] if factors.structure == "clusters" else noise
    spread = np.exp(0.3 * units.z[:, 0].clip(-2, 2) * (factors.complication == "varying_scale"))
    normal = 0.5 * _selection(factors, units) + spread * noise
    is_skewed = factors.treatment == "skewed dose"
    dose = np.exp(_LOG_DOSE_SD * normal) if is_skewed else 10 + normal
    stretch = 1 / (_LOG_DOSE_SD * dose) if is_skewed else 1  # of the normal score, by the dose

    def predictor(score: np.ndarray) -> np.ndarray:
        response = 0.6 * score if is_skewed else 1.5 * np.tanh(score / 2)
        return baseline(factors, units) + effect(factors, units) * response

    y, mean = (
        draw_outcomes(rng, factors, units, predictor(normal)),
        mean_outcome(factors, predictor(normal)),
    )
    seen, y = _followed(rng, factors, units, dose, y, mean)
    slope = stretch * (mean_outcome(factors, predictor(normal + _STEP)) - mean) / _STEP
    two = np.array(TWO_DOSES[factors.treatment])[:, None]
    at_two = predictor(np.log(two) / _LOG_DOSE_SD if is_skewed else two - 10).T
    riesz = stretch * (noise / spread + _LOG_DOSE_SD * is_skewed)  # minus the log density's slope
    return Treated(dose, seen, slope, at_two, slope + riesz * (y - mean))


def treat(rng: Generator, factors: Factors, units: Units) -> Treated:
    if factors.treatment in ("dose", "skewed dose"):
        return _with_dose(rng, factors, units)
    return (_with_instrument if factors.treatment == "instrument" else _with_arms)(
        rng, factors, units
    )
