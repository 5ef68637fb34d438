"""A catalogue's training and held-out halves, for each set of covariates."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from gente_study.designs.sample import Sample, Units
from gente_study.designs.splits import halves, standardised
from gente_study.designs.stars import covariate_sets, observed, simulated, with_indicators
from gente_study.stars.tasks import PUBLISHED_SEED


def _split(stars: pd.DataFrame, x: np.ndarray) -> Sample:
    d, y = stars.hot.to_numpy(), stars.luminosity.to_numpy()
    columns = standardised(*halves(d, PUBLISHED_SEED), x, d=d, y=y)
    held_out = columns.pop("held_out")
    return Sample(Units(**columns).take(~held_out), Units(**columns).take(held_out), PUBLISHED_SEED)


def _propensity(sample: Sample) -> np.ndarray:
    logistic = LogisticRegression().fit(sample.train.x, sample.train.d)
    return logistic.predict_proba(sample.test.x)[:, 1]


def samples(source: str | None) -> Iterator[tuple[Sample, pd.DataFrame]]:
    """Each covariate set's sample and held-out stars; nothing if the catalogue is missing."""
    stars = simulated() if source is None else observed(Path(source))
    if stars is None:
        return
    held_out = stars.iloc[halves(stars.hot.to_numpy(), PUBLISHED_SEED)[1]]
    if source:  # the full set as the text lists it, which is without spectral class
        listed = _split(stars, with_indicators(stars, ["colour", "category"]))
        held_out = held_out.assign(propensity_without_class=_propensity(listed))
    for name, x in covariate_sets(stars).items():
        sample = _split(stars, x)
        yield sample, held_out.assign(covariates=name, propensity=_propensity(sample))
