"""Text as numbers, with either decimal mark and no guessing. Stored numbers stay as they are."""

import datetime
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby, islice
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from gente._base.errors import InputError
from gente._readers.names import CODED_MISSING, MISSING, NARROW, first_place

_SPACES = " \u00a0\u202f\u2009'’"
_CURRENCY = "[$€£¥₹]"
# Alternatives need a group around them: before 2.3.3, pandas anchors only the first and the last.
_WITH_UNIT = r"(?:-?[\d.,]+ ?[^\d]+|(?:usd|eur|gbp|chf|jpy|inr|rs\.?|kr\.?|[a-z]+\$) ?-?[\d., ]+)"
_PADDING = " \t\r\n\u00a0\u202f\u200b"
_LONG_CODE = re.compile(r"[^\w.,]*\d{16}")  # how a whole number that no float holds begins
_CELLS_AT_ONCE = 100_000


class _Readings(NamedTuple):
    present: np.ndarray
    by_mark: dict[str, np.ndarray]  # NaN where a value is not a number with that decimal mark

    def complete(self) -> list[str]:
        return [
            mark
            for mark, values in self.by_mark.items()
            if not np.isnan(values[self.present]).any()
        ]


def is_number_type(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column) and not types.is_complex_dtype(column)


def _is_text_type(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def plain_text(column: pd.Series) -> pd.Series:
    """Trimmed and in lower case, and empty where a value is missing."""
    text = column.astype("string[pyarrow]").fillna("")
    if text.str.contains("[\u3000\uff01-\uffe5]").any():
        text = text.str.translate(NARROW)
    text = text.str.strip(_PADDING).str.lower()
    return text.mask(text.isin(MISSING | CODED_MISSING), "")


def _stored(column: pd.Series) -> np.ndarray:
    """The cells that are stored as numbers among others that are not; NaN elsewhere."""
    if column.dtype != object or types.infer_dtype(column) == "string":
        return np.full(len(column), np.nan)
    numeric = Real | Decimal | np.bool_
    return np.array([float(v) if isinstance(v, numeric) else np.nan for v in column], dtype=float)


def holds_long_codes(column: pd.Series) -> bool:
    """Whole numbers with more digits than a float can hold."""
    if _is_text_type(column) and not any(
        map(_LONG_CODE.match, column.head(1000).dropna().tolist())
    ):
        return False
    if types.is_integer_dtype(column):
        column = column[column.abs() > 10**15]
    elif is_number_type(column) or holds_times(column) or types.infer_dtype(column) == "floating":
        return False
    text = plain_text(column.head(1000))
    text = text[text != ""]
    return bool(text.str.fullmatch(r"-?\d+").all() and (text.str.strip("-0").str.len() > 15).any())


def _pattern(mark: str, group: str) -> str:
    # Groups of three, or of two before the last as in India.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return rf"[+-]?(?:(?:{digits})(?:e[+-]?\d+)?|inf|infinity)"


def _floats(text: pd.Series) -> np.ndarray:
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)


def _read(column: pd.Series, parts: int = 1) -> _Readings:
    """`column` may hold several equally long columns, one after the other."""
    stored = _stored(column)
    text = plain_text(column.where(np.isnan(stored)))
    present = (text != "").to_numpy(bool) | ~np.isnan(stored)
    is_boolean = text.isin(["true", "false", ""]).to_numpy(bool).reshape(parts, -1).all(1)
    if is_boolean.any():  # as a file with real booleans would give
        digits = text.replace({"true": "1", "false": "0"})
        text = text.mask(is_boolean.repeat(len(text) // parts), digits)
    text = text.str.replace("−", "-")
    if text.str.contains(_CURRENCY).any():  # pandas matches \s in Python, which is slow
        text = text.str.replace(rf"\s*{_CURRENCY}\s*", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(
        r"^([\d.,]+)-$", r"-\1", regex=True
    )
    text = text.str.replace("[\u00a0 ]?%$", "e-2", regex=True).str.removeprefix("+")
    by_mark = {}
    for mark, group in (".,", ",."):
        valid = text.where(text.str.fullmatch(_pattern(mark, group)))
        digits = valid.str.replace(f"[{group}{_SPACES}]", "", regex=True).str.replace(",", ".")
        by_mark[mark] = np.where(np.isnan(stored), _floats(digits), stored)
    return _Readings(present, by_mark)


def _read_each(columns: Sequence[pd.Series]) -> Iterator[_Readings]:
    """Short columns of text are read together, since each step in pandas has a fixed cost."""
    for (rows, is_text), alike in groupby(columns, lambda c: (len(c), _is_text_type(c))):
        count = max(1, _CELLS_AT_ONCE // rows) if is_text and rows else 1
        while some := list(islice(alike, count)):
            present, by_mark = _read(pd.concat(some, ignore_index=True), len(some))
            for own in (slice(i * rows, (i + 1) * rows) for i in range(len(some))):
                yield _Readings(present[own], {mark: by_mark[mark][own] for mark in by_mark})


def numbers_and_words(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which of a few cells hold a number, and which hold text that is no number."""
    values = cells.astype(object).to_numpy().ravel()
    if not len(values):
        return np.zeros(cells.shape, bool), np.zeros(cells.shape, bool)
    plain = [value if isinstance(value, str | Real) else None for value in values]
    present, by_mark = _read(pd.Series(plain, dtype=object))
    is_number = ~np.isnan(np.fmax(*by_mark.values()))
    return is_number.reshape(cells.shape), (present & ~is_number).reshape(cells.shape)


def _may_list_answers(column: pd.Series) -> bool:
    """Answers such as `2,5` may list the boxes that were ticked. Then no box is listed twice."""
    text = plain_text(column.head(10_000)).drop_duplicates()
    pairs = text[text.str.contains(",")].str.extract(r"^([1-9]\d?),([1-9]\d?)$")
    if pairs.isna().any(axis=None) or (pairs[0] == pairs[1]).any():
        return False
    return len(set(pairs[1]) & {*pairs[0], *text}) >= 2


def _ask_about_lists(column: pd.Series) -> InputError:
    return InputError(
        f"Column {column.name!r} has {first_place(column, plain_text(column).str.contains(','))}, "
        "which may be a decimal number or a list of answers. For numbers, give --decimal comma. "
        "For lists, name the column in --categorical. (In Python, convert the column to numbers, "
        "or give it the category dtype.)"
    )


def _refuse_stray_text(column: pd.Series, readings: _Readings, marks: Sequence[str]) -> None:
    """A column whose rows or distinct values are mostly numbers is meant as numbers."""
    values = min((readings.by_mark[mark] for mark in marks), key=lambda v: np.isnan(v).sum())
    stray, good = readings.present & np.isnan(values), ~np.isnan(values)
    other_mark = ~np.isnan(np.fmax(*readings.by_mark.values()))[stray]
    if other_mark.all():
        raise InputError(
            f"Column {column.name!r} has {first_place(column, stray)}, whose decimal mark does not "
            "fit the rest. Use one decimal mark throughout, and check --decimal if you gave it."
        )
    if good.sum() >= stray.sum() or len(np.unique(values[good])) > 2 * column[stray].nunique():
        raise InputError(
            f"Column {column.name!r} is mostly numbers, but has {first_place(column, stray)}. "
            "Correct that value or leave it empty. In an outcome or a dose, --missing can name a "
            "word that stands for no value. If the column is a covariate that holds categories, "
            "name it in --categorical (in Python, give it the category dtype)."
        )


def _refuse_units(column: pd.Series, present: np.ndarray) -> None:
    """Many numbers with one unit, such as `45 years` or `USD 1200`, are not categories."""
    text = plain_text(column)[present]
    if text.str.fullmatch(_WITH_UNIT).all() and text.nunique() > 12:
        units = text.str.replace(r"[-\d.,\s]", "", regex=True).str.rstrip("s")
        if units.nunique() == 1:
            raise InputError(
                f"Column {column.name!r} holds numbers with a unit, such as "
                f"{first_place(column, present)}. Remove the unit, or name the column in "
                "--categorical (in Python, give it the category dtype)."
            )


def holds_durations(column: pd.Series) -> bool:
    """Whether it is stored as times of day, durations or a mixture of the two."""
    kind = types.infer_dtype(column)
    if kind == "mixed":
        return all(isinstance(v, datetime.time | datetime.timedelta) for v in column.dropna())
    return kind in ("time", "timedelta", "timedelta64")


def holds_times(column: pd.Series) -> bool:
    """Whether it is stored as dates, times of day or durations."""
    kinds = "datetime64", "datetime", "date", "period"
    return types.infer_dtype(column) in kinds or holds_durations(column)


def _may_hold_numbers(column: pd.Series) -> bool:
    """Whether it is text, or a mixture, that is neither long codes nor times."""
    if is_number_type(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    if _is_text_type(column):
        return not holds_long_codes(column)
    if any(not types.is_scalar(value) for value in column.dropna().head(100)):
        raise InputError(f"Column {column.name!r} holds lists or records. Leave it out.")
    return not (holds_long_codes(column) or holds_times(column))


def parse_numbers(
    columns: Sequence[pd.Series],
    decimal: str | None = None,
    usual: str | None = ".",
) -> list[pd.Series]:
    """Columns of numbers in text become floats; the rest are returned as they came.

    A value such as 1.234 or 1,234 can be read two ways. `decimal` settles it; else the other
    columns do, if they agree; else `usual` does, for values without a comma.
    """
    marks, parsed = [decimal] if decimal else [".", ","], list(columns)
    evidence, doubtful, with_commas = set(), {}, []
    places = [i for i, column in enumerate(columns) if _may_hold_numbers(column)]
    for i, readings in zip(places, _read_each([columns[i] for i in places]), strict=True):
        column = columns[i]
        fitting = [mark for mark in readings.complete() if mark in marks]
        if not fitting:
            _refuse_stray_text(column, readings, marks)
            _refuse_units(column, readings.present)
            continue
        values = readings.by_mark[fitting[0]]
        if len(fitting) == 1:
            evidence.add(fitting[0])
            with_commas += [column] if fitting == [","] and not decimal else []
        elif not np.array_equal(values, readings.by_mark[","], equal_nan=True):
            doubtful[i] = readings
        parsed[i] = pd.Series(values, column.index, name=column.name)
    lists = [column for column in with_commas if _may_list_answers(column)]
    if lists and len(lists) == len(with_commas):  # no other column shows that commas are decimal
        raise _ask_about_lists(lists[0])
    for i, (present, by_mark) in doubtful.items():
        column = columns[i]
        mark = next(iter(evidence)) if len(evidence) == 1 else None
        if not plain_text(column).str.contains(",").any():
            # Where points are usual, answers such as "1,2" must not turn 4.915 into thousands.
            mark = None if (mark, usual) == (",", ".") else mark or (None if evidence else usual)
        if mark is None:
            place = first_place(column, present & (by_mark["."] != by_mark[","]))
            raise InputError(
                f"Column {column.name!r} has {place}, where the mark may be a decimal or a "
                "thousands separator. Give the decimal mark with --decimal point or "
                "--decimal comma "
                "(in Python, convert the column to numbers)."
            )
        parsed[i] = pd.Series(by_mark[mark], column.index, name=column.name)
    return parsed


def finite_numbers(column: pd.Series) -> np.ndarray:
    """The column as floats with NaN for missing values, or an error that names the first fault."""
    if not is_number_type(column):
        text = column.astype(object)
        column = parse_numbers([text])[0]
        if holds_long_codes(column):
            column = pd.Series(_read(text).by_mark["."], text.index, name=text.name)
        if not is_number_type(column):
            readings = _read(text)
            place = first_place(text, readings.present & np.isnan(readings.by_mark["."]))
            raise InputError(f"Column {column.name!r} must hold numbers, but has {place}.")
    values = column.to_numpy(float, na_value=np.nan)
    # Beyond this, a square is infinite.
    if (infinite := abs(values) > 1e150).any():
        raise InputError(
            f"Column {column.name!r} has an infinite or absurdly large value: "
            f"{first_place(column, infinite)}. Correct it or leave it empty."
        )
    return values
