"""The generalized random forest of R's grf, through rpy2."""

import os
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from gente_study.designs.sample import Sample
from gente_study.methods.shared import shared

# causal_forest's own treatment model, spelt out so that it can be shared.
_PROPENSITY = """function(x, d, seed, threads) {
  forest <- grf::regression_forest(
    x, c(d), num.trees = 500, ci.group.size = 1, seed = seed, num.threads = threads)
  predict(forest)$predictions
}"""

_EFFECTS = """function(x, y, d, propensity, new, variance, seed, threads) {
  forest <- grf::causal_forest(
    x, c(y), c(d), W.hat = c(propensity), compute.oob.predictions = FALSE, seed = seed,
    num.threads = threads)
  as.matrix(predict(forest, new, estimate.variance = variance, num.threads = threads))
}"""


@cache
def _compiled(source: str) -> Any:
    # Starting R puts the system's libraries first for child processes. A Python that is not the
    # system's would then load the wrong libpython.
    libraries = os.environ.get("LD_LIBRARY_PATH")
    from rpy2 import robjects

    os.environ.pop("LD_LIBRARY_PATH", None)
    if libraries is not None:
        os.environ["LD_LIBRARY_PATH"] = libraries
    return robjects.r(source)


def call_r(source: str, *arguments: Any) -> np.ndarray:
    function = _compiled(source)  # first, since it starts R
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri

    with (robjects.default_converter + numpy2ri.converter).context():
        return np.array(function(*arguments))


def _propensity(x: np.ndarray, d: np.ndarray, seed: int, threads: int) -> np.ndarray:
    return call_r(_PROPENSITY, x, d, seed, threads)


def causal_forest(sample: Sample, seed: int, variance: bool, threads: int = 1) -> np.ndarray:
    """Columns: the held-out effects and, if asked for, their variances."""
    x, y, d = sample.train.x, sample.train.y, sample.train.d.astype(float)
    propensity = shared(_propensity, x, d, seed, threads)
    return call_r(_EFFECTS, x, y, d, propensity, sample.test.x, variance, seed, threads)


def grf(sample: Sample, seed: int = 232) -> np.ndarray:
    return causal_forest(sample, seed, variance=False)[:, 0]


def grf_intervals(sample: Sample, seed: int = 232) -> dict[str, np.ndarray]:
    effect, variance = causal_forest(sample, seed, variance=True).T
    margin = NormalDist().inv_cdf(0.975) * np.sqrt(variance)
    return {"effect": effect, "lower": effect - margin, "upper": effect + margin}
