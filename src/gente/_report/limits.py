"""Limits that are too far off to mean anything are shown as no limits at all.

An interval that rests on one or two rows can reach billions for an outcome in thousands. Such
figures would only distract, and would squash the rest of a figure. `summary.json` keeps them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gente._sections.study import Analysis, Section

_FARTHEST = 2  # times the outcome's range; no two possible effects lie further apart
_LIMITS = {"lower": -np.inf, "upper": np.inf, "band_lower": -np.inf, "band_upper": np.inf}
_IN_OTHER_UNITS = {"compliers"}


def _opened(value: Any, farthest: float) -> Any:
    """Walk a document. A table of estimates may be a DataFrame, or one row as a dict."""
    if not isinstance(value, pd.DataFrame | dict):
        return value
    if not all(key in value for key in ("estimate", "lower", "upper")):
        if isinstance(value, pd.DataFrame):
            return value
        return {key: _opened(item, farthest) for key, item in value.items()}
    value = value.copy()
    for key in _LIMITS.keys() & set(value):
        is_far = abs(value[key] - value["estimate"]) > farthest
        value[key] = np.where(is_far, _LIMITS[key], value[key])[()]
    return value


def with_readable_limits(analysis: Analysis) -> Analysis:
    if (rows := analysis.study.fit.rows) is None:
        return analysis
    farthest = _FARTHEST * float(np.ptp(rows.y))

    def opened(section: Section) -> Section:
        summary = {
            key: value if key in _IN_OTHER_UNITS else _opened(value, farthest)
            for key, value in section.summary.items()
        }
        return replace(section, summary=summary, details=_opened(section.details, farthest))

    return analysis._replace(
        leading={name: opened(section) for name, section in analysis.leading.items()},
        further={name: opened(section) for name, section in analysis.further.items()},
    )
