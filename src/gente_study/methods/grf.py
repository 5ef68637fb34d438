"""The generalized random forest of R's grf, through rpy2."""

from statistics import NormalDist
from typing import Any

import numpy as np

from gente_study.designs.sample import Sample
from gente_study.methods.shared import shared
from gente_study.r.session import call_r

# causal_forest's own treatment model, spelt out so that it can be shared.
_PROPENSITY = """function(x, d, seed, threads) {
  forest <- grf::regression_forest(
    x, d, num.trees = 500, ci.group.size = 1, seed = seed, num.threads = threads)
  predict(forest)$predictions
}"""

_EFFECTS = """function(x, y, d, propensity, new, variance, seed, threads, options) {
  grow <- function(...) grf::causal_forest(
    x, y, d, W.hat = propensity, compute.oob.predictions = FALSE, seed = seed,
    num.threads = threads, ...)
  forest <- do.call(grow, options)
  as.matrix(predict(forest, new, estimate.variance = variance, num.threads = threads))
}"""


def _propensity(x: np.ndarray, d: np.ndarray, seed: int, threads: int) -> np.ndarray:
    return call_r(_PROPENSITY, x, d, seed, threads)


def causal_forest(
    sample: Sample, seed: int, variance: bool, threads: int = 1, **options: Any
) -> np.ndarray:
    """Columns: the held-out effects and, if asked for, their variances."""
    x, y, d = sample.train.x, sample.train.y, sample.train.d.astype(float)
    propensity = shared(_propensity, x, d, seed, threads)
    return call_r(_EFFECTS, x, y, d, propensity, sample.test.x, variance, seed, threads, options)


def grf(sample: Sample, seed: int = 232, **options: Any) -> np.ndarray:
    """`options` are further arguments of grf's `causal_forest`, such as `min.node.size`."""
    return causal_forest(sample, seed, variance=False, **options)[:, 0]


def with_intervals(effect: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    margin = NormalDist().inv_cdf(0.975) * np.sqrt(variance)
    return {"effect": effect, "lower": effect - margin, "upper": effect + margin}


def grf_intervals(sample: Sample, seed: int = 232) -> dict[str, np.ndarray]:
    return with_intervals(*causal_forest(sample, seed, variance=True).T)
