"""Outliers. One in the outcome or the dose moves the answer, so gente asks whether it is real.

Whatever stays is kept from the learner, so that it cannot bend the other rows' effects.
"""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats
from gente._base.display import plain
from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import flag
from gente._checks.columns import numeric_columns, observed_rows
from gente._checks.stray_values import Outliers, find_outliers, has_a_long_tail
from gente._data.training import Training


def _shown(values: Floats, outliers: Outliers) -> list[str]:
    return [f"{value:.12g}" for value in np.unique(values[outliers.holds(values)])]


def _details(values: Floats, index: pd.Index, outliers: Outliers) -> str:
    place = f"{index.name or 'index'} {index[outliers.holds(values).argmax()]}"
    return (
        f"It has {', '.join(_shown(values, outliers)[:4])}, first at {place}, while the rest lie "
        f"between {plain(outliers.low, 4)} and {plain(outliers.high, 4)}."
    )


def _notice(name: str, values: Floats, index: pd.Index, outliers: Outliers, fate: str) -> Notice:
    count = outliers.holds(values).sum()
    text = f"Column {name!r} lies far beyond its other values in {count:,} of its rows.{fate}"
    return Notice(text, Consequence.MINOR, _details(values, index, outliers))


def _judged(
    role: str, name: str, values: Floats, index: pd.Index, are_real: bool
) -> Outliers | None:
    """An outlier is no surprise at the end of a long tail."""
    outliers = find_outliers(values)
    if outliers and not are_real and not has_a_long_tail(values[~outliers.holds(values)]):
        raise InputError(
            f"The {role} {name!r} may hold a typing error. {_details(values, index, outliers)} "
            f"Correct it, or leave it out with --missing {','.join(_shown(values, outliers)[:20])} "
            f"(in Python, missing=). If it is real, give {flag('real-values')}."
        )
    return outliers


def tame_outliers(data: Training, are_real: bool) -> tuple[Floats, Floats, list[Notice]]:
    """The covariates and the outcome as the learner gets them."""
    x, y, index, notices = data.x, data.y, data.covariates.index, []
    seen = ~np.isnan(y)
    if outliers := _judged("outcome", data.names.outcome, y[seen], index[seen], are_real):
        fate = " The average effect counts them in full, and so rests on very few rows."
        fate += " The effects for rows leave them out." if outliers.far else ""
        notice = _notice(data.names.outcome, y[seen], index[seen], outliers, fate)
        notices.append(notice._replace(consequence=Consequence.BIASED))
        y = y.clip(outliers.low, outliers.high) if outliers.far else y
    name, doses = data.treatment.name, data.treatment.values
    if data.treatment.is_quantity and (outliers := _judged("dose", name, doses, index, are_real)):
        notices.append(_notice(name, doses, index, outliers, ""))
    for j, name in numeric_columns(data).items():
        seen = observed_rows(data, j)
        if outliers := find_outliers(x[seen, j]):
            fate = " The models take the column's median in their place." if outliers.far else ""
            notices.append(_notice(name, x[seen, j], index[seen], outliers, fate))
            if outliers.far:
                x = x.copy() if x is data.x else x
                x[outliers.holds(x[:, j]), j] = np.median(x[seen & ~outliers.holds(x[:, j]), j])
    return x, y, notices
