"""An analysis as `summary.json`."""

import json
import math

import numpy as np
import pandas as pd

from gente import __version__
from gente._analysis.analysis import Analysis
from gente._analysis.study import layout_of
from gente._base.arrays import Floats
from gente._base.disclosure import FEWEST_ROWS, just_past
from gente._base.schema import Document

FORMAT_VERSION = 1
_SMALL = 100  # a whole number up to this is as likely a share or a level as an outcome


def _document(analysis: Analysis, given: Document, effects: pd.DataFrame) -> Document:
    fit, rows = analysis.study.fit, analysis.study.rows
    kind = {} if (layout := layout_of(fit)) == "two arms" else {"kind": layout}
    return {
        "format_version": FORMAT_VERSION,
        "gente_version": __version__,
        **given,
        "outcome": fit.context.outcome,
        "treatment": fit.context.treatment,
        **kind,
        **analysis.summary,
        "n_rows": len(effects),
        "n_used": fit.n_used,
        "n_clusters": int(rows.given_cluster.max() + 1) if fit.context.cluster else None,
        "sites": fit.context.sites,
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


def as_json(analysis: Analysis, given: Document, effects: pd.DataFrame) -> str:
    """`given` is what the command was told, and `effects` has all of the file's rows."""
    document = _as_json_value(_document(analysis, given, effects), _extremes(analysis.study.rows.y))
    return json.dumps(document, indent=1, allow_nan=False) + "\n"
