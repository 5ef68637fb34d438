"""Decide what each column is: a number, a time, a category, or no covariate at all."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.errors import InputError, warn
from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._readers.names import IDENTIFIER_NAME, labels, names_a_unit
from gente._readers.numbers import finite_numbers, holds_long_codes, is_number_type, parse_numbers
from gente._readers.times import day_comes_first, days, share_of_dates

IDENTIFIER = "an identifier"
DATE = "a date"
_FEW = 15  # distinct values; a column with no more is never an identifier


class Hints(NamedTuple):
    """What a file and the command's options say about columns, beyond their values."""

    required: frozenset[str] = frozenset()  # named by the user, so used or refused
    labels: Mapping[str, Mapping[str, str]] = {}  # for display: column, code, label
    identifiers: pd.DataFrame | None = None  # the file's, whether or not they are covariates


def _is_counter(values: np.ndarray) -> bool:
    """A row counter, which has gaps once rows are left out."""
    room = 5 if np.all(np.diff(values) > 0) else 1.2
    return len(np.unique(values)) == len(values) > _FEW and np.ptp(values) < room * len(values)


def _numeric_identifier(name: str, values: np.ndarray) -> bool:
    if np.any(values != np.round(values)):
        return False
    if not IDENTIFIER_NAME.search(name):
        return _is_counter(values)
    share = 0.99 if name.lower().endswith("index") else 0.1
    return len(np.unique(values)) > max(_FEW, share * len(values))


def _describe(values: np.ndarray) -> tuple[float, bool, tuple[float, float]] | str:
    """The stand-in for a missing value, whether any is missing, and the range; or its fault."""
    seen = values[~np.isnan(values)]
    if len(seen) == 0 or (len(seen) == len(values) and np.ptp(seen) == 0):
        return "constant" if len(seen) else "empty"
    fill = float(seen.mean() if np.ptp(seen) else seen[0])
    return fill, len(seen) < len(values), (float(seen.min()), float(seen.max()))


def _learn_numeric(name: str, values: np.ndarray, required: bool) -> Numeric | str:
    if isinstance(found := _describe(values), str):
        return found
    if not required and _numeric_identifier(name, values[~np.isnan(values)]):
        return IDENTIFIER
    return Numeric(name, *found)


def _learn_time(name: str, column: pd.Series) -> Time | str:
    day_first = day_comes_first(column)
    found = _describe(days(column, day_first))
    return found if isinstance(found, str) else Time(name, *found, day_first)


def _learn_categorical(name: str, column: pd.Series, hints: Hints) -> Categorical | str:
    codes, spelling = labels(column)
    count, present, required = len(spelling), np.sum(codes >= 0), name in hints.required
    declared = isinstance(column.dtype, pd.CategoricalDtype) and count <= len(codes) / 2
    coded = bool(IDENTIFIER_NAME.search(name)) or holds_long_codes(column)
    if not declared and count > max(_FEW, (0.1 if coded and not required else 0.9) * present):
        if required:
            raise InputError(
                f"Column {name!r} cannot be a covariate: it is an identifier that hardly repeats "
                f"({count:,} values in {present:,} rows). Leave it out of --covariates."
            )
        return IDENTIFIER
    if count > limits.CATEGORIES:
        if coded and not (required or declared):
            return IDENTIFIER
        raise InputError(
            f"Column {name!r} has {count:,} categories; the limit is "
            f"{limits.CATEGORIES:,}. Merge the rare ones, or leave the column out."
        )
    shown = hints.labels.get(name, {})
    spelling = {key: shown.get(key, text) for key, text in spelling.items()}
    spelling |= {"": "missing"} if (codes < 0).any() else {}
    if len(spelling) < 2:
        return "constant" if present else "empty"
    shares = np.bincount(codes % len(spelling)) / len(codes)
    return Categorical(name, list(spelling), list(spelling.values()), shares.tolist())


def _learn(column: pd.Series, hints: Hints) -> Numeric | Categorical | str:
    """The covariate that the column makes, or why it makes none."""
    name = str(column.name)
    required, coded = name in hints.required, holds_long_codes(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _learn_categorical(name, column, hints)
    if is_number_type(column) or coded:
        values = finite_numbers(column)
        whole = np.all(np.isnan(values) | (values == np.round(values)))
        quantity = required and coded and column.nunique() > 0.9 * len(column)
        if (whole and names_a_unit(name)) or (coded and not quantity):
            return _learn_categorical(name, column, hints)
        return _learn_numeric(name, values, required)
    if share_of_dates(column) >= (0.5 if required else 1):
        return _learn_time(name, column) if required else DATE
    return _learn_categorical(name, column, hints)


def _how_to_keep(column: pd.Series, why: str) -> str:
    if why == DATE:
        return " To use it as time, name it in --covariates (in Python, convert it to a number)."
    if why == IDENTIFIER and column.nunique() <= min(0.9 * column.count(), limits.CATEGORIES):
        return (
            " Its values repeat: to use it as a category, name it in --covariates (in Python, "
            "give it the category dtype)."
        )
    return ""


def plain_encoder(frame: pd.DataFrame, named: bool) -> Encoder:
    """Every column as the number that it is, even a constant one."""
    columns = [Numeric(str(name), float(mean), False, None) for name, mean in frame.mean().items()]
    return Encoder(list(frame.columns), named, [*columns], {})


def learn_encoder(frame: pd.DataFrame, named: bool, hints: Hints) -> Encoder:
    encoder, seen = Encoder(list(frame.columns), named, [], {}), dict[bytes, str]()
    for column in parse_numbers([frame[name] for name in encoder.names]):
        name, found = str(column.name), _learn(column, hints)
        if not isinstance(found, str):
            content = found.values(column) if isinstance(found, Numeric) else labels(column)[0]
            twin = seen.setdefault(hashlib.sha256(content.tobytes()).digest(), name)
            found = found if twin == name else f"a duplicate of {twin!r}"
        if isinstance(found, str):
            encoder.set_aside[name] = found
            warn(f"Column {name!r} is set aside: it is {found}.{_how_to_keep(column, found)}")
        else:
            encoder.columns.append(found)
    if encoder.names and not encoder.columns:
        warn("No usable covariate is left, so the arms are compared as in a plain experiment.")
    limits.check_size(len(frame), len(encoder.headings), "columns, counting each category as one")
    return encoder
