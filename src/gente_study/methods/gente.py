"""The paper's estimator, its squared-loss comparison and the audit's variants."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gente import GenTE, fit_many
from gente_study.designs.sample import Sample, Units

PUBLISHED_SEED = 42


class Published(GenTE):
    """GenTE as the published runs called it, with the switches that only this study turns.

    Those runs kept every column, even a constant one, and a network's first draw depends on
    their number. `changes` replace the learner's settings, such as `steps` or `clip`.
    """

    _as_published = True  # a diverged fit is then recorded as failed, and does not stop its batch
    _fit: Any

    def __init__(self, random_state: int, changes: dict[str, Any]) -> None:
        super().__init__(random_state=random_state)
        self.changes = changes

    def _settings(self) -> Any:
        return replace(super()._settings(), **self.changes)

    def monte_carlo_effect(self, x: np.ndarray) -> np.ndarray:
        """The other quadrature of the same fit."""
        return replace(self._fit, model=replace(self._fit.model, monte_carlo=True)).cate(x)

    def baseline(self, x: np.ndarray) -> np.ndarray:
        return self._fit.model.baseline(x)


def fit_published(
    samples: Sequence[Units], seeds: Sequence[int], **changes: Any
) -> list[Published]:
    estimators = [Published(seed, changes) for seed in seeds]
    return fit_many(estimators, [(units.y, units.d, units.x) for units in samples])


def gente(
    samples: list[Sample], fresh_seeds: bool = False, **settings: Any
) -> list[dict[str, np.ndarray]]:
    # Times 1000, so that no replication's member shares a seed with another's.
    seeds = [1000 * sample.seed if fresh_seeds else PUBLISHED_SEED for sample in samples]
    models = fit_published([sample.train for sample in samples], seeds, **settings)
    return [
        {"effect": model.effect(one.test.x), "effect_mc": model.monte_carlo_effect(one.test.x)}
        for model, one in zip(models, samples, strict=True)
    ]


def direct(samples: list[Sample], **settings: Any) -> list[np.ndarray]:
    trains, seeds = [sample.train for sample in samples], [PUBLISHED_SEED] * len(samples)
    models = fit_published(trains, seeds, specification="direct", **settings)
    return [model.effect(one.test.x) for model, one in zip(models, samples, strict=True)]
