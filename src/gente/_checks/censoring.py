"""Censored times: an outcome that ends with follow-up, beside a column that says where it did.

An outcome that merely has a ceiling, such as the weeks worked in a year, has no such column.
"""

import re
import shlex

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError
from gente._checks.assumptions import flag
from gente._checks.columns import Column
from gente._data.training import Training

_EVENTS = {"event", "status", "died", "dead", "death", "failed", "failure", "relapsed", "churned"}
_TIMES = {"time", "survival", "surv", "duration", "tenure", "days", "weeks", "months", "futime"}
_FEWEST_TIMES, _FEWEST_ROWS = 6, 15  # distinct outcomes; rows of either kind
_CLEAR, _SUGGESTIVE = 3.5, 2.6  # standard errors: by the values alone, and beside a telling name


def _words(name: str) -> set[str]:
    """The words in a name such as `days_to_event` or `followUpTime`."""
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _names_censoring(name: str) -> bool:
    return any(re.fullmatch(r"(un)?cens(or\w*)?|cnsr", word) for word in _words(name))


def _names_events(name: str) -> bool:
    words = _words(name) - {"is", "has", "had", "flag", "indicator", "occurred", "observed"}
    return _names_censoring(name) or (len(words) == 1 and words <= _EVENTS)


def _ends_together(y: Floats, censored: Mask, is_in_use: bool) -> bool:
    """Follow-up ends at one time: nearly all who reach it are censored, unlike those just before.

    A mere marker of the ceiling, which no row below it has, matters only if it is adjusted for.
    """
    at_end = y == y.max()
    if at_end.sum() < _FEWEST_ROWS or (not is_in_use and np.array_equal(at_end, censored)):
        return False
    late = ~at_end & (y >= np.quantile(y[~at_end], 0.8))
    events, before = np.mean(~censored[at_end]), np.mean(~censored[late])
    error = np.sqrt(0.25 / at_end.sum() + 0.25 / late.sum())
    return bool(events <= min(0.08, before / 8) and before - events > _CLEAR * error)


def _ends_in_turn(y: Floats, censored: Mask, is_named_time: bool) -> bool:
    """Follow-up ends at various times, up to a limit: events thin out, and censoring does not."""
    top, bottom = y > 0.9 * y.max(), y <= np.median(y)
    if top.sum() < max(_FEWEST_ROWS, 0.015 * len(y)) or np.sum(y == y.max()) > top.sum() / 2:
        return False
    are_events_early = np.mean(y[~censored] < y.max() / 3) > 0.45
    overlap = np.quantile(y[censored], 0.02) < np.quantile(y[~censored], 0.9)
    early, late = censored[bottom].mean(), censored[top].mean()
    is_clear = late - early > _CLEAR * np.sqrt(early * (1 - early) / top.sum())
    # Censoring goes on from the start, or sets in at once when the last to enter reach the end.
    first, tenth, middle = np.quantile(y[censored] / y.max(), [0, 0.1, 0.5])
    is_sudden = first > 0.2 and tenth - first < 0.3 * (middle - first)
    is_steady = 0.33 < np.mean(y[censored] < y.max() / 3) < 0.65
    is_like_a_time = is_named_time or (are_events_early and (is_sudden or is_steady))
    return bool(
        late >= 0.85 and top[~censored].mean() < 0.025 and is_clear and overlap and is_like_a_time
    )


def _goes_with(marked: Mask, values: Floats) -> bool:
    return bool(abs(np.corrcoef(marked, values)[0, 1]) * np.sqrt(len(values)) > _SUGGESTIVE)


def _is_named_so(column: Column, marked: Mask, data: Training, is_named_time: bool) -> bool:
    """If follow-up ends at random, the times show no pattern. Names then add to their values."""
    y, is_in_use = data.y, column.role == "covariate"
    if not _names_events(column.name):
        return False
    is_skewed = np.mean((y - y.mean()) ** 3) > 0.5 * y.std() ** 3
    if is_in_use and is_skewed and _names_censoring(column.name):
        return True
    is_plain = "status" not in _words(column.name)  # a status may be anything
    if not (is_named_time or (is_in_use and is_plain and is_skewed)):
        return False
    ranks = pd.Series(y).rank().to_numpy()
    return _goes_with(marked, ranks) or _goes_with(marked, 1.0 * data.assignment.values)


def ask_about_censoring(data: Training, columns: list[Column]) -> None:
    y, is_named_time = data.y, bool(_words(data.names.outcome) & _TIMES)
    if y.min() < 0 or np.mean(y == 0) > 0.05 or y.min() > np.median(y) / 2:
        return  # times start near zero, and few end there
    if len(pd.unique(y)) < _FEWEST_TIMES:
        return
    markers = [one for one in columns if one.levels == 2 and np.mean(one.codes < 0) < 0.05]
    for column in sorted(markers, key=lambda one: not _names_events(one.name)):
        marked, is_in_use = column.codes == 1, column.role == "covariate"
        if min(marked.sum(), (~marked).sum()) < _FEWEST_ROWS:
            continue
        if _is_named_so(column, marked, data, is_named_time) or any(
            _ends_together(y, censored, is_in_use) or _ends_in_turn(y, censored, is_named_time)
            for censored in (marked, ~marked)
        ):
            raise InputError(
                f"The outcome {data.names.outcome!r} looks like a censored time: {column.name!r} "
                "seems to say whether the event was seen before follow-up ended. If it is 1 where "
                f"the event was seen, give --event {shlex.quote(column.name)} (in Python, event=). "
                "If another value marks the event, as 2 often does in R, give --event "
                f"{shlex.quote(f'{column.name}=2')}. If it is 1 where the time is censored and 0 "
                "elsewhere, give it as --censored. If no outcome is censored, give "
                f"{flag('uncensored')}."
            )
