"""Answers about the population: QTEs and other features, with any kind of treatment."""

from typing import Any

import numpy as np

from gente import AdaptiveGenTE
from gente_study.designs.distributions import features
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, band, fitted, limits, p_values


@fitted
def qte(model: AdaptiveGenTE, sample: Sample) -> Answers:
    """The QTE at each level with their band, the change in other features, and the tests."""
    table = model.marginal_quantile_effect(sample.question["quantiles"])
    answers = band(table) | p_values(model)
    answers["randomization_p_value"] = model.randomization_test(random_state=sample.seed)
    for _, level in table.iterrows():
        answers |= {f"qte_{level.q}": level.estimate} | limits(f"qte_{level.q}", level)
    for name, feature in features(sample.question["threshold"]).items():
        answers |= limits(name, model.distribution_effect(feature))
    return answers


def _by_level(values: list[np.ndarray]) -> np.ndarray:
    return values[0] if len(values) == 1 else np.stack(values, axis=1)


@fitted
def any_treatment(model: Any, sample: Sample) -> Answers:
    """Averages and quantiles for the population, and CATEs against the treatment's first level."""
    x, q, levels = sample.test.x, sample.question["quantiles"], sample.question["levels"]
    contrasts = [{"T0": levels[0], "T1": level} for level in levels[1:]]
    answers = {
        "effect": _by_level([model.effect(x, **pair) for pair in contrasts]),
        "quantile_effect": _by_level([model.quantile_effect(x, q, **pair) for pair in contrasts]),
        **limits("average", model.average_effect()),
    }
    if sample.question["dose"]:
        curves = {"curve": model.dose_response(levels), "quantiles": model.dose_response(levels, q)}
        return answers | limits("curve", curves["curve"]) | limits("quantiles", curves["quantiles"])
    lower, upper = zip(*(model.effect_interval(x, **pair) for pair in contrasts), strict=True)
    table = model.marginal_quantile_effect(q)
    return answers | {
        "lower": _by_level(list(lower)),
        "upper": _by_level(list(upper)),
        **limits("quantiles", table),
        **band(table),
        **limits("sd", model.distribution_effect(np.std)),
    }
