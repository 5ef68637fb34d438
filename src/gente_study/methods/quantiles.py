"""Peers for the conditional QTE θ(x, q), at the levels that the design asks for."""

from collections.abc import Callable

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import QuantileRegressor

from gente_study.designs.sample import Sample


def linear_quantiles(y: np.ndarray, x: np.ndarray, new: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Koenker and Bassett (1978)."""
    fits = (QuantileRegressor(quantile=level, alpha=0, solver="highs-ipm") for level in q)
    return np.column_stack([fit.fit(x, y).predict(new) for fit in fits])


def forest_quantiles(y: np.ndarray, x: np.ndarray, new: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Meinshausen (2006): the outcomes' quantiles, weighted by how often rows share a leaf."""
    forest = RandomForestRegressor(200, min_samples_leaf=20, max_features=0.5, random_state=0)
    forest.fit(x, y)
    weights = np.zeros((len(new), len(y)))
    for asked, leaves in zip(forest.apply(new).T, forest.apply(x).T, strict=True):
        rows, columns = np.nonzero(asked[:, None] == leaves)
        weights[rows, columns] += 1 / np.bincount(leaves)[leaves[columns]]
    return np.array([np.quantile(y, q, weights=own, method="inverted_cdf") for own in weights])


def boosted_quantiles(y: np.ndarray, x: np.ndarray, new: np.ndarray, q: np.ndarray) -> np.ndarray:
    settings = {"max_depth": 4, "learning_rate": 0.05, "max_iter": 200, "min_samples_leaf": 30}
    fits = (HistGradientBoostingRegressor("quantile", quantile=level, **settings) for level in q)
    return np.sort(np.column_stack([fit.fit(x, y).predict(new) for fit in fits]), axis=1)


def own_quantiles(sample: Sample, trees: str) -> dict[str, np.ndarray]:
    """One fit of a `forest` or of `boosted` trees, with the treatment among the covariates."""
    fit = {"forest": forest_quantiles, "boosted": boosted_quantiles}[trees]
    x, new = (np.column_stack([rows.x, rows.d]) for rows in (sample.train, sample.test))
    return {"own_quantiles": fit(sample.train.y, x, new, np.array(sample.question["quantiles"]))}


def _by_arm(fit: Callable[..., np.ndarray], sample: Sample) -> dict[str, np.ndarray]:
    train, q = sample.train, np.array(sample.question["quantiles"])
    control, treated = (train.take(train.d == arm) for arm in (0, 1))
    new = sample.test.x
    return {
        "quantile_effect": fit(treated.y, treated.x, new, q) - fit(control.y, control.x, new, q)
    }


def linear(sample: Sample) -> dict[str, np.ndarray]:
    return _by_arm(linear_quantiles, sample)


def forest(sample: Sample) -> dict[str, np.ndarray]:
    return _by_arm(forest_quantiles, sample)
