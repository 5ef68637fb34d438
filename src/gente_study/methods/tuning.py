"""Tune any method on its training half, by the R-loss of Nie and Wager (2021).

That loss sees no true effect. Every method gets the same folds and the same nuisance estimates.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestRegressor, VotingRegressor
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import ParameterGrid, cross_val_predict

from gente_study.designs.sample import Sample
from gente_study.designs.splits import halves
from gente_study.methods.shared import shared

Effects = Callable[[list[Sample], dict[str, Any]], list[np.ndarray]]


def _residuals(x: np.ndarray, d: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The treatment's and the outcome's, from five-fold cross-fitting."""
    forest = RandomForestRegressor(50, min_samples_leaf=5, random_state=0)
    outcome = VotingRegressor([("ridge", RidgeCV()), ("forest", forest)])
    propensity = cross_val_predict(LogisticRegression(), x, d, method="predict_proba")[:, 1]
    return np.array([d - propensity, y - cross_val_predict(outcome, x, y)])


def r_losses(samples: list[Sample], effects: Effects, settings: dict[str, Any]) -> np.ndarray:
    """Each sample's loss, from two-fold cross-validation within its training rows."""
    folds = [halves(one.train.d, one.seed) for one in samples]
    inner = [
        Sample(one.train.take(rows[k]), one.train.take(rows[1 - k]), one.seed)
        for one, rows in zip(samples, folds, strict=True)
        for k in (0, 1)
    ]
    predicted, losses = iter(effects(inner, settings)), []
    for one, (first, second) in zip(samples, folds, strict=True):
        effect = np.empty(len(one.train.y))
        for rows in (second, first):
            effect[rows] = next(predicted)
        d, y = shared(_residuals, one.train.x, one.train.d, one.train.y)
        losses.append(np.mean((y - effect * d) ** 2))
    return np.nan_to_num(losses, nan=np.inf)


def tuned(
    samples: list[Sample], function: str, batched: bool, grid: dict[str, list[Any]]
) -> list[dict[str, Any]]:
    """`function` is one of gente's methods, as `module:function`. `chosen` is a place in `grid`."""
    module, _, name = function.partition(":")
    method = getattr(import_module(f"gente_study.methods.{module}"), name)

    def effects(some: list[Sample], settings: dict[str, Any]) -> list[np.ndarray]:
        found = method(some, **settings) if batched else [method(one, **settings) for one in some]
        return [one["effect"] if isinstance(one, dict) else one for one in found]

    candidates = list(ParameterGrid(grid))
    chosen = np.argmin([r_losses(samples, effects, settings) for settings in candidates], axis=0)
    answers = {}
    for place in np.unique(chosen):
        own = np.flatnonzero(chosen == place)
        for i, effect in zip(
            own, effects([samples[i] for i in own], candidates[place]), strict=True
        ):
            answers[int(i)] = {"effect": effect, "chosen": place}
    return [answers[i] for i in range(len(samples))]
