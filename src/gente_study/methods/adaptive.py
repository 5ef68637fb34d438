"""This project's estimators, through their public methods and seeded afresh in each replication."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.sample import Sample

Answers = dict[str, Any]


def _estimator(sample: Sample) -> Any:
    if sample.question.get("dose"):
        return DoseGenTE
    return AdaptiveGenTE if sample.train.Z is None else ComplierGenTE


def fitted(ask: Callable[[Any, Sample], Answers]) -> Callable[[list[Sample]], list[Answers]]:
    """Make a batched method that fits the estimator that suits each sample, and then asks it."""

    @wraps(ask)
    def method(samples: list[Sample]) -> list[Answers]:
        estimators = [_estimator(one)(random_state=one.seed, n_jobs=1) for one in samples]
        real: dict[str, Any] = {"missing": []}  # a simulated value is real, however extreme
        rows = [
            (one.train.y, one.train.d, one.train.x, one.train.keywords | real) for one in samples
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # a study counts them from `notices_`
            return list(map(ask, fit_many(estimators, rows), samples))

    return method


def limits(name: str, table: pd.DataFrame) -> Answers:
    """The intervals in one of the estimators' tables, under the keys that scoring reads."""
    return {f"{name}_lower": table.lower, f"{name}_upper": table.upper}


def band(table: pd.DataFrame) -> Answers:
    return {"band_lower": table.band_lower, "band_upper": table.band_upper}


def p_values(model: Any) -> Answers:
    return {f"{test.hypothesis}_p_value": test.p_value for test in model.tests().itertuples()}


def _cate(model: AdaptiveGenTE, sample: Sample) -> Answers:
    lower, upper = model.effect_interval(sample.test.x)
    return {"effect": model.effect(sample.test.x), "lower": lower, "upper": upper}


adaptive = fitted(_cate)


@fitted
def average(model: AdaptiveGenTE, sample: Sample) -> Answers:
    """Also the AIPW estimate of the ATE, and its standard error."""
    return _cate(model, sample) | {"ate": model.ate_, "ate_se": model.ate_se_}


@fitted
def tested(model: AdaptiveGenTE, sample: Sample) -> Answers:
    """Also the p-value for no effect at any quantile."""
    return _cate(model, sample) | {"p_value": model.no_effect_p_value_}
