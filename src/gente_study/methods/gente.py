"""The paper's estimator, and its squared-loss comparison."""

from typing import Any

import numpy as np

from gente._paper.ensemble import Ensemble, Problem, Settings, fit_ensembles
from gente_study.designs.sample import Sample

PUBLISHED_SEED = 42


def _fit(samples: list[Sample], settings: Settings, fresh_seeds: bool = False) -> list[Ensemble]:
    # Times 1000, so that no replication's member shares a seed with another's.
    seeds = [1000 * sample.seed if fresh_seeds else PUBLISHED_SEED for sample in samples]
    problems = [
        Problem(sample.train.x, sample.train.d, sample.train.y, seed)
        for sample, seed in zip(samples, seeds, strict=True)
    ]
    return fit_ensembles(problems, settings)


def gente(
    samples: list[Sample], fresh_seeds: bool = False, **settings: Any
) -> list[dict[str, np.ndarray]]:
    ensembles = _fit(samples, Settings(**settings), fresh_seeds)
    return [
        {
            "effect": fit.effect(sample.test.x),
            "effect_mc": fit.effect(sample.test.x, monte_carlo=True),
        }
        for fit, sample in zip(ensembles, samples, strict=True)
    ]


def direct(samples: list[Sample], **settings: Any) -> list[np.ndarray]:
    ensembles = _fit(samples, Settings(specification="direct", **settings))
    return [fit.effect(sample.test.x) for fit, sample in zip(ensembles, samples, strict=True)]
