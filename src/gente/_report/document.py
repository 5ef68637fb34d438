"""An analysis as `summary.json`."""

import json
import math

import numpy as np
import pandas as pd

from gente import __version__
from gente._base.arrays import Floats
from gente._base.disclosure import FEWEST_ROWS, just_past
from gente._base.schema import Document
from gente._sections.study import Analysis

FORMAT_VERSION = 1
_DESIGN = "cluster", "strata", "weights", "propensity"
_SMALL = 100  # a whole number up to this is as likely a share or a level as an outcome


def _document(analysis: Analysis, made: Document, effects: pd.DataFrame) -> Document:
    fit, rows = analysis.study.fit, analysis.study.rows
    return {
        "format_version": FORMAT_VERSION,
        "gente_version": __version__,
        **made,
        **{role: getattr(fit.names, role) for role in _DESIGN},
        "outcome": fit.names.outcome,
        "treatment": fit.names.treatment,
        **analysis.summary,
        "n_rows": len(effects),
        "n_used": fit.n_used,
        "n_clusters": int(rows.given_cluster.max() + 1) if fit.names.cluster else None,
        "sites": fit.names.sites,
        "n_poor_overlap": int(effects.poor_overlap.sum()),
        "covariates": [column.name for column in fit.encoder.columns],
        "set_aside": fit.encoder.set_aside,
        "notices": [notice.text for notice in analysis.notices],
    }


def _extremes(y: Floats) -> dict[float, float]:
    """A quantile's limit can be the outcome of an extreme row. These stand in for such outcomes."""
    values, counts = np.unique(y, return_counts=True)
    own = values[counts < FEWEST_ROWS].tolist()
    ends = {-1: own[: FEWEST_ROWS - 1], 1: own[1 - FEWEST_ROWS :]}
    found = {
        one: just_past(one, side, y)
        for side in ends
        for one in ends[side]
        if one % 1 or abs(one) > _SMALL
    }
    return found | {-one: -rounded for one, rounded in found.items()}


def _as_json_value(value: object, extremes: dict[float, float]) -> object:
    """A table becomes a list of rows. JSON has no NaN and no infinity, so they become null."""
    value = value.to_dict("records") if isinstance(value, pd.DataFrame) else value
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, dict):
        return {key: _as_json_value(item, extremes) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json_value(item, extremes) for item in value]
    if isinstance(value, float):
        return extremes.get(value, value) if math.isfinite(value) else None
    return value


def json_text(document: Document, extremes: dict[float, float]) -> str:
    return json.dumps(_as_json_value(document, extremes), indent=1, allow_nan=False) + "\n"


def as_json(analysis: Analysis, made: Document, effects: pd.DataFrame) -> str:
    """`made` names the file, the estimator and the seed. `effects` has all rows."""
    outcomes = analysis.study.rows.outcome.indicators().values
    return json_text(_document(analysis, made, effects), _extremes(outcomes))
