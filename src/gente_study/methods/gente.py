"""The paper's estimator, its squared-loss comparison and the audit's variants.

These call the paper's learner directly. The published runs checked no input and kept every column,
and an edit to the public class or to its checks then refits none of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gente._learners.paper import ensemble
from gente._learners.paper.model import PaperModel, fit_paper_models
from gente_study.designs.sample import Sample, Units

PUBLISHED_SEED = 42

Answers = dict[str, np.ndarray]


def fit_published(
    samples: Sequence[Units], seeds: Sequence[int], **changes: Any
) -> list[PaperModel]:
    """`changes` replace the settings of the published runs, such as `steps` or `clip`."""
    rows = [
        ensemble.Sample(units.x, units.d, units.y, seed)
        for units, seed in zip(samples, seeds, strict=True)
    ]
    return fit_paper_models(rows, ensemble.Settings(**changes), monte_carlo=False)


def monte_carlo_effect(model: PaperModel, x: np.ndarray) -> np.ndarray:
    """The other quadrature of the same fit."""
    return replace(model, monte_carlo=True).cate(x)


def _fits(samples: list[Sample], fresh_seeds: bool = False, **settings: Any) -> list[PaperModel]:
    # Times 1000, so that no replication's member shares a seed with another's.
    seeds = [1000 * sample.seed if fresh_seeds else PUBLISHED_SEED for sample in samples]
    return fit_published([sample.train for sample in samples], seeds, **settings)


def gente(samples: list[Sample], **settings: Any) -> list[Answers]:
    return [
        {"effect": model.cate(one.test.x), "effect_mc": monte_carlo_effect(model, one.test.x)}
        for model, one in zip(_fits(samples, **settings), samples, strict=True)
    ]


def direct(samples: list[Sample], **settings: Any) -> list[np.ndarray]:
    models = _fits(samples, specification="direct", **settings)
    return [model.cate(one.test.x) for model, one in zip(models, samples, strict=True)]


def _quantile_effects(model: PaperModel, sample: Sample) -> Answers:
    points = {"quantile_effect": sample.test.x, "profile_effect": sample.question.get("profiles")}
    q = np.asarray(sample.question["quantiles"])
    return {
        name: model.conditional_qte(np.asarray(x), q) for name, x in points.items() if x is not None
    }


def quantiles(samples: list[Sample], **settings: Any) -> list[Answers]:
    """θ(x, q), without weight decay, as in the paper's study of quantile effects."""
    models = _fits(samples, **{"weight_decay": 0.0} | settings)
    return list(map(_quantile_effects, models, samples))
