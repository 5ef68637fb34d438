"""The Bayesian causal forest of Hahn, Murray and Carvalho (2020), from the package stochtree."""

from typing import Any

import numpy as np
from stochtree import BCFModel

from gente_study.designs.sample import Sample


def bcf(sample: Sample, **effect_forest: Any) -> np.ndarray:
    """The posterior mean, at the package's defaults but for the settings of the effect's forest."""
    train, test, model = sample.train, sample.test, BCFModel()
    model.sample(
        train.x,
        train.d.astype(float),
        train.y,
        general_params={"random_seed": sample.seed, "num_threads": 1},
        treatment_effect_forest_params=effect_forest,
    )
    return np.ravel(model.predict(test.x, np.ones(len(test.x)), type="mean", terms="cate"))
