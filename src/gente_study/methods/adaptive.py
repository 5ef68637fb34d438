"""This project's estimators, through their public methods and seeded afresh in each replication."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.sample import Sample

Answers = dict[str, Any]


def estimator_for(sample: Sample) -> Any:
    if sample.question.get("dose"):
        return DoseGenTE
    return AdaptiveGenTE if sample.train.Z is None else ComplierGenTE


def fitted(ask: Callable[[Any, Sample], Answers]) -> Callable[[list[Sample]], list[Answers]]:
    """Make a batched method that fits the estimator that suits each sample, and then asks it."""

    @wraps(ask)
    def method(samples: list[Sample]) -> list[Answers]:
        estimators = [estimator_for(one)(random_state=one.seed, n_jobs=1) for one in samples]
        real: dict[str, Any] = {"missing": []}  # a simulated value is real, however extreme
        rows = [(one.train.y, one.train.d, one.train.x, one.keywords | real) for one in samples]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # a study counts them from `notices_`
            return list(map(ask, fit_many(estimators, rows), samples))

    return method


def limits(name: str, table: pd.DataFrame) -> Answers:
    """The intervals in one of the estimators' tables, under the keys that scoring reads."""
    return {f"{name}_lower": table.lower, f"{name}_upper": table.upper}


def p_values(model: Any, by: str | None = None) -> Answers:
    return {f"{test.hypothesis}_p_value": test.p_value for test in model.tests(by).itertuples()}


@fitted
def adaptive(model: Any, sample: Sample) -> Answers:
    """The CATE of each level of the treatment against the first. A dose's has no interval."""
    x, (first, *others) = sample.test.x, sample.question.get("levels", (0, 1))

    def by_level(ask: Callable[..., Any]) -> np.ndarray:
        found = [ask(x, T0=first, T1=level) for level in others]
        return np.stack(found, axis=-1) if len(others) > 1 else found[0]

    if sample.question.get("dose"):
        return {"effect": by_level(model.effect)}
    lower, upper = by_level(model.effect_interval)
    return {"effect": by_level(model.effect), "lower": lower, "upper": upper}


@fitted
def policies(model: AdaptiveGenTE, sample: Sample) -> Answers:
    """Each rule that the design asks for, with the arm of each held-out row, its value and QTE."""
    question, answers = sample.question, Answers()
    for name, terms in question["rules"].items():
        policy = model.policy(question["cost"], **terms)
        answers[f"{name}_assigned"] = policy.assign(sample.test.x)
        tables = dict(iter(policy.value().groupby("against")))
        for against, table in tables.items():
            answers[f"{name}_{against}_shows_gain"] = (table.lower > 0).mean()
        if len(question["quantiles"]):
            tables["quantiles"] = policy.quantile_effect(question["quantiles"])
        for part, table in tables.items():
            answers |= {f"{name}_{part}": table.estimate} | limits(f"{name}_{part}", table)
    return answers


@fitted
def own_quantiles(model: Any, sample: Sample) -> Answers:
    test = sample.test
    return {"own_quantiles": model.quantiles(test.x, sample.question["quantiles"], treated=test.d)}


@fitted
def quantiles(model: Any, sample: Sample) -> Answers:
    """The conditional QTE. Also the tests, whose power these designs measure."""
    x, q = sample.test.x, sample.question["quantiles"]
    lower, upper = model.quantile_effect_interval(x, q)
    return p_values(model) | {
        "quantile_effect": model.quantile_effect(x, q),
        "quantile_effect_lower": lower,
        "quantile_effect_upper": upper,
        "randomization_p_value": model.randomization_test(random_state=sample.seed),
    }
