"""AdaptiveGenTE, seeded afresh in each replication. Only `tested` makes it fit quantiles."""

from collections.abc import Iterator
from typing import Any

from gente import AdaptiveGenTE, fit_many
from gente_study.designs.sample import Sample

Outputs = dict[str, Any]


def _fits(samples: list[Sample]) -> Iterator[tuple[AdaptiveGenTE, Outputs]]:
    estimators = [AdaptiveGenTE(random_state=sample.seed, n_jobs=1) for sample in samples]
    models = fit_many(estimators, [(s.train.y, s.train.d, s.train.x) for s in samples])
    for model, sample in zip(models, samples, strict=True):
        lower, upper = model.effect_interval(sample.test.x)
        yield model, {"effect": model.effect(sample.test.x), "lower": lower, "upper": upper}


def adaptive(samples: list[Sample]) -> list[Outputs]:
    return [rows for _, rows in _fits(samples)]


def average(samples: list[Sample]) -> list[Outputs]:
    """Also the doubly robust average effect and its standard error."""
    return [rows | {"ate": model.ate_, "ate_se": model.ate_se_} for model, rows in _fits(samples)]


def tested(samples: list[Sample]) -> list[Outputs]:
    """Also the p-value for no effect at any quantile."""
    return [rows | {"p_value": model.no_effect_p_value_} for model, rows in _fits(samples)]
