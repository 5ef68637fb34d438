"""Dates, times of day and durations as numbers of days."""

import datetime

import numpy as np
import pandas as pd
from pandas.api import types

from gente._base.errors import InputError
from gente._readers.names import first_place
from gente._readers.numbers import holds_durations, holds_times, is_number_type, plain_text

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}"
    rf"|\d{{1,2}}[-/. ]?{_MONTH}[-/. ]?\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}})(?:[ t].*)?"
)
_YEAR_LAST = r"^(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d{2})\b(.*)"
_DAY = np.timedelta64(1, "D")  # pandas 2 would count nanoseconds, which span only 292 years


def share_of_dates(column: pd.Series) -> float:
    if holds_times(column) or is_number_type(column):
        return float(holds_times(column))
    text = plain_text(column.dropna().head(1000))
    return float(text[text != ""].str.fullmatch(_DATE).mean()) if (text != "").any() else 0.0


def _parts(column: pd.Series) -> pd.DataFrame:
    """Of the dates that are written with the year last."""
    parts = plain_text(column).str.extract(_YEAR_LAST)
    return parts.set_axis(["first", "mark", "second", "year", "clock"], axis=1).dropna()


def day_comes_first(column: pd.Series) -> bool | None:
    """What the dates themselves show; None if they do not. Points are only used day first."""
    parts = _parts(column.head(0) if holds_times(column) else column.drop_duplicates())
    first, second = ((parts[part].astype(int) > 12).any() for part in ("first", "second"))
    if first and second:
        raise InputError(
            f"Column {column.name!r} has some dates with the day first and some with the month "
            "first. Write them all as 2024-01-31."
        )
    if first or second:
        return bool(first)
    return True if len(parts) and (parts.mark == ".").all() else None


def is_ambiguous(column: pd.Series) -> bool:
    """Whether it has dates such as 01/02/2024, and none that shows which part is the day."""
    return not holds_times(column) and len(_parts(column)) > 0 and day_comes_first(column) is None


def _from_text(column: pd.Series, day_first: bool | None) -> pd.Series:
    rows = column.reset_index(drop=True)
    text, parts, shown = plain_text(rows), _parts(rows), day_comes_first(rows)
    day_first = day_first if shown is None else shown
    if len(parts) and day_first is None:
        raise InputError(
            f"Column {column.name!r} has {first_place(column, rows.index.isin(parts.index))}, "
            "where the day or the month may come first. Write its dates as 2024-01-31, or leave "
            "the column out."
        )
    day, month = (parts["first"], parts.second) if day_first else (parts.second, parts["first"])
    dates = text.where(text.str.fullmatch(_DATE))
    dates[parts.index] = month + "/" + day + "/" + parts.year + parts.clock
    moments = pd.to_datetime(dates.str.upper(), format="mixed", utc=True, errors="coerce")
    if (stray := moments.isna() & (text != "")).any():
        raise InputError(
            f"Column {column.name!r} must hold dates, but has {first_place(column, stray)}. "
            "Correct that value or leave it empty."
        )
    return moments


def _as_duration(value: datetime.time | datetime.timedelta) -> datetime.timedelta:
    if not isinstance(value, datetime.time):
        return value
    return datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min


def days(column: pd.Series, day_first: bool | None) -> np.ndarray:
    """Since 1970, or since midnight. `day_first` settles text that does not show its order."""
    if holds_durations(column):
        if column.dtype.kind != "m":
            values = column.astype(object)
            column = pd.Series(
                [None if pd.isna(v) else _as_duration(v) for v in values], dtype="m8[us]"
            )
        return column.to_numpy() / _DAY
    if types.infer_dtype(column) == "period":
        column = column.map(lambda period: period.start_time, na_action="ignore")
    if not holds_times(column):
        places = pd.factorize(column, use_na_sentinel=False)[0]
        firsts = ~pd.Index(places).duplicated()  # each distinct date is parsed once
        column = _from_text(column[firsts], day_first).iloc[places]
    elif column.dtype == object:
        column = column.astype("datetime64[us, UTC]")
    moments = pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    return (moments - np.datetime64("1970-01-01")) / _DAY
