"""Notices on studies that gente does not handle: difference-in-differences, and censored times."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers
from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._data.columns import Categorical
from gente._data.covariates import DATE
from gente._data.training import Training
from gente._inference.screens.panels import differed_before
from gente._readers.names import labels, marks_censoring, words_of
from gente._readers.times import day_comes_first, days

DIFFERENCE_IN_DIFFERENCES = (
    "That calls for difference-in-differences, which gente does not do: use a package for it, or "
    "give one row for each unit, with its change as the outcome."
)
_TIMES = {"time", "survival", "surv", "duration", "tenure", "days", "weeks", "months", "futime"}
_CUT_OFF_SHARE = 0.1  # of the rows at the longest time suggests that follow-up ended there


def _units(data: Training) -> dict[str, Integers]:
    """The columns that may name the units of a panel."""
    units = {name: labels(column)[0] for name, column in data.identifiers.items()}
    units |= {data.sites.name: data.sites.codes} if data.sites else {}
    return units | ({} if data.cluster is None else {"the clusters": data.cluster})


def _times(data: Training, treated: np.ndarray) -> Iterator[tuple[str, Floats]]:
    """The columns that may be time. Categories have no order, so the share treated gives one."""
    for column, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=True):
        values = data.x[:, block]
        if isinstance(column, Categorical):
            level = values.argmax(1) if values.shape[1] > 1 else values[:, 0]
            yield column.name, pd.Series(treated).groupby(level).transform("mean").to_numpy()
        else:
            yield column.name, values[:, 0]
    for name in [name for name, why in data.encoder.set_aside.items() if why == DATE]:
        with suppress(InputError):  # a date that was set aside need not be readable
            yield name, days(data.covariates[name], day_comes_first(data.covariates[name]))


def panel_notices(data: Training) -> list[str]:
    """A trial that starts midway has the same layout, but its groups were alike before."""
    if data.propensities is not None or data.kind == "instrument" or not (units := _units(data)):
        return []
    treated = data.treatment.values > data.treatment.values.min()
    for name, time in _times(data, treated):
        if time[treated].min() > time.min() and any(
            differed_before(unit, time, treated, data.y) for unit in units.values()
        ):
            text = (
                f"This looks like a before-and-after panel. Treatment begins as {name!r} goes on, "
                f"in units whose outcomes differed before it began. {DIFFERENCE_IN_DIFFERENCES}"
            )
            return [Notice(text, Consequence.INVALID)]
    return []


def censoring_notices(data: Training) -> list[str]:
    y, is_time = data.y, bool(words_of(data.outcome_name) & _TIMES)
    if len(np.unique(y)) <= 2:
        return []
    consequence = (
        "gente does not handle censoring. It takes every outcome as complete, so the effect is "
        "biased. Use a survival method, such as grf's causal survival forest."
    )
    for name in data.event_columns:
        # A status may be anything, so it counts only beside an outcome that is named as a time.
        if marks_censoring(name) or (y.min() >= 0 and (is_time or "status" not in words_of(name))):
            text = f"Column {name!r} seems to say which outcomes are censored. {consequence}"
            return [Notice(text, Consequence.INVALID)]
    share = np.mean(y == y.max())
    if is_time and share >= max(_CUT_OFF_SHARE, 5 * np.mean(y == y[y < y.max()].max())):
        text = (
            f"The outcome {data.outcome_name!r} stops at {y.max():g} in {share:.0%} of the rows, "
            f"as if follow-up had ended there. {consequence}"
        )
        return [Notice(text, Consequence.INVALID)]
    return []
