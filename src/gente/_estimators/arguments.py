"""Checks of the estimators' arguments."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pandas.api.types import is_bool_dtype, is_list_like

from gente._base.arrays import Floats, Integers
from gente._base.errors import InputError
from gente._data.arms import Arms
from gente._data.frames import as_series
from gente._readers.names import listed

Seed = int | np.random.RandomState | np.random.Generator | None


def whole_number(name: str, value: object, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**62
    ):
        raise InputError(f"{name} must be a whole number of at least {least}; it is {value!r}.")
    return int(value)


def as_seed(random_state: Seed) -> int:
    if random_state is None:
        return int(np.random.default_rng().integers(2**31))
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int(random_state.random() * 2**31)
    return whole_number("random_state", random_state, 0)


def as_jobs(n_jobs: object) -> int:
    """As in scikit-learn, None is one core."""
    if n_jobs is None:
        return 1
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of cores, or -1 for all; it is {n_jobs!r}.")
    return int(n_jobs)


def as_levels(q: ArrayLike) -> Floats:
    try:
        levels = np.atleast_1d(np.asarray(q, dtype=float))
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if levels.ndim != 1 or len(levels) == 0 or not np.all((levels > 0) & (levels < 1)):
        raise InputError("q must be one level or a list of levels, each strictly between 0 and 1.")
    return levels


def as_arms(treated: Any, arms: Arms, rows: int) -> Integers:
    """Each row's arm, from one value for all rows or from a column like the treatment."""
    if is_list_like(treated):
        if len(column := as_series(treated, "treated")) != rows or column.isna().any():
            raise InputError(f"treated must be one value, or one for each of {rows:,} rows.")
        # Truth values say who is treated, unless they are the treatment's own labels.
        if len(arms) == 2 and is_bool_dtype(column) and "True" not in arms:
            return column.to_numpy(int)
        return arms.ends(None, column, rows)[1]
    if len(arms) > 2:
        if treated is True:
            raise InputError(f"There are several arms. Give treated= one of {listed(arms, 20)}.")
        return np.full(rows, 0 if treated is False else arms.place(treated))
    if treated not in (True, False):
        raise InputError(f"treated must be True or False, or each row's arm; it is {treated!r}.")
    return np.full(rows, treated, dtype=int)


def as_numbers(given: ArrayLike, name: str, what: str) -> Floats:
    try:
        values = np.atleast_1d(np.squeeze(np.asarray(given, dtype=float)))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or len(values) == 0 or not np.isfinite(values).all():
        raise InputError(f"{name} must be one {what} or a list of {what}s, each a finite number.")
    return values


def as_doses(doses: ArrayLike, name: str, rows: int | None = None) -> Floats:
    """With `rows`, there must be one for all of them, or one for each."""
    values = as_numbers(doses, name, "dose")
    if rows is not None and len(values) not in (1, rows):
        raise InputError(f"{name} must be one dose, or one for each of {rows:,} rows.")
    return values if rows is None else np.broadcast_to(values, rows)


def as_two_doses(T0: ArrayLike | None, T1: ArrayLike | None) -> Floats:
    if T0 is None or T1 is None:
        raise InputError(
            "Give both T0 and T1 for the contrast of two doses. The average slope has no T0 or T1."
        )
    doses = np.concatenate([as_doses(T0, "T0"), as_doses(T1, "T1")])
    if len(doses) != 2 or doses[0] == doses[1]:
        raise InputError("T0 and T1 must each be one dose, and the two must differ.")
    return doses


def drawn_levels(rows: int, size: int, random_state: Seed, stream: int = 0) -> Floats:
    """Uniform levels. The streams of one seed are independent."""
    shape = rows, whole_number("size", size, 1)
    return np.random.Generator(np.random.PCG64(as_seed(random_state)).jumped(stream)).random(shape)


def as_alpha(alpha: object) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must lie strictly between 0 and 1; it is {alpha!r}.")
    return float(alpha)
