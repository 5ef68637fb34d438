"""Other estimators of θ(x, q). Each fits one arm's quantiles at new rows: (rows, levels)."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import QuantileRegressor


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
        together = asked[:, None] == leaves
        weights += together / together.sum(1, keepdims=True)
    return np.array([np.quantile(y, q, weights=own, method="inverted_cdf") for own in weights])
