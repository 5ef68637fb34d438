"""A study's design: clusters, sampling weights and known chances of treatment."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data import limits
from gente._data.names import first_place, labels
from gente._data.numbers import finite_numbers


def _numbers(column: pd.Series, allowed: Any, what: str, rule: str) -> np.ndarray:
    values = finite_numbers(column)
    if (wrong := ~allowed(values)).any():
        raise InputError(
            f"The {what} {column.name!r} must each be {rule}. That fails in {wrong.sum():,} of "
            f"{len(values):,} rows, first with {first_place(column, wrong)}."
        )
    return values


def check_weights(column: pd.Series) -> np.ndarray:
    weight = _numbers(column, lambda w: w >= 0, "weights", "a number, and not negative")
    if not weight.any():
        raise InputError(f"The weights {column.name!r} are all zero.")
    # Rounding absorbs the last-digit noise that a change of scale leaves behind.
    return (weight / weight.max()).astype(np.float32).astype(float)


def check_chances(given: Any, rows: int) -> np.ndarray:
    rule = "strictly between 0 and 1"
    if isinstance(given, pd.Series):
        return _numbers(given, lambda e: (e > 0) & (e < 1), "propensities", rule)
    if not isinstance(given, Real) or not 0 < float(given) < 1:
        raise InputError(f"The propensity is a chance of treatment, {rule}; it is {given!r}.")
    return np.full(rows, float(given))


def check_clusters(column: pd.Series, d: np.ndarray) -> np.ndarray:
    """Codes from 0, in the order of first appearance."""
    codes = labels(column)[0]
    if (missing := codes < 0).any():
        raise InputError(
            f"The cluster label {column.name!r} is missing in {missing.sum():,} rows, first "
            f"{first_place(column, missing)}. Give each its cluster, or a label of its own."
        )
    count, fewest = codes.max() + 1, min(len(np.unique(codes[d == arm])) for arm in (0, 1))
    if count < limits.CLUSTERS or fewest < limits.CLUSTERS_IN_AN_ARM:
        raise InputError(
            f"Too few clusters: {column.name!r} has {count}, and one arm is found in {fewest}. "
            f"Inference needs {limits.CLUSTERS}, with each arm in {limits.CLUSTERS_IN_AN_ARM}. If "
            "both arms occur within each, use the column as a categorical covariate instead."
        )
    return codes
