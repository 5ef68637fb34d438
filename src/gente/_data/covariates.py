"""Decide what each column is: a number, a time, a category, or no covariate at all."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.disclosure import FEWEST_ROWS, outer_range
from gente._base.errors import InputError
from gente._data.columns import RARE, Categorical, Numeric, Time, without_codes
from gente._data.encoder import Encoder
from gente._readers.names import IDENTIFIER_NAME, bare, fold, labels, listed, names_a_unit
from gente._readers.numbers import finite_numbers, holds_long_codes, is_number_type, parse_numbers
from gente._readers.times import day_comes_first, days, is_ambiguous, share_of_dates

IDENTIFIER = "an identifier"
ALL_RARE = "made of categories that only one or two rows have"
_FEW = 15  # distinct values; a column with no more is never an identifier


class Hints(NamedTuple):
    """What a file, the command's options and the checks say about columns, beyond their values."""

    required: frozenset[str] = frozenset()  # named by the user, so used or refused
    labels: Mapping[str, Mapping[str, str]] = {}  # for display: column, code, label
    unused: pd.DataFrame | None = None  # the file's other columns, which the checks may look at
    remarks: Sequence[str] = ()  # on how the file was read
    named: bool | None = None  # whether the covariates came with names, once they are a frame
    codes: Mapping[str, tuple[float, ...]] = {}  # each covariate's codes for missing values
    grouping: Sequence[str] = ()  # covariates whose groups will be asked about
    aside: Mapping[str, str] = {}  # columns that are no covariates, each with the reason
    event_level: str | None = None  # the value that marks an event, where the user named it
    is_censoring: bool = False  # whether the event column marks the censored times instead
    is_dose: bool | None = None  # whether the command was told that the treatment is a quantity
    titles: Mapping[str, str] = {}  # the labels that a statistical file gives its columns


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
    if len(seen) < FEWEST_ROWS:
        return "nearly empty"
    fill = float(seen.mean() if np.ptp(seen) else seen[0])
    return fill, len(seen) < len(values), outer_range(seen)


def _learn_numeric(name: str, values: np.ndarray, hints: Hints) -> Numeric | str:
    codes, required = hints.codes.get(name, ()), name in hints.required
    if isinstance(found := _describe(values := without_codes(values, codes)), str):
        return found
    if not required and _numeric_identifier(name, values[~np.isnan(values)]):
        return IDENTIFIER
    return Numeric(name, *found, codes=codes)


def _learn_time(name: str, column: pd.Series) -> Time | str:
    """The stored range also shows whether the values are whole days, or times of one day."""
    day_first = day_comes_first(column)
    if isinstance(found := _describe(values := days(column, day_first)), str):
        return found
    fill, had_missing, (low, high) = found
    if np.nanmin(values) >= 0 and np.nanmax(values) < 1:
        low, high = max(low, 0), min(high, 1 - 1e-9)
    elif np.nanmax(values % 1) > 0 and high.is_integer():
        high += 0.5
    return Time(name, fill, had_missing, (low, high), day_first)


def _levels(codes: np.ndarray, spelling: dict[str, str]) -> tuple[dict[str, str], list[int]]:
    """Each level's spelling by its key, and its count of rows.

    Labels that differ only in punctuation are one level, under the commonest of them. Levels that
    only one or two rows have are pooled, because a model would otherwise single those rows out.
    """
    counts = dict(zip(spelling, np.bincount(codes + 1)[1:].tolist(), strict=True))
    alike: dict[str, list[str]] = {}
    for key in spelling:
        alike.setdefault(bare(key), []).append(key)
    sizes: Counter[str] = Counter()
    for keys in alike.values():
        commonest = max(keys, key=counts.__getitem__)
        level = commonest if counts[commonest] >= FEWEST_ROWS else RARE
        sizes[level] += sum(counts[key] for key in keys)
    sizes += Counter({"": int(np.sum(codes < 0))})
    written = spelling | {RARE: RARE, "": "missing"}
    return {key: written[key] for key in sizes}, list(sizes.values())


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
    levels, sizes = _levels(codes, {key: shown.get(key, text) for key, text in spelling.items()})
    if len(levels) < 2:
        return ALL_RARE if count > 1 else "constant" if present else "empty"
    shares = [size / len(codes) for size in sizes]
    return Categorical(name, list(levels), list(levels.values()), shares)


def _is_time(column: pd.Series, required: bool) -> bool:
    """A few dates such as 01/02/2024, which do not show their order, can be categories."""
    if share_of_dates(column) < 0.5:
        return False
    return required or column.nunique() > _FEW or not is_ambiguous(column)


def _learn(column: pd.Series, hints: Hints) -> Numeric | Categorical | str:
    """The covariate that the column makes, or why it makes none."""
    name = str(column.name)
    required, coded = name in hints.required, holds_long_codes(column)
    if name in hints.aside:
        return hints.aside[name]
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _learn_categorical(name, column, hints)
    if is_number_type(column) or coded:
        values = finite_numbers(column)
        whole = np.all(np.isnan(values) | (values == np.round(values)))
        quantity = required and coded and column.nunique() > 0.9 * len(column)
        if (whole and names_a_unit(name)) or (coded and not quantity):
            return _learn_categorical(name, column, hints)
        return _learn_numeric(name, values, hints)
    if _is_time(column, required):
        return _learn_time(name, column)
    return _learn_categorical(name, column, hints)


def _remarks(column: pd.Series, found: Numeric | Categorical | str) -> Iterator[str]:
    """What was decided about a column, where that is more than to use it as it is."""
    if isinstance(found, str):
        yield f"Column {column.name!r} is set aside: it is {found}."
    elif isinstance(found, Time):
        yield f"Column {column.name!r} holds dates or times, and is adjusted for as time."
    elif isinstance(found, Categorical):
        if RARE in found.keys:
            yield (
                f"In {column.name!r}, the categories that only one or two rows have are pooled as "
                f"{RARE}."
            )
        keys = labels(column.drop_duplicates())[1]
        if len(set(map(bare, keys))) < len(keys):
            yield f"In {column.name!r}, categories that differ only in punctuation are merged."


def plain_encoder(frame: pd.DataFrame, named: bool) -> Encoder:
    """Every column as the number that it is, even a constant one."""
    columns = [Numeric(str(name), float(mean), False, None) for name, mean in frame.mean().items()]
    return Encoder(list(frame.columns), named, [*columns], {})


def learn_encoder(frame: pd.DataFrame, named: bool, hints: Hints) -> tuple[Encoder, list[str]]:
    """The encoder, and remarks on what it does."""
    encoder, seen = Encoder(list(frame.columns), named, [], {}), dict[bytes, str]()
    remarks: list[str] = []
    for column in parse_numbers([frame[name] for name in encoder.names]):
        name, found = str(column.name), _learn(column, hints)
        if not isinstance(found, str):
            content = found.values(column) if isinstance(found, Numeric) else labels(column)[0]
            twin = seen.setdefault(hashlib.sha256(content.tobytes()).digest(), name)
            found = found if twin == name else f"a duplicate of {twin!r}"
        remarks += _remarks(column, found)
        if isinstance(found, str):
            encoder.set_aside[name] = found
        else:
            encoder.columns.append(found)
    for name in hints.grouping:
        if why := encoder.set_aside.get(name):
            raise InputError(f"--by takes covariates, and {name!r} was set aside: it is {why}.")
    if encoder.names and not encoder.columns:
        remarks.append(
            "No usable covariate is left, so the arms are compared as in a plain experiment."
        )
    limits.check_size(len(frame), len(encoder.headings), "columns, counting each category as one")
    if gaps := [column.name for column in encoder.columns if column.had_missing]:
        remarks.append(
            f"Some values are missing in {listed(gaps)}. Those rows are kept, with an indicator."
        )
    return encoder, remarks


def set_aside_identifiers(encoder: Encoder) -> set[str]:
    return {fold(name) for name, why in encoder.set_aside.items() if why == IDENTIFIER}


def identifiers(cells: pd.DataFrame, encoder: Encoder) -> pd.DataFrame:
    """The columns that tell rows apart, as they are stored, for joining the effects back."""
    known = set_aside_identifiers(encoder)
    return cells.loc[
        :, [fold(name) in known or bool(IDENTIFIER_NAME.search(name)) for name in cells]
    ]
