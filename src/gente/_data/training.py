"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data import limits
from gente._data.covariates import Hints, learn_encoder, plain_encoder
from gente._data.encoder import Encoder
from gente._data.frames import as_frame, as_series, common_index
from gente._data.levels import evident_yes
from gente._data.names import CODED_MISSING, label_key, labels, listed
from gente._data.numbers import finite_numbers, is_number_type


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

    def contrast(self, T0: Any, T1: Any, rows: int) -> np.ndarray:
        """For each row, 1 from the control to the treated level, −1 the other way, else 0.

        EconML's tools number the arms, so 0 and 1 stand for them unless they are levels.
        """
        given = [
            pd.Series([level] if np.ndim(level) == 0 else as_series(level, role).to_numpy())
            for role, level in {"T0": T0, "T1": T1}.items()
            if level is not None
        ]
        keys = {key for column in given for key in labels(column)[1]}
        numbered = keys <= {"0", "1"} and not keys <= set(map(label_key, self))
        found = map((Arms("0", "1") if numbered else self).indicate, given)
        start = np.zeros(1) if T0 is None else next(found)
        end = np.ones(1) if T1 is None else next(found)
        if not {len(start), len(end)} <= {1, rows} or np.isnan([*start, *end]).any():
            raise InputError(f"T0 and T1 must each be one level, or one for each of {rows:,} rows.")
        return np.broadcast_to(end - start, rows)


class Inputs(NamedTuple):
    """What was given to `fit`."""

    Y: Any
    T: Any
    X: Any = None
    treated: Any = None
    hints: Hints = Hints()  # from the command alone


class Training(NamedTuple):
    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    arms: Arms


def _without_coded_missing(column: pd.Series) -> pd.Series:
    coded = [value for value in column.dropna().unique()[:100] if label_key(value) in CODED_MISSING]
    return column.mask(column.isin(coded)) if coded else column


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
    key = evident_yes(spelling) if treated is None else label_key(treated)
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
        codes, spelling = labels(_without_coded_missing(outcome))
        if yes := evident_yes(spelling):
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
    Y, T, X, treated, hints = inputs
    outcome, treatment = as_series(Y, "Y"), _without_coded_missing(as_series(T, "T"))
    frame, named = (pd.DataFrame(index=outcome.index), True) if X is None else as_frame(X)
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
    encoder = learn_encoder(frame, named, hints) if screen else plain_encoder(frame, named)
    x = encoder.encode(frame)
    if screen:
        _refuse_leaks(x, encoder, {"outcome": y, "treatment": d})
    return Training(x, d.astype(int), y, pd.Series(used, index), encoder, arms)
