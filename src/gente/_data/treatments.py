"""What was assigned to each row: an arm, a dose, or an instrument that sways the treatment."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data import limits
from gente._data.arms import DOSE, Arms, find_arms, instrument_arms
from gente._data.doses import Ranges, find_ranges
from gente._data.names import CODED_MISSING, label_key
from gente._data.numbers import finite_numbers

Kind = Literal["two arms", "arms", "dose", "instrument"]


class Dose(NamedTuple):
    values: np.ndarray
    ranges: Ranges


class Uptake(NamedTuple):
    """The treatment itself, where the instrument is what was assigned."""

    name: str
    arms: Arms
    taken: np.ndarray


class Assigned(NamedTuple):
    """The levels that are as good as random given the covariates."""

    name: str
    arms: Arms  # empty for a dose
    values: np.ndarray  # each row's arm or dose; NaN if that or the treatment is missing
    uptake: Uptake | None = None


def without_coded_missing(column: pd.Series) -> pd.Series:
    coded = [value for value in column.dropna().unique()[:100] if label_key(value) in CODED_MISSING]
    return column.mask(column.isin(coded)) if coded else column


def read_assigned(
    columns: dict[str, pd.Series], kind: Kind, treated: Any, control: Any
) -> Assigned:
    treatment = without_coded_missing(columns["T"])
    if kind == "dose":
        return Assigned(str(treatment.name), Arms(), finite_numbers(treatment))
    arms = find_arms(treatment, treated, control, several=kind == "arms")
    d = arms.indicate(treatment)
    if kind != "instrument":
        return Assigned(str(treatment.name), arms, d)
    if "Z" not in columns:
        raise InputError("ComplierGenTE needs an instrument. Give it to fit as Z.")
    instrument = without_coded_missing(columns["Z"])
    levels = instrument_arms(instrument, d)
    z = np.where(np.isnan(d), np.nan, levels.indicate(instrument))
    return Assigned(str(instrument.name), levels, z, Uptake(str(treatment.name), arms, d))


def _require_rows(d: np.ndarray, arms: Arms, name: str) -> np.ndarray:
    for arm, level in enumerate(arms):
        if (count := np.sum(d == arm)) < limits.ROWS_IN_AN_ARM:
            remedy = f" Merge it with another or drop its rows; for a quantity, give {DOSE}."
            raise InputError(
                f"Too few rows in an arm: {name!r} is {level!r} in {count} of the rows with an "
                f"outcome, and each arm needs at least {limits.ROWS_IN_AN_ARM}."
                + remedy
                * (len(arms) > 2)
            )
    return d.astype(int)


def in_the_fit(given: Assigned, rows: np.ndarray) -> tuple[np.ndarray, Dose | None, Uptake | None]:
    """These rows' arms, which for a dose are its ranges, and whatever else their kind has."""
    values, uptake = given.values[rows], given.uptake
    if not given.arms:
        ranges = find_ranges(values, given.name)
        return ranges.of(values), Dose(values, ranges), None
    if uptake:
        uptake = uptake._replace(taken=_require_rows(uptake.taken[rows], uptake.arms, uptake.name))
    return _require_rows(values, given.arms, given.name), None, uptake
