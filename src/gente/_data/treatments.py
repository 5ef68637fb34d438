"""The treatment, and the assignment: the levels that are as good as random given the covariates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.arrays import Mask
from gente._base.errors import InputError
from gente._data.arms import DOSE, Arms, Level, find_arms
from gente._readers.names import CODED_MISSING, label_key
from gente._readers.numbers import finite_numbers


class Variable(NamedTuple):
    name: str
    levels: Arms  # empty for a quantity, and for its bins
    values: np.ndarray  # each row's place among the levels, or its quantity
    second: str = "treated"  # the second of two levels, as in "no row is treated"
    word: str = "arm"  # for one of its levels

    @property
    def is_quantity(self) -> bool:
        return self.values.dtype.kind == "f"


def without_coded_missing(column: pd.Series) -> pd.Series:
    coded = [value for value in column.dropna().unique()[:100] if label_key(value) in CODED_MISSING]
    return column.mask(column.isin(coded)) if coded else column


def read_arms(column: pd.Series, treated: Level, control: Level, several: bool) -> Variable:
    """A missing treatment is NaN."""
    column = without_coded_missing(column)
    arms = find_arms(column, treated, control, several)
    return Variable(str(column.name), arms, arms.indicate(column))


def read_quantity(column: pd.Series) -> Variable:
    return Variable(str(column.name), Arms(), finite_numbers(without_coded_missing(column)))


def in_the_fit(variable: Variable, rows: Mask, seen: Mask) -> Variable:
    """Keep these rows, and see that each level still has enough whose outcome is `seen`."""
    name, levels, values = variable.name, variable.levels, variable.values[rows]
    remedy = f" Merge it with another or drop its rows; for a quantity, give {DOSE}."
    for arm, level in enumerate(levels):
        if (count := np.sum(values[seen] == arm)) < limits.ROWS_IN_AN_ARM:
            raise InputError(
                f"Too few rows in an arm: {name!r} is {level!r} in {count} of the rows with an "
                f"outcome, and each arm needs at least {limits.ROWS_IN_AN_ARM}."
                + (remedy if len(levels) > 2 else "")
            )
    return variable._replace(values=values.astype(int) if levels else values)
