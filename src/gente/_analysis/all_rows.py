"""The effects that `gente fit` writes for every row of its file, in the fit or not."""

from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from gente._analysis.effects import effects_table
from gente._analysis.policies import LearntPolicy
from gente._analysis.study import Predictions, layout_of
from gente._base.arrays import Floats
from gente._kinds.arms import ArmsFit
from gente._kinds.fit import DiscreteFit, Fit, by_chunks
from gente._kinds.rows import Rows
from gente._learners.interpolate import level_of
from gente._learners.paper.batches import Sample
from gente._learners.paper.levels import MIDPOINTS
from gente._learners.paper.model import PaperModel, fit_paper_models


def _paper_out_of_fold(model: PaperModel, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Out-of-fold CATEs and ranks. The paper's estimator has no folds, so it is refitted."""
    d, y = rows.treatment, rows.y
    kept = [rows.fold != fold for fold in np.unique(rows.fold)]
    samples = [Sample(x[k], d[k], y[k], rows.seed) for k in kept]
    cate, rank = np.empty((2, len(y)))
    for k, fit in zip(kept, fit_paper_models(samples, model.ensemble.settings), strict=True):
        cate[~k] = by_chunks(fit.cate, x[~k])
        for arm in np.unique(d[~k]):
            own = ~k & (d == arm)
            table = by_chunks(partial(fit.table, arm=arm), x[own])
            rank[own] = level_of(table, MIDPOINTS, y[own], np.full(len(table), 0.5))
    return cate, rank


def effects_of_all_rows(
    fit: Fit, predictor: Fit, x: Floats, identifiers: pd.DataFrame, policy: LearntPolicy | None
) -> tuple[pd.DataFrame, Predictions]:
    """The table for the file, and what the analysis takes from it.

    `predictor` is `fit` itself, unless the paper's estimator was asked for.
    """
    rows = fit.training_rows()
    table = partial(effects_table, predictor, x, identifiers, policy=policy, used_in_fit=rows.used)
    if layout_of(fit) != "two arms":
        effects = table()
        return effects, Predictions(predictor, effects[rows.used])

    cate, rank = cast(ArmsFit, fit).pairwise[0].cross_fit.cate, None
    if isinstance(model := cast(DiscreteFit, predictor).model, PaperModel):
        cate, rank = _paper_out_of_fold(model, x[rows.used], rows)
    effects = table(effect_out_of_fold=0)
    effects["effect_out_of_fold"] = effects.effect
    effects.loc[rows.used, "effect_out_of_fold"] = cate
    if rows.known is not None:
        effects.loc[rows.used, "propensity"] = rows.known[1]
    return effects, Predictions(predictor, effects[rows.used], rank)
