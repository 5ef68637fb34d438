"""The event column and the horizon, and what they must keep to."""

import shlex
from numbers import Real

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, Mask
from gente._base.disclosure import is_shared
from gente._base.errors import InputError
from gente._data.arms import NO, YES
from gente._data.inputs import Inputs
from gente._data.training import Training
from gente._data.treatments import without_coded_missing
from gente._readers.names import first_place, label_key, labels, listed
from gente._readers.numbers import finite_numbers

_EVENT_WORDS = {"dead", "death", "deceased", "died", "event", "failed", "relapsed", "churned"}
_CENSORED_WORDS = {"alive", "living", "censored", "active"}
_LEAST_FOLLOWED = 0.9  # of the horizon, in an arm whose last time is censored
_FEWEST_AT_RISK, _LEAST_AT_RISK = 5, 0.1  # of each arm's rows reach the horizon that gente chooses


def events_of(column: pd.Series, level: str | None = None, is_censoring: bool = False) -> Floats:
    """1 where the event was seen, 0 where the time is censored, and NaN where that is not known.

    `level` marks the rows that the column is about: events, or if `is_censoring`, the others.
    """
    codes, spelling = labels(without_coded_missing(column))
    if len(spelling) > 2:
        raise InputError(
            f"The event column {column.name!r} has {len(spelling):,} values "
            f"({listed(spelling.values())}), and it must have two. Recode it as 1 for the event "
            "of interest, and 0 for a censored time; gente does not analyse competing risks. If a "
            "value means that the status is unknown, name it in --missing (in Python, missing=)."
        )
    if len(spelling) == 1 and (codes < 0).any():
        raise InputError(
            f"The event column {column.name!r} has only {listed(spelling.values())} and blanks. If "
            "a blank is the other status, fill it in. If it is unknown, remove those rows."
        )
    keys = set(spelling)
    if level is not None:
        if (marked := {label_key(level)}) - keys:
            raise InputError(f"{column.name!r} has {listed(spelling.values())}, and not {level!r}.")
    elif keys <= YES | NO and len(keys & YES) < 2 and len(keys & NO) < 2:
        marked = keys & YES
    elif len(keys & _EVENT_WORDS) == len(keys & _CENSORED_WORDS) == 1:
        marked, is_censoring = keys & _EVENT_WORDS, False
    else:
        last = max(spelling.values(), key=str, default="VALUE")
        raise InputError(
            f"The event column {column.name!r} has the values {listed(spelling.values())}, and "
            "programs differ in which is the event: in R it is the greater. Name that value, "
            f"as in --event {shlex.quote(f'{column.name}={last}')} (in Python, give event= as 1 "
            "for the event and 0 for a censored time)."
        )
    is_marked = np.array([key in marked for key in spelling])
    return np.append(is_marked != is_censoring, np.nan)[codes]


def read_events(inputs: Inputs) -> Floats:
    return events_of(inputs.columns()["event"], inputs.hints.event_level, inputs.hints.is_censoring)


def read_times(inputs: Inputs) -> Floats:
    """A time says nothing without its event, so it is then missing too."""
    column, event = inputs.columns()["Y"], read_events(inputs)
    if column.dtype.kind == "m":
        raise InputError(f"Give the time {column.name!r} as a number, such as by .dt.days.")
    if (is_negative := (time := finite_numbers(column)) < 0).any():
        raise InputError(
            f"The time {column.name!r} is negative in {is_negative.sum():,} rows, first "
            f"{first_place(column, is_negative)}. Correct it, or name it in --missing (in Python, "
            "missing=)."
        )
    is_blank = np.isnan(time)
    if (
        is_blank[event == 0].sum() > np.sum(event == 0) / 2
        and is_blank[event == 1].sum() < np.sum(event == 1) / 4
    ):
        raise InputError(
            f"The time {column.name!r} is blank in {is_blank[event == 0].sum():,} censored rows, "
            "and in few rows with an event. A censored row needs the time for which it was "
            "followed. Fill that in."
        )
    return np.where(np.isnan(event), np.nan, time)


def event_columns(inputs: Inputs) -> list[str]:
    """The covariates that are the event column again, under any name or coding."""
    event, found = read_events(inputs), []
    for name, column in inputs.frame.items() if np.ptp(event[~np.isnan(event)]) else ():
        if column.head(100).astype(str).nunique() <= 3:
            codes = labels(column)[0]
            known = ~np.isnan(event) & (codes >= 0)
            pairs = np.unique(2 * codes[known] + event[known])
            if known.mean() > 0.5 and len(pairs) == len(np.unique(codes[known])) == 2 == len(
                set(pairs % 2)
            ):
                found.append(name)
    return found


def checked_horizon(horizon: object) -> float | None:
    if horizon is None:
        return None
    if (
        isinstance(horizon, bool)
        or not isinstance(horizon, Real)
        or not 0 < float(horizon) < np.inf
    ):
        raise InputError(f"The horizon must be a positive time; it is {horizon!r}.")
    return float(horizon)


def check_follow_up(data: Training, event: Mask, horizon: float | None) -> None:
    """Every arm must have an event, and be followed to the horizon or to its last row's event."""
    seen, name = ~np.isnan(data.y), data.treatment.name
    for arm, level in enumerate(data.treatment.levels):
        own = seen & (data.treatment.values == arm)
        if not event[own].any():
            raise InputError(
                f"No event was seen where {name!r} is {level!r}, so that arm's survival cannot be "
                f"modelled. Check that {data.names.event!r} is 1 where the event was seen. If it "
                "is, compare whether an event occurred by some time, as a yes-or-no outcome."
            )
        longest = data.y[own].max()
        # One arm's last row may fall a little short by chance. `supported` then judges the gap.
        reach = np.inf if event[own & (data.y == longest)].all() else longest / _LEAST_FOLLOWED
        if horizon is not None and horizon > min(reach, np.nanmax(data.y)):
            raise InputError(
                f"The horizon {horizon:g} is beyond the follow-up: where {name!r} is {level!r}, "
                f"no time exceeds {longest:g}. Give an earlier horizon, or none."
            )
    if horizon is not None and not np.any(data.y[event] < horizon):
        raise InputError(f"No event was seen before the horizon {horizon:g}. Give a later one.")


def chosen_horizon(time: Floats, arm: Integers, reach: float) -> float:
    """A round time at which a tenth of every arm is still at risk."""
    horizon = reach
    for own in (np.sort(time[arm == one]) for one in range(arm.max() + 1)):
        horizon = min(horizon, own[-max(_FEWEST_AT_RISK, int(_LEAST_AT_RISK * len(own)))])
    if horizon <= 0:
        raise InputError(
            "Nearly all times in one arm are zero, so there is no follow-up to compare."
        )
    if is_shared(horizon, time):
        return float(horizon)
    step = 10 ** (np.floor(np.log10(horizon)) - 1)
    return float(f"{np.floor(horizon / step - 1e-9) * step:.12g}")
