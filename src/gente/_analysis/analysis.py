"""The one analysis behind `gente fit`. It asks the questions that suit the kind of treatment."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from gente._analysis import sections
from gente._analysis.effects import effects_table
from gente._analysis.sections import Section, Study
from gente._base.arrays import Floats
from gente._data.training import Training
from gente._kinds.arms import ArmsFit
from gente._kinds.fit import DiscreteFit, Fit, by_chunks
from gente._kinds.rows import Rows
from gente._learners.interpolate import level_of
from gente._learners.paper.ensemble import Sample
from gente._learners.paper.model import SORTED_LEVELS, PaperModel, fit_paper_models


class Analysis(NamedTuple):
    data: Training
    effects: pd.DataFrame
    sections: dict[str, Section]  # in the order of the report


_Question = Callable[[Study], Section]
_QUESTIONS: dict[str, Sequence[_Question]] = {
    "two arms": (
        sections.ate,
        sections.heterogeneity,
        sections.quantile_effects,
        sections.conditional_quantile_effects,
        sections.tests,
        sections.diagnostics,
    ),
    "arms": (
        sections.arm_effects,
        sections.best_arm,
        sections.quantile_effects,
        sections.tests,
        sections.arm_overlap,
    ),
    "dose": (sections.dose_response, sections.dose_curves, sections.dose_quantiles, sections.tests),
    "instrument": (
        sections.late,
        sections.complier_heterogeneity,
        sections.quantile_effects,
        sections.tests,
    ),
}


def _paper_out_of_fold(model: PaperModel, data: Training, rows: Rows) -> tuple[Floats, Floats]:
    """Out-of-fold CATEs and ranks. The paper's estimator has no folds, so it is refitted."""
    x, d, y = data.x, rows.treatment, rows.y
    kept = [rows.fold != fold for fold in np.unique(rows.fold)]
    samples = [Sample(x[k], d[k], y[k], rows.seed) for k in kept]
    cate, rank = np.empty((2, len(y)))
    for k, fit in zip(kept, fit_paper_models(samples, model.ensemble.settings, False), strict=True):
        cate[~k] = by_chunks(fit.cate, x[~k])
        for arm in np.unique(d[~k]):
            own = ~k & (d == arm)
            table = by_chunks(partial(fit.table, arm=arm), x[own])
            rank[own] = level_of(table, SORTED_LEVELS, y[own], np.full(len(table), 0.5))
    return cate, rank


def analyse(
    data: Training, fit: Fit, predictor: Fit, x: Floats, identifiers: pd.DataFrame
) -> Analysis:
    """`fit` gives every interval and test, and `predictor` gives each row's effects.

    They are the same unless the paper's estimator was asked for. `x` and `identifiers` are those
    of all the file's rows, in the fit or not.
    """
    used = data.used.to_numpy()
    rank: Floats
    if data.kind != "arms" or len(data.treatment.levels) > 2:
        effects = effects_table(predictor, x, identifiers, used_in_fit=used)
        layout, rank = str(data.kind), np.empty(0)
    else:
        (contrast,), layout = cast(ArmsFit, fit).pairwise, "two arms"
        cate, rank = contrast.cross_fit.cate, contrast.own_rank
        if isinstance(model := cast(DiscreteFit, predictor).model, PaperModel):
            cate, rank = _paper_out_of_fold(model, data, contrast.rows)
        effects = effects_table(predictor, x, identifiers, used_in_fit=used, effect_out_of_fold=0)
        effects["effect_out_of_fold"] = effects.effect
        effects.loc[used, "effect_out_of_fold"] = cate
        if data.propensities is not None:
            effects.loc[used, "propensity"] = data.propensities[1]
    study = Study(data, fit, predictor, effects[used], rank)
    return Analysis(data, effects, {ask.__name__: ask(study) for ask in _QUESTIONS[layout]})
