"""A treatment's levels, and which of them is the control."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from gente._base import limits
from gente._base.errors import InputError
from gente._data.frames import as_series
from gente._readers.names import label_key, labels, listed

DOSE = "--dose (in Python, DoseGenTE)"
_CONTROL = "--control (in Python, control= of AdaptiveGenTE)"

YES = frozenset({"1", "true", "yes", "y", "t", "treated", "treatment"})
NO = frozenset({"0", "false", "no", "n", "f", "control", "untreated"})

Level = Hashable  # a treatment's level, as the user writes it; None leaves it to be found


def _as_written(text: str) -> Level:
    """A guess, for a model of an earlier release, which kept only the text of its levels."""
    if text in ("False", "True"):
        return text == "True"
    if not re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*[1-9])?", text):
        return text
    return float(text) if "." in text else int(text)


class Arms(tuple[str, ...]):
    """The levels as text, from the control. An arm's number is its place here."""

    @cached_property
    def written(self) -> list[Level]:
        """The levels as they were written in the treatment: numbers, truth values or text."""
        guessed = list(map(_as_written, self))
        return list(self) if any(isinstance(one, str) for one in guessed) else guessed

    def written_in(self, treatment: pd.Series) -> "Arms":
        """Return a copy that knows how this column writes each level, at its first occurrence."""
        first = {label_key(value): value for value in treatment.dropna().unique().tolist()[::-1]}
        values = [first[label_key(level)] for level in self]
        values = [one.item() if isinstance(one, np.generic) else one for one in values]
        each = zip(values, self, strict=True)
        arms = Arms(self)
        arms.written = [one if isinstance(one, int | float | str) else text for one, text in each]
        return arms

    @property
    def control(self) -> str:
        return self[0]

    @property
    def treated(self) -> str:
        return self[1]

    def indicate(self, treatment: pd.Series) -> np.ndarray:
        """Each row's arm, and NaN where it is missing."""
        codes, spelling = labels(treatment)
        value = {label_key(level): float(arm) for arm, level in enumerate(self)}
        if unknown := [text for key, text in spelling.items() if key not in value]:
            raise InputError(
                f"The treatment has levels that the model does not know: {listed(unknown)}. "
                f"It knows {listed(self, limits.ARMS)}."
            )
        return np.array([*(value[key] for key in spelling), np.nan])[codes]

    def _numbered(self, given: list[pd.Series]) -> "Arms":
        """EconML's tools number the arms, so 0, 1, … stand for them unless they are levels."""
        keys = {key for column in given for key in labels(column)[1]}
        numbers, own = Arms(map(str, range(len(self)))), set(map(label_key, self))
        ambiguous = len(self) > 2 and bool(own & set(numbers))
        return numbers if keys <= set(numbers) and not keys <= own and not ambiguous else self

    def ends(
        self, T0: Level | ArrayLike, T1: Level | ArrayLike, rows: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the arm that it is moved from, and the one that it is moved to."""
        if T1 is None and len(self) > 2:
            raise InputError(f"There are several arms. Name one as T1: {listed(self[1:], 20)}.")
        given = [
            pd.Series(as_series(level, role).to_numpy() if is_list_like(level) else [level])
            for role, level in {"T0": T0, "T1": T1}.items()
            if level is not None
        ]
        found = map(self._numbered(given).indicate, given)
        start = np.zeros(1) if T0 is None else next(found)
        end = np.ones(1) if T1 is None else next(found)
        if not {len(start), len(end)} <= {1, rows} or np.isnan([*start, *end]).any():
            raise InputError(f"T0 and T1 must each be one level, or one for each of {rows:,} rows.")
        return np.broadcast_to(start.astype(int), rows), np.broadcast_to(end.astype(int), rows)

    def place(self, level: Level) -> int:
        """One level's arm; None is the control."""
        if is_list_like(level):
            raise InputError(f"Give one level among {listed(self, limits.ARMS)}.")
        return 0 if level is None else int(self.ends(None, level, 1)[1][0])


def _key(level: Level, role: str, name: Hashable, spelling: dict[str, str]) -> str:
    if (key := label_key(level)) not in spelling:
        raise InputError(
            f"The {role} level {level!r} is not in {name!r}, whose levels are "
            f"{listed(spelling.values(), limits.ARMS)}."
        )
    return key


def two_arms(name: Hashable, spelling: dict[str, str], treated: Level, control: Level) -> Arms:
    keys = [] if treated is None else [_key(treated, "treated", name, spelling)]
    if control is not None:
        keys += spelling.keys() - {_key(control, "control", name, spelling)}
    if len(set(keys)) > 1:
        raise InputError(f"The level {control!r} is given as both the treated and the control.")
    if (key := keys[0] if keys else evident_yes(spelling)) is None:
        raise InputError(
            f"The treatment {name!r} has the levels {listed(spelling.values())}. Say which is the "
            "treated one with --treated (in Python, treated=)."
        )
    return Arms([next(text for other, text in spelling.items() if other != key), spelling[key]])


def _is_number(key: str) -> bool:
    return bool(re.fullmatch(r"-?\d*[.,]?\d+(e[-+]?\d+)?", key))


def _several_arms(name: Hashable, spelling: dict[str, str], treated: Level, control: Level) -> Arms:
    numeric = all(map(_is_number, spelling))
    found = f"The treatment {name!r} has {len(spelling):,} levels ({listed(spelling.values())})"
    if len(spelling) > limits.ARMS:
        remedy = f"If it is a quantity, give {DOSE}." if numeric else "Merge some of them."
        raise InputError(f"{found}; the limit is {limits.ARMS} arms. {remedy}")
    key = evident_control(spelling) if control is None else _key(control, "control", name, spelling)
    if key is None or treated is not None:
        raise InputError(
            f"{found}. To compare them as arms, name the control with {_CONTROL}, and no treated "
            f"level.{f' If it is a quantity, give {DOSE}.' if numeric else ''}"
        )
    others = [other for other in spelling if other != key]
    others.sort(key=lambda other: float(other.replace(",", ".")) if numeric else spelling[other])
    return Arms(spelling[one] for one in (key, *others))


def find_arms(treatment: pd.Series, treated: Level, control: Level, several: bool) -> Arms:
    name, spelling = treatment.name, labels(treatment)[1]
    levels = listed(spelling.values())
    if len(spelling) < 2:
        raise InputError(
            f"The treatment {name!r} has one arm only ({levels or 'no values'}); it needs two."
        )
    if len(spelling) == 2:
        return two_arms(name, spelling, treated, control).written_in(treatment)
    if not several:
        raise InputError(
            f"The treatment {name!r} has {len(spelling):,} levels ({levels}); the paper's "
            "estimator and an instrument need exactly two. With an instrument, a treatment that is "
            "a quantity takes --dose (in Python, give it as numbers). Without one, AdaptiveGenTE "
            "takes several arms, and DoseGenTE a quantity."
        )
    return _several_arms(name, spelling, treated, control).written_in(treatment)


def evident_yes(keys: Iterable[str]) -> str | None:
    """The key of the level that plainly means yes, in a pair whose other plainly means no."""
    pair = set(keys)
    return next(iter(pair & YES)) if len(pair) == 2 and pair & YES and pair & NO else None


def evident_control(keys: Iterable[str]) -> str | None:
    """The key of the one level among several that plainly means no treatment.

    Beside a yes, a third level is more likely to mean "unknown" than to be an arm.
    """
    levels = set(keys)
    found = levels & (NO | {"none", "placebo"}) - {"f", "n"}
    return found.pop() if len(found) == 1 and not levels & (YES - {"1"}) else None
