"""Notices on outliers, and the values that the learner gets in their place."""

import numpy as np
import pandas as pd

from gente._analysis.notices.columns import numeric_columns, observed_rows
from gente._base.arrays import Floats
from gente._data.training import Training
from gente._inference.screens.outliers import Outliers, find_outliers, looks_like_a_code
from gente._readers.names import listed


def _notice(name: str, values: Floats, index: pd.Index, outliers: Outliers, fate: str) -> str:
    odd = outliers.holds(values)
    found = np.unique(values[odd])
    kind = "a code for a missing value" if all(map(looks_like_a_code, found)) else "a typing error"
    return (
        f"Column {name!r} has {listed((f'{value:.12g}' for value in found), 4)} in {odd.sum():,} "
        f"of its rows, first at {index.name or 'index'} {index[odd.argmax()]}, while the rest lie "
        f"between {outliers.low:.4g} and {outliers.high:.4g}. If that is {kind}, correct it or "
        f"leave it empty.{fate}"
    )


def tame_outliers(data: Training) -> tuple[Floats, Floats, list[str]]:
    x, y, index, notices = data.x, data.y, data.covariates.index, []
    if outliers := find_outliers(y):
        fate = " The average effect counts it in full."
        fate += " AdaptiveGenTE's effects for rows leave it out." if outliers.far else ""
        notices.append(_notice(data.outcome_name, y, index, outliers, fate))
        y = y.clip(outliers.low, outliers.high) if outliers.far else y
    if data.bins and (outliers := find_outliers(data.treatment.values)):
        notices.append(_notice(data.assignment.name, data.treatment.values, index, outliers, ""))
    for j, name in numeric_columns(data).items():
        seen = observed_rows(data, j)
        if outliers := find_outliers(x[seen, j]):
            notices.append(_notice(name, x[seen, j], index[seen], outliers, ""))
            if outliers.far:
                x = x.copy() if x is data.x else x
                x[outliers.holds(x[:, j]), j] = np.median(x[seen & ~outliers.holds(x[:, j]), j])
    return x, y, notices
