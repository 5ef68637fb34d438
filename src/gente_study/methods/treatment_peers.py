"""Peers for several arms, a dose and an instrument. Each gives effects (new rows, levels − 1)."""

from collections.abc import Sequence

import numpy as np
import xgboost
from econml.grf import CausalForest, CausalIVForest

from gente_study.designs.temptations import Data
from gente_study.methods.grf_econml import residuals
from gente_study.r.session import call_r

_MULTI_ARM = """function(x, y, d, new, seed) {
  forest <- grf::multi_arm_causal_forest(
    x, c(y), factor(c(d)), compute.oob.predictions = FALSE, seed = seed, num.threads = 1)
  predict(forest, new, num.threads = 1)$predictions[, , 1]
}"""

_INSTRUMENTAL = """function(x, y, d, z, new, seed) {
  forest <- grf::instrumental_forest(
    x, c(y), c(d), c(z), compute.oob.predictions = FALSE, seed = seed, num.threads = 1)
  as.matrix(predict(forest, new, num.threads = 1)$predictions)
}"""


def grf(data: Data, new: np.ndarray, levels: Sequence[float], seed: int) -> np.ndarray:
    """Its multi-arm or its instrumental forest, at their defaults."""
    x, y, d = data.x, data.y, data.d.astype(float)
    if "Z" in data.keywords:
        return call_r(_INSTRUMENTAL, x, y, d, data.keywords["Z"].astype(float), new, seed)
    return call_r(_MULTI_ARM, x, y, d, new, seed)


def grf_econml(data: Data, new: np.ndarray, levels: Sequence[float], seed: int) -> np.ndarray:
    """EconML's forests on out-of-bag residuals, where R's grf is not in use."""
    x, options = data.x, {"min_samples_leaf": 10, "random_state": seed, "n_jobs": 1}
    y = residuals(x, data.y, seed)
    d = np.column_stack([residuals(x, 1.0 * (data.d == level), seed) for level in levels[1:]])
    if "Z" in data.keywords:
        z = residuals(x, data.keywords["Z"], seed)
        return CausalIVForest(500, **options).fit(x, d, y, Z=z).predict(new)
    return CausalForest(500, **options).fit(x, d, y).predict(new)


def boosted(data: Data, new: np.ndarray, levels: Sequence[float], seed: int) -> np.ndarray:
    """Trees on the covariates and the dose. Cross-validation picks their depth and number."""
    rows, tried = xgboost.DMatrix(np.column_stack([data.x, data.d]), data.y, nthread=1), []
    for depth in (2, 4):
        settings = {"max_depth": depth, "eta": 0.1, "subsample": 0.7, "max_bin": 64}
        settings |= {"nthread": 1, "seed": seed}
        errors = xgboost.cv(settings, rows, 600, nfold=3, early_stopping_rounds=20, seed=seed)
        tried.append((np.min(errors["test-rmse-mean"]), len(errors), settings))
    _, rounds, settings = min(tried, key=lambda one: one[0])
    trees = xgboost.train(settings, rows, rounds)
    curves = [trees.inplace_predict(np.column_stack([new, np.full(len(new), t)])) for t in levels]
    return np.column_stack(curves[1:]) - curves[0][:, None]
