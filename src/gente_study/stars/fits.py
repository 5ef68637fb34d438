"""The networks' effects of the hot regime on luminosity, for the held-out half of a catalogue."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from gente_study.designs.sample import Sample, Units
from gente_study.methods.gente import fit_published, monte_carlo_effect
from gente_study.stars.samples import samples
from gente_study.stars.tasks import PUBLISHED_SEED

_RATES = {"full": 0.01, "radius": 0.006}


def _fits(
    sample: Sample, stars: pd.DataFrame, rows: list[Units], seeds: list[int], steps: int
) -> Iterator[pd.DataFrame]:
    settings = {"steps": steps, "rate": _RATES[stars.covariates.iloc[0]], "weight_decay": 0.0}
    for seed, model in zip(seeds, fit_published(rows, seeds, **settings), strict=True):
        effect = monte_carlo_effect(model, sample.test.x)
        predicted = model.baseline(sample.test.x) + effect * sample.test.d
        yield stars.assign(method="gente", seed=seed, effect=effect, predicted=predicted)


def gente_effects(seeds: list[int], steps: int, source: str | None = None) -> pd.DataFrame:
    frames: list[pd.DataFrame] = []
    for sample, stars in samples(source):
        frames += _fits(sample, stars, [sample.train] * len(seeds), seeds, steps)
    return pd.concat(frames or [pd.DataFrame()])


def _rounded_otherwise(rows: Units, draw: int) -> Units:
    """Move each non-zero covariate up or down by one unit in its last single-precision place."""
    x = rows.x.astype(np.float32)
    towards = np.random.default_rng(draw).choice(np.array([-np.inf, np.inf], "float32"), x.shape)
    return replace(rows, x=np.where(x == 0, x, np.nextafter(x, towards)).astype(float))


def rounded_effects(count: int, steps: int, source: str) -> pd.DataFrame:
    """The published seed with the full covariates, again and again. Only the rounding differs."""
    frames = []
    for sample, stars in islice(samples(source), 1):
        rows = [_rounded_otherwise(sample.train, draw) for draw in range(count)]
        for draw, frame in enumerate(_fits(sample, stars, rows, [PUBLISHED_SEED] * count, steps)):
            frames.append(frame.assign(method="gente_rounded", seed=draw))
    return pd.concat(frames or [pd.DataFrame()])
