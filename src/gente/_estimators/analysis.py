"""Fit a file's data, and tabulate each row's effects."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gente._data.training import Training
from gente._estimators.adaptive import AdaptiveGenTE
from gente._estimators.base import Estimator, fit_together, fitted
from gente._estimators.diagnostics import LEVELS, Calibration, calibration
from gente._estimators.fits import AdaptiveFit, Fit, by_chunks
from gente._estimators.paper import GenTE
from gente._inference.scores import poor_overlap
from gente._learners.interpolate import level_of
from gente._learners.paper.model import SORTED_LEVELS, PaperModel, fit_models
from gente._learners.problem import Problem


@dataclass
class Analysis:
    model: Estimator
    adaptive: AdaptiveGenTE  # gives the average effect and the scores, whichever `model` is
    held_out: pd.DataFrame  # as AdaptiveGenTE's `out_of_fold_`, with `model`'s effects and ranks
    data: Training

    @cached_property
    def calibration(self) -> Calibration:
        return calibration(self.held_out)


def _cross_fit(model: GenTE, data: Training, folds: np.ndarray) -> dict[str, np.ndarray]:
    """The paper's estimator has no folds of its own, so it is refitted without each one."""
    law = fitted(model).law
    assert isinstance(law, PaperModel)
    kept = [folds != fold for fold in np.unique(folds)]
    problems = [Problem(data.x[k], data.d[k], data.y[k], model.random_state) for k in kept]
    effect, rank = np.empty(len(folds)), np.empty(len(folds))
    for rows, fit in zip(kept, fit_models(problems, law.ensemble.settings, False), strict=True):
        effect[~rows] = by_chunks(fit.effect, data.x[~rows])
        for arm in (0, 1):
            own = ~rows & (data.d == arm)
            table = by_chunks(lambda x: fit.table(x, arm), data.x[own])  # noqa: B023
            rank[own] = level_of(table, SORTED_LEVELS, data.y[own], np.full(len(table), 0.5))
    return {"effect": effect, "rank": rank}


def analyse(data: Training, estimator: str, seed: int | None) -> Analysis:
    if seed is None:
        seed = (AdaptiveGenTE() if estimator == "adaptive" else GenTE()).random_state
    adaptive = AdaptiveGenTE(random_state=seed)
    fit_together([adaptive], [data])
    held_out = adaptive.out_of_fold_
    if estimator == "adaptive":
        return Analysis(adaptive, adaptive, held_out, data)
    model = GenTE(random_state=seed)
    fit_together([model], [data])
    return Analysis(
        model, adaptive, held_out.assign(**_cross_fit(model, data, held_out.fold.to_numpy())), data
    )


def effects_table(fit: Fit, x: np.ndarray, identifiers: pd.DataFrame) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining."""
    effect, propensity = fit.effect(x), fit.propensity(x)
    lower, upper = (
        fit.interval(x, effect, 0.05) if isinstance(fit, AdaptiveFit) else (np.nan, np.nan)
    )
    curves = fit.quantile_effect(x, LEVELS)
    columns = {"effect": effect, "lower": lower, "upper": upper, "propensity": propensity}
    columns |= {f"effect_q{100 * q:.0f}": curve for q, curve in zip(LEVELS, curves.T, strict=True)}
    columns["poor_overlap"] = poor_overlap(propensity)
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)
