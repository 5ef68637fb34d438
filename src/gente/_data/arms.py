"""A treatment's two levels, and which of them is the treated one."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data.frames import as_series
from gente._data.levels import evident_yes
from gente._data.names import label_key, labels, listed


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


def find_arms(treatment: pd.Series, treated: Any) -> Arms:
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
