"""The paper's estimator: as published, at gente's defaults, and in any variant.

These call the paper's learner directly. The published runs checked no input and kept every column,
and an edit to the public class or to its checks then refits none of them.

A method's settings are those of `gente._learners.paper.settings`, and `fresh_seeds`.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from gente._base.errors import InputError
from gente._learners.paper import batches
from gente._learners.paper.model import PaperModel, fit_paper_models
from gente._learners.paper.settings import DEFAULT, PUBLISHED, Settings, check_value
from gente_study.designs.sample import Sample, Units

PUBLISHED_SEED = 42

Answers = dict[str, np.ndarray]


def check_settings(settings: dict[str, Any]) -> None:
    """Raise `InputError` if a setting is unknown, or if its value is not valid."""
    valid = ["fresh_seeds", *(field.name for field in fields(Settings))]
    for name, value in settings.items():
        if name not in valid:
            raise InputError(f"GenTE has no setting {name!r}. It has {', '.join(valid)}.")
        if name != "fresh_seeds":
            check_value(name, value)
        elif not isinstance(value, bool):
            raise InputError(f"fresh_seeds must be True or False; it is {value!r}.")


def _fit(samples: Sequence[Units], seeds: Sequence[int], settings: Settings) -> list[PaperModel]:
    rows = [
        batches.Sample(units.x, units.d, units.y, seed)
        for units, seed in zip(samples, seeds, strict=True)
    ]
    return fit_paper_models(rows, settings)


def fit_published(
    samples: Sequence[Units], seeds: Sequence[int], **changes: Any
) -> list[PaperModel]:
    """`changes` replace the settings of the published runs, such as `steps` or `clip`."""
    return _fit(samples, seeds, PUBLISHED.changed(**changes))


def monte_carlo_effect(model: PaperModel, x: np.ndarray) -> np.ndarray:
    """The other quadrature of the same fit."""
    return model.cate_by(x, "monte_carlo")


def _fits(samples: list[Sample], base: Settings, settings: dict[str, Any]) -> list[PaperModel]:
    check_settings(settings)
    changes = dict(settings)
    fresh_seeds = changes.pop("fresh_seeds", False)
    # Times 1000, so that no replication's member shares a seed with another's.
    seeds = [1000 * sample.seed if fresh_seeds else PUBLISHED_SEED for sample in samples]
    return _fit([sample.train for sample in samples], seeds, base.changed(**changes))


def _quantile_effects(model: PaperModel, sample: Sample) -> Answers:
    if "quantiles" not in sample.question:
        return {}
    points = {"quantile_effect": sample.test.x, "profile_effect": sample.question.get("profiles")}
    q = np.asarray(sample.question["quantiles"])
    return {
        name: model.conditional_qte(np.asarray(x), q) for name, x in points.items() if x is not None
    }


def _answers(model: PaperModel, sample: Sample) -> Answers:
    return {"effect": model.cate(sample.test.x)} | _quantile_effects(model, sample)


def gente(samples: list[Sample], **settings: Any) -> list[Answers]:
    """The published runs, with the CATE by both of their quadratures."""
    return [
        _answers(model, one) | {"effect_mc": monte_carlo_effect(model, one.test.x)}
        for model, one in zip(_fits(samples, PUBLISHED, settings), samples, strict=True)
    ]


def default(samples: list[Sample], **settings: Any) -> list[Answers]:
    """The networks of `GenTE()`, with a fresh seed for each sample and without cross-fitting."""
    return list(map(_answers, _fits(samples, DEFAULT, {"fresh_seeds": True} | settings), samples))


def direct(samples: list[Sample], **settings: Any) -> list[np.ndarray]:
    models = _fits(samples, PUBLISHED.changed(specification="direct"), settings)
    return [model.cate(one.test.x) for model, one in zip(models, samples, strict=True)]


def quantiles(samples: list[Sample], **settings: Any) -> list[Answers]:
    """θ(x, q), without weight decay, as in the paper's study of quantile effects."""
    models = _fits(samples, PUBLISHED.changed(weight_decay=0.0), settings)
    return list(map(_quantile_effects, models, samples))
