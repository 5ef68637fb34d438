"""The columns as the checks see them: the covariates behind x, and columns whose values repeat."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._data.columns import Categorical, Numeric, Time
from gente._data.covariates import ALL_RARE, IDENTIFIER
from gente._data.training import Training
from gente._readers.names import labels, listed
from gente._readers.numbers import is_number_type, plain_text
from gente._readers.times import day_comes_first, days, share_of_dates

_GLANCE = 2000  # rows, which show whether a column is measured too finely to repeat
_MOST_COLUMNS = 50  # with more than two values; the checks of panels and units try pairs of them

Role = Literal["covariate", "identifier", "unused"]


class Column(NamedTuple):
    """A column whose values repeat, so that it may name units or times, or mark events."""

    name: str
    codes: Integers  # from 0, and −1 where the value is missing
    role: Role
    is_ordered: bool = False  # if so, the codes rise with the values
    is_date: bool = False

    @property
    def levels(self) -> int:
        return int(self.codes.max()) + 1


def owners(data: Training) -> list[Numeric | Categorical]:
    """The covariate behind each column of x."""
    return [column for column in data.encoder.columns for _ in column.headings]


def observed_rows(data: Training, j: int) -> Mask:
    """The rows in which the number that stands in column j of x is not missing."""
    return data.x[:, j + 1] == 0 if owners(data)[j].had_missing else np.ones(len(data.y), bool)


def numeric_columns(data: Training) -> dict[int, str]:
    """The covariates that are numbers, by their column of x."""
    blocks = data.encoder.blocks()
    return {blocks[c.name].start: c.name for c in data.encoder.columns if type(c) is Numeric}


def covariate_names(data: Training, columns: Sequence[int]) -> list[str]:
    return list(dict.fromkeys(owners(data)[j].name for j in columns))


def exclusion(names: Sequence[str]) -> str:
    """How to leave out one of these covariates, for a message."""
    name = listed(names) if len(names) == 1 else "COLUMN"
    return f"--exclude {name} (in Python, drop it from X)"


def _is_continuous(column: pd.Series) -> bool:
    glance = column.head(_GLANCE).dropna()
    if glance.nunique() <= 0.95 * len(glance) or column.dtype.kind in "iuM":
        return False
    numbers = pd.to_numeric(glance, errors="coerce").astype(float)
    return bool((numbers % 1 > 0).mean() > 0.5)


def _of_numbers(name: str, values: Floats, role: Role, is_date: bool = False) -> Column:
    return Column(name, pd.factorize(values, sort=True)[0], role, True, is_date)


def _as_stored(name: str, column: pd.Series, role: Role) -> Column:
    """Nobody has tidied such a column, so whatever is no number or date counts as a label."""
    if is_number_type(column):
        return _of_numbers(name, column.to_numpy(float, na_value=np.nan), role)
    codes, distinct = pd.factorize(column)
    values = pd.Series(distinct, name=name)
    with suppress(InputError):
        if share_of_dates(values) > 0.9:
            times = days(values, day_comes_first(values))
            return _of_numbers(name, np.append(times, np.nan)[codes], role, is_date=True)
    text = plain_text(values).replace("", None)
    if pd.to_numeric(text.dropna().head(_GLANCE), errors="coerce").notna().mean() > 0.9:
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.any(abs(numbers) > 2**53):  # a float would merge long identifiers
            return _of_numbers(name, np.append(numbers, np.nan)[codes], role)
    return Column(name, np.append(pd.factorize(text)[0], -1)[codes], role)


def stored_columns(frame: pd.DataFrame, role: Role) -> Iterator[Column]:
    for name, column in frame.items():
        with suppress(TypeError, ValueError, NotImplementedError):  # it holds lists or records
            if not _is_continuous(column):
                yield _as_stored(str(name), column, role)


def _covariates(data: Training) -> Iterator[Column]:
    for one, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=False):
        if isinstance(one, Categorical):
            yield Column(one.name, labels(data.covariates[one.name])[0], "covariate")
        elif (is_date := isinstance(one, Time)) or not _is_continuous(
            pd.Series(one.decode(data.x[:_GLANCE, block]))
        ):
            yield _of_numbers(one.name, one.decode(data.x[:, block]), "covariate", is_date)


def discrete_columns(data: Training) -> list[Column]:
    """Those of the file's columns whose values repeat, and its dates, whether in use or not."""
    aside = [name for name, why in data.encoder.set_aside.items() if why in (IDENTIFIER, ALL_RARE)]
    found = [
        *stored_columns(data.covariates[aside], "identifier"),
        *_covariates(data),
        *stored_columns(data.unused, "unused"),
    ]
    found = [
        one
        for one in found
        if one.levels > 1 and (one.is_date or one.levels <= 0.98 * np.sum(one.codes >= 0))
    ]
    finer = sorted((one for one in found if one.levels > 2), key=lambda one: -one.levels)
    return finer[:_MOST_COLUMNS] + [one for one in found if one.levels == 2]


def cells(first: Integers, second: Integers) -> Integers:
    """A code for each combination of two columns' codes."""
    return pd.factorize((first.astype(np.int64) + 1) * (int(second.max()) + 2) + second + 1)[0]
