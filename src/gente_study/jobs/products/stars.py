"""Effects of the hot regime on luminosity, for the held-out half of a catalogue."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from gente import AdaptiveGenTE, DataWarning
from gente_study.designs.sample import Sample, Units, halves, standardised
from gente_study.designs.stars import covariate_sets, observed, simulated
from gente_study.jobs.job import fit_samples
from gente_study.methods.gente import fit_published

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
        settings = {"steps": 3000, "rate": _RATES[stars.covariates.iloc[0]], "weight_decay": 0.0}
        models = fit_published([sample.train] * len(seeds), seeds, **settings)
        for seed, model in zip(seeds, models, strict=True):
            effect = model.monte_carlo_effect(sample.test.x)
            predicted = model.baseline(sample.test.x) + effect * sample.test.d
            frames.append(
                stars.assign(method="gente", seed=seed, effect=effect, predicted=predicted)
            )
    return pd.concat(frames or [pd.DataFrame()])


def adaptive_effects() -> pd.DataFrame:
    """For the simulated catalogue."""
    ((sample, stars),) = _samples(None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # giants are far brighter than the rest
        model = AdaptiveGenTE(random_state=SEED, n_jobs=1)
        model.fit(sample.train.y, sample.train.d, sample.train.x)
    return stars.assign(method="adaptive", seed=SEED, effect=model.effect(sample.test.x))


def forest_effects(method: str, spec: dict[str, Any], source: str | None = None) -> pd.DataFrame:
    spec = spec | {"settings": spec.get("settings", {}) | {"seed": SEED}}
    frames = [
        stars.assign(method=method, seed=SEED, effect=fit_samples(spec, [sample])["effect"][0])
        for sample, stars in _samples(source)
    ]
    return pd.concat(frames or [pd.DataFrame()])
