"""Effects of the hot regime on luminosity, for the held-out half of a catalogue."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from gente._paper.ensemble import Problem, Settings, fit_ensembles
from gente_study.designs.sample import Sample, Units, halves, standardised
from gente_study.pipeline.job import fit_samples
from gente_study.stars.catalogue import covariate_sets, observed, simulated

SEED = 42
_RATES = {"full": 0.01, "radius": 0.006}


def _samples(source: str | None) -> Iterator[tuple[Sample, pd.DataFrame]]:
    """Each covariate set's sample and held-out stars; nothing if the catalogue is missing."""
    stars = simulated() if source is None else observed(Path(source))
    if stars is None:
        return
    d, y = stars.hot.to_numpy(), stars.luminosity.to_numpy()
    train, test = halves(d, SEED)
    for name, x in covariate_sets(stars).items():
        units = Units(x, d, y, np.full((len(y), 1), np.nan))
        sample = standardised(units.take(train), units.take(test), SEED)
        logistic = LogisticRegression().fit(sample.train.x, sample.train.d)
        propensity = logistic.predict_proba(sample.test.x)[:, 1]
        yield sample, stars.iloc[test].assign(covariates=name, propensity=propensity)


def gente_effects(seeds: list[int], source: str | None = None) -> pd.DataFrame:
    frames = []
    for sample, stars in _samples(source):
        settings = Settings(steps=3000, rate=_RATES[stars.covariates.iloc[0]], weight_decay=0.0)
        problems = [Problem(sample.train.x, sample.train.d, sample.train.y, seed) for seed in seeds]
        for seed, fit in zip(seeds, fit_ensembles(problems, settings), strict=True):
            effect = fit.effect(sample.test.x, monte_carlo=True)
            predicted = fit.mu(sample.test.x, fit.draws).mean(1) + effect * sample.test.d
            frames.append(
                stars.assign(method="gente", seed=seed, effect=effect, predicted=predicted)
            )
    return pd.concat(frames or [pd.DataFrame()])


def forest_effects(method: str, spec: dict[str, Any], source: str | None = None) -> pd.DataFrame:
    spec = spec | {"settings": spec.get("settings", {}) | {"seed": SEED}}
    frames = [
        stars.assign(method=method, seed=SEED, effect=fit_samples(spec, [sample])["effect"][0])
        for sample, stars in _samples(source)
    ]
    return pd.concat(frames or [pd.DataFrame()])
