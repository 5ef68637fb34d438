"""A stand-in for R's grf. It is a different estimator, and never appears under that name."""

import numpy as np
from econml.grf import CausalForest, RegressionForest

from gente_study.designs.sample import Sample


def residuals(x: np.ndarray, target: np.ndarray, seed: int) -> np.ndarray:
    forest = RegressionForest(200, min_samples_leaf=5, random_state=seed, n_jobs=1)
    return target - forest.fit(x, target).oob_predict(x).ravel()


def grf_econml(sample: Sample, seed: int = 232, intervals: bool = False) -> dict[str, np.ndarray]:
    """EconML's causal forest on out-of-bag residuals. Leaves of 10 come closest to grf."""
    x = sample.train.x
    d, y = (residuals(x, target, seed) for target in (sample.train.d, sample.train.y))
    forest = CausalForest(500, min_samples_leaf=10, random_state=seed, n_jobs=1).fit(x, d, y)
    if not intervals:
        return {"effect": forest.predict(sample.test.x).ravel()}
    effect, lower, upper = forest.predict(sample.test.x, interval=True, alpha=0.05)
    return {"effect": effect.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}
