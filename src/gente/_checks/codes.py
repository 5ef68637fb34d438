"""Codes for missing values, such as −99.

In the outcome, the treatment or the weights, a code and a real value give different answers, so
gente asks. In a covariate they do not, because a missing value gets an indicator of its own.
"""

import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.arrays import Floats
from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import flag
from gente._checks.stray_values import codes_among_levels, find_codes, looks_like_a_code
from gente._data.inputs import Codes, Inputs, MissingCodes
from gente._data.labelled import says_no_value
from gente._data.training import Reader
from gente._readers.names import find_column, first_place, label_key, labels, names_a_unit
from gente._readers.numbers import finite_numbers, is_number_type

_ROLES = {"Y": "outcome", "T": "treatment", "Z": "instrument", "sample_weight": "weight"}
_ALL = ""  # in place of a column's name


def _keys(codes: Codes) -> list[str]:
    each = codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    return [key for code in each if (key := label_key(code).replace("−", "-")) not in ("", "none")]


def stated_codes(missing: MissingCodes, names: list[str]) -> dict[str, list[str]]:
    """The codes by their column's name."""
    if missing is None:
        return {}
    by_name = missing if isinstance(missing, Mapping) else {_ALL: missing}
    return {str(name) and find_column(str(name), names): _keys(v) for name, v in by_name.items()}


def all_are_real(missing: MissingCodes) -> bool:
    """Whether the user gave `none`, or no codes."""
    if missing is None:
        return False
    return not any(map(_keys, missing.values() if isinstance(missing, Mapping) else [missing]))


def _numbers(keys: Iterable[str]) -> list[float]:
    return pd.to_numeric(pd.Series(list(keys), dtype=object), errors="coerce").dropna().tolist()


def _holds(column: pd.Series, keys: list[str]) -> pd.Series:
    if is_number_type(column):
        return column.isin(_numbers(keys))
    return column.isin([value for value in column.dropna().unique() if label_key(value) in keys])


def _values(column: pd.Series) -> Floats:
    """The numbers that are there; none if the column holds labels."""
    with suppress(InputError):
        if not is_number_type(column) and column.nunique() <= limits.ARMS:
            codes, levels = pd.factorize(column)
            numbers = pd.to_numeric(pd.Series(levels).astype(object), errors="coerce")
            column = pd.Series(np.append(numbers.to_numpy(float), np.nan)[codes])
        return (values := finite_numbers(column))[~np.isnan(values)]
    return np.empty(0)


def _written(codes: Iterable[float]) -> list[str]:
    return [f"{code:.12g}" for code in codes]


def _odd_levels(column: pd.Series) -> list[str]:
    """Beside at least two real levels: codes, and words such as `unknown`."""
    keys = list(labels(column.drop_duplicates().head(limits.ARMS + 1))[1])
    words = [key for key in keys if not _numbers([key])]
    odd = [word for word in words if says_no_value(word)]
    if len(words) - len(odd) >= 2:
        odd += _written(
            code for code in _numbers(keys) if abs(code) > 70 and looks_like_a_code(code)
        )
    else:
        odd += _written(codes_among_levels(_values(column)))
    return odd if len(keys) - len(odd) >= 2 else []


def _suspects(role: str, column: pd.Series, reader: Reader) -> list[str]:
    if role == "Z" or (role == "T" and not reader.takes_a_quantity):
        return _odd_levels(column)
    found = find_codes(values := _values(column))
    if role == "sample_weight":  # one large weight is no code, and neither is a 9
        found = [code for code in found if not 0 <= code < 70 and np.sum(values == code) >= 3]
    return _written(found)


def _ask(role: str, keys: list[str], inputs: Inputs) -> InputError:
    columns = {other: one for other, one in inputs.columns().items() if other in _ROLES}
    column, option = columns.pop(role), ",".join(keys)
    keyword = f"[{', '.join(key if _numbers([key]) else repr(key) for key in keys)}]"
    if any(_holds(other, keys).any() for other in columns.values()):  # there it may be real
        option, keyword = f"{column.name}={option}", f"{{{column.name!r}: {keyword}}}"
    real = (
        "--missing none (in Python, missing=[])" if inputs.missing is None else flag("real-values")
    )
    rows = _holds(column, keys)
    return InputError(
        f"The {_ROLES[role]} {column.name!r} has {', '.join(keys)} in {rows.sum():,} of its rows, "
        f"first {first_place(column, rows)}, which looks like a code for a missing value. If it is "
        f"one, give --missing {shlex.quote(option)} (in Python, missing={keyword}). If every value "
        f"is real, give {real}."
    )


def without_codes(inputs: Inputs, reader: Reader, are_real: bool) -> tuple[Inputs, list[Notice]]:
    """Blank the codes that the user stated, and look for others unless all values `are_real`."""
    columns = {role: one for role, one in inputs.columns().items() if role in _ROLES}
    names = [*(str(one.name) for one in columns.values()), *inputs.frame]
    stated, notices = stated_codes(inputs.missing, list(dict.fromkeys(names))), []

    def keys_of(name: object) -> list[str]:
        return [*stated.get(_ALL, ()), *stated.get(str(name), ())]

    for role, column in columns.items():
        if (keys := keys_of(column.name)) and (rows := _holds(column, keys)).any():
            columns[role] = column.mask(rows, 0 if role == "sample_weight" else None)
            text = f"In {column.name!r}, {rows.sum():,} rows have a code that was named as missing."
            notices.append(Notice(text))
        if not are_real and (codes := _suspects(role, columns[role], reader)):
            raise _ask(role, codes, inputs)

    of_covariates = {}
    for name, column in inputs.frame.items():
        if names_a_unit(name):
            continue
        own = _numbers(keys_of(name)) if stated else []
        if not are_real and is_number_type(column):
            values = _values(column)
            if found := find_codes(values[~np.isin(values, own)]):
                text = (
                    f"In {name!r}, {', '.join(_written(found))} is taken as a code for a missing "
                    "value. If it is real, give --missing none (in Python, missing=[])."
                )
                own, notices = own + found, [*notices, Notice(text, Consequence.MINOR)]
        of_covariates[name] = tuple(map(float, own))
    hints = inputs.hints._replace(codes=of_covariates)
    return inputs.with_columns(columns)._replace(hints=hints), notices
