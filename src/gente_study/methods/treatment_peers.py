"""Peers for several arms, a dose, an instrument and censored times.

Effects are against the treatment's first level.
"""

import numpy as np
import xgboost

from gente_study.designs.sample import Sample
from gente_study.methods.grf import with_intervals
from gente_study.r.session import call_r

_MULTI_ARM = """function(x, y, d, new, seed) {
  forest <- grf::multi_arm_causal_forest(
    x, y, factor(d), compute.oob.predictions = FALSE, seed = seed, num.threads = 1)
  predict(forest, new, num.threads = 1)$predictions[, , 1]
}"""

_INSTRUMENTAL = """function(x, y, d, z, new, seed) {
  forest <- grf::instrumental_forest(
    x, y, d, z, compute.oob.predictions = FALSE, seed = seed, num.threads = 1)
  predict(forest, new, num.threads = 1)$predictions
}"""
_SURVIVAL = """function(x, y, d, event, horizon, new, seed) {
  forest <- grf::causal_survival_forest(
    x, y, d, event, horizon = horizon, compute.oob.predictions = FALSE, seed = seed,
    num.threads = 1)
  as.matrix(predict(forest, new, estimate.variance = TRUE, num.threads = 1))
}"""


def survival_forest(sample: Sample) -> dict[str, np.ndarray]:
    """grf's causal survival forest for the RMST, at its defaults."""
    train, horizon = sample.train, sample.question["horizon"]
    given = train.x, train.y, 1.0 * train.d, train.event, horizon, sample.test.x, sample.seed
    return with_intervals(*call_r(_SURVIVAL, *given).T)


def grf(sample: Sample) -> np.ndarray:
    """Its multi-arm or its instrumental forest, at their defaults."""
    train, new = sample.train, sample.test.x
    if train.Z is None:
        return call_r(_MULTI_ARM, train.x, train.y, train.d, new, sample.seed)
    return call_r(_INSTRUMENTAL, train.x, train.y, 1.0 * train.d, train.Z, new, sample.seed)


def boosted(sample: Sample) -> np.ndarray:
    """Trees on the covariates and the dose. Cross-validation picks their depth and number."""
    train, new, seed, levels = sample.train, sample.test.x, sample.seed, sample.question["levels"]
    rows, tried = xgboost.DMatrix(np.column_stack([train.x, train.d]), train.y, nthread=1), []
    for depth in (2, 4):
        settings = {"max_depth": depth, "eta": 0.1, "subsample": 0.7, "max_bin": 64}
        settings |= {"nthread": 1, "seed": seed}
        errors = xgboost.cv(settings, rows, 600, nfold=3, early_stopping_rounds=20, seed=seed)
        tried.append((np.min(errors["test-rmse-mean"]), len(errors), settings))
    _, rounds, settings = min(tried, key=lambda one: one[0])
    trees = xgboost.train(settings, rows, rounds)
    curves = [trees.inplace_predict(np.column_stack([new, np.full(len(new), t)])) for t in levels]
    return np.column_stack(curves[1:]) - curves[0][:, None]
