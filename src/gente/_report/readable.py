"""An analysis as a reader gets it. `summary.json` keeps the numbers as they were.

An effect on a yes-or-no outcome is in percentage points. And limits that are too far off to mean
anything are shown as no limits at all: an interval that rests on one or two rows can reach billions
for an outcome in thousands, which would only distract, and would squash the rest of a figure.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gente._base.schema import Document
from gente._sections.study import Analysis, Section

_FARTHEST = 2  # times the outcome's range; no two possible effects lie further apart
_LIMITS = {"lower": -np.inf, "upper": np.inf, "band_lower": -np.inf, "band_upper": np.inf}
_IN_OTHER_UNITS = {"compliers", "survival_effects", "benefit_bounds", "harm_bounds", "ratios"}
_IN_THE_OUTCOMES_UNITS = {
    "ate",
    "ate_se",
    "ate_lower",
    "ate_upper",
    "raw_gap",
    "effects",
    "importance",
    "curves",
}


def _readable(key: str, value: Any, scale: int, farthest: float) -> Any:
    """Walk a document. A table of estimates may be a DataFrame, or one row as a dict."""
    if key in _IN_OTHER_UNITS or value is None:
        return value
    if key in _IN_THE_OUTCOMES_UNITS:
        return scale * value
    if not isinstance(value, pd.DataFrame | dict):
        return value
    if "lower" not in value or isinstance(value["lower"], pd.DataFrame):
        if isinstance(value, pd.DataFrame):
            return value
        return {name: _readable("", item, scale, farthest) for name, item in value.items()}
    value = value.copy()
    for column in _LIMITS.keys() & set(value) if "estimate" in value else ():
        is_far = abs(value[column] - value["estimate"]) > farthest
        value[column] = np.where(is_far, _LIMITS[column], value[column])[()]
    for column in {*_LIMITS, "estimate", "se", "predicted"} & set(value):
        value[column] = scale * value[column]
    return value


def readable(analysis: Analysis) -> Analysis:
    if (rows := analysis.study.fit.rows) is None:
        return analysis
    farthest = _FARTHEST * float(np.ptp(rows.outcome.indicators().values))
    scale = 100 if analysis.study.words.is_yes_or_no else 1

    def each(found: Document) -> Document:
        return {key: _readable(key, value, scale, farthest) for key, value in found.items()}

    def of(sections: dict[str, Section]) -> dict[str, Section]:
        return {
            name: replace(one, summary=each(one.summary), details=each(one.details))
            for name, one in sections.items()
        }

    return analysis._replace(leading=of(analysis.leading), further=of(analysis.further))
