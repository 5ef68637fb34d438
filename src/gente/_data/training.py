"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data import limits
from gente._data.covariates import Encoder, learn_encoder, plain_encoder
from gente._data.names import label_key, labels, listed
from gente._data.numbers import finite_numbers, is_number_type

_YES = {"1", "true", "yes", "y", "t", "treated", "treatment"}
_NO = {"0", "false", "no", "n", "f", "control", "untreated"}


class Arms(NamedTuple):
    control: str
    treated: str

    def indicate(self, treatment: pd.Series) -> np.ndarray:
        """1 for treated, 0 for control, NaN where missing."""
        codes, spelling = labels(treatment)
        value = {label_key(self.control): 0.0, label_key(self.treated): 1.0}
        if unknown := [text for key, text in spelling.items() if key not in value]:
            raise InputError(
                f"The treatment has levels that the model does not know: {listed(unknown)}."
            )
        return np.array([*(value[key] for key in spelling), np.nan])[codes]


class Inputs(NamedTuple):
    """What was given to `fit`."""

    Y: Any
    T: Any
    X: Any
    treated: Any = None


class Training(NamedTuple):
    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    arms: Arms


def as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    """The covariates as a frame, and whether they came with names."""
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if hasattr(X, "columns") and not isinstance(X, pd.DataFrame):
        X = pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    if isinstance(X, pd.DataFrame):
        return X.set_axis([str(name) for name in X.columns], axis=1), True
    try:
        array = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
    except ValueError as error:
        raise InputError("The rows of X differ in length.") from error
    if array.ndim != 2:
        raise InputError(f"X must be a table of rows × covariates; its shape is {array.shape}.")
    limits.check_size(*array.shape)
    return pd.DataFrame(array, columns=[f"x{i}" for i in range(array.shape[1])], copy=False), False


def as_series(values: Any, role: str) -> pd.Series:
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values if values.name is not None else values.rename(role)
    if isinstance(values, pd.Categorical):
        return pd.Series(values, name=role)
    array = np.asarray(values)
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise InputError(f"{role} must be one column of values; its shape is {array.shape}.")
    return pd.Series(array.ravel(), name=role)


def common_index(given: dict[str, Any]) -> pd.Index:
    """Rows are matched by position, so lengths and any pandas indexes must agree."""
    lengths = {role: np.shape(values)[0] for role, values in given.items()}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{role} has {length:,}" for role, length in lengths.items())
        raise InputError(f"The inputs differ in their number of rows: {sizes}.")
    indexes = {r: v.index for r, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    first, index = next(iter(indexes.items()), ("", pd.RangeIndex(max(lengths.values()))))
    for role, other in indexes.items():
        if not index.equals(other):
            raise InputError(
                f"The indexes of {first} and {role} disagree, so their rows may not match. "
                "Take them from one DataFrame, or align them first."
            )
    return index


def _evident(spelling: dict[str, str]) -> str | None:
    """The key of the level that plainly means yes, in a pair whose other plainly means no."""
    yes, no = _YES.intersection(spelling), _NO.intersection(spelling)
    return yes.pop() if len(yes) == len(no) == 1 and len(spelling) == 2 else None


def _arms(treatment: pd.Series, treated: Any) -> Arms:
    name, spelling = treatment.name, labels(treatment)[1]
    levels = listed(spelling.values())
    if len(spelling) < 2:
        raise InputError(
            f"The treatment {name!r} has one arm only ({levels or 'no values'}); it needs two."
        )
    if len(spelling) > 2:
        raise InputError(
            f"The treatment {name!r} has {len(spelling):,} levels ({levels}); it must have exactly "
            "two. Recode it, or keep the rows of two levels."
        )
    key = _evident(spelling) if treated is None else label_key(treated)
    if key is None:
        raise InputError(
            f"The treatment {name!r} has the levels {levels}. Say which is the treated one with "
            "--treated (in Python, treated=)."
        )
    if key not in spelling:
        raise InputError(
            f"The treated level {treated!r} is not in {name!r}, whose levels are {levels}."
        )
    return Arms(next(text for other, text in spelling.items() if other != key), spelling[key])


def _outcome(outcome: pd.Series) -> np.ndarray:
    if not is_number_type(outcome) and outcome.nunique() < 50:
        codes, spelling = labels(outcome)
        if yes := _evident(spelling):
            return np.where(codes < 0, np.nan, codes == list(spelling).index(yes))
    return finite_numbers(outcome)


def _refuse_leaks(x: np.ndarray, encoder: Encoder, roles: dict[str, np.ndarray]) -> None:
    """A copy of the outcome or the treatment, under any name or in any units."""
    for covariate, block in zip(encoder.columns, encoder.blocks().values(), strict=True):
        seen = x[:, block.stop - 1] == 0 if covariate.had_missing else slice(None)
        column = x[seen, block] - x[seen, block].mean(0)
        for role, values in roles.items():
            centred = values[seen] - values[seen].mean()
            size = np.linalg.norm(column, axis=0) * np.linalg.norm(centred) * (len(centred) > 10)
            if np.any((size > 0) & (abs(centred @ column) >= (1 - 1e-7) * size)):
                raise InputError(
                    f"The covariate {covariate.name!r} is a copy of the {role}. Leave it out."
                )


def check_training(inputs: Inputs, screen: bool = True) -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    Y, T, X, treated = inputs
    (frame, named), outcome, treatment = as_frame(X), as_series(Y, "Y"), as_series(T, "T")
    index = common_index({"Y": Y, "T": T, "X": X})
    limits.check_size(*frame.shape)
    if len(frame) == 0:
        raise InputError("There are no rows.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"More than one column is named {twice!r}. Give each its own name.")
    frame, outcome, treatment = (part.set_axis(index) for part in (frame, outcome, treatment))
    for role, given in {"outcome": Y, "treatment": T}.items():
        if isinstance(name := getattr(given, "name", None), str) and name in frame.columns:
            raise InputError(f"The {role} {name!r} is among the covariates. Leave it out.")

    arms = _arms(treatment, treated)
    y, d = _outcome(outcome), arms.indicate(treatment)
    used = ~np.isnan(y) & ~np.isnan(d)
    if not used.all():
        warn(
            f"{(~used).sum():,} of {len(used):,} rows have no outcome or no treatment, and "
            "are left out of the fit."
        )
        frame, y, d = frame[used], y[used], d[used]
    for arm, level in enumerate(arms):
        if (count := np.sum(d == arm)) < limits.ROWS_IN_AN_ARM:
            raise InputError(
                f"Too few rows in an arm: {treatment.name!r} is {level!r} in {count} rows with an "
                f"outcome, and each arm needs at least {limits.ROWS_IN_AN_ARM}."
            )
    if np.ptp(y) == 0:
        raise InputError(
            f"The outcome {outcome.name!r} is constant, so there is no effect to estimate."
        )
    encoder = learn_encoder(frame, named) if screen else plain_encoder(frame, named)
    x = encoder.encode(frame)
    if screen:
        _refuse_leaks(x, encoder, {"outcome": y, "treatment": d})
    return Training(x, d.astype(int), y, pd.Series(used, index), encoder, arms)
