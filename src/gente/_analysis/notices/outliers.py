"""Notices on outliers, and the values that the learner gets in their place."""

import numpy as np
import pandas as pd

from gente._analysis.notices.columns import numeric_columns, observed_rows
from gente._base.arrays import Floats
from gente._base.display import plain
from gente._base.notices import Consequence, Notice
from gente._data.training import Training
from gente._inference.screens.outliers import Outliers, find_outliers, looks_like_a_code
from gente._readers.names import listed


def _notice(name: str, values: Floats, index: pd.Index, outliers: Outliers, fate: str) -> str:
    odd = outliers.holds(values)
    low, high = plain(outliers.low, 4), plain(outliers.high, 4)
    found = np.unique(values[odd])
    kind = "a code for a missing value" if all(map(looks_like_a_code, found)) else "a typing error"
    return (
        f"Column {name!r} has {listed((f'{value:.12g}' for value in found), 4)} in {odd.sum():,} "
        f"of its rows, first at {index.name or 'index'} {index[odd.argmax()]}, while the rest lie "
        f"between {low} and {high}. If that is {kind}, "
        f"correct it or leave it empty.{fate}"
    )


def tame_outliers(data: Training) -> tuple[Floats, Floats, list[str]]:
    x, y, index = data.x, data.y, data.covariates.index
    notices: list[str] = []
    if outliers := find_outliers(y):
        fate = " The average effect counts it in full."
        fate += " The effects for rows leave it out." if outliers.far else ""
        text = _notice(data.outcome_name, y, index, outliers, fate)
        notices.append(Notice(text, Consequence.BIASED))
        y = y.clip(outliers.low, outliers.high) if outliers.far else y
    if data.bins and (outliers := find_outliers(data.treatment.values)):
        text = _notice(data.assignment.name, data.treatment.values, index, outliers, "")
        notices.append(Notice(text, Consequence.BIASED))
    for j, name in numeric_columns(data).items():
        seen = observed_rows(data, j)
        if outliers := find_outliers(x[seen, j]):
            text = _notice(name, x[seen, j], index[seen], outliers, "")
            notices.append(Notice(text, Consequence.MINOR))
            if outliers.far:
                x = x.copy() if x is data.x else x
                x[outliers.holds(x[:, j]), j] = np.median(x[seen & ~outliers.holds(x[:, j]), j])
    return x, y, notices
