"""Covariates as a numeric matrix, by a recipe that is learnt at fit and saved with the model."""

import hashlib
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data import limits
from gente._data.names import find_column, labels, listed
from gente._data.numbers import finite_numbers, holds_dates, is_number_type, parse_numbers

IDENTIFIER = "an identifier"
IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|uuid|key|rowid|index)$|^id[\W_]|^unnamed"
    r"|^(hh|p|u|case|user|resp|subj|subject|person|patient|customer|student|firm|obs)id$)"
    r"|[a-z]I[Dd]$"
)


@dataclass
class Numeric:
    """A missing value becomes the mean, with an indicator if the training data had any."""

    name: str
    mean: float
    had_missing: bool

    @property
    def headings(self) -> list[str]:
        return [self.name, *([f"{self.name}: missing"] if self.had_missing else [])]

    def encode(self, column: pd.Series) -> np.ndarray:
        values = finite_numbers(column)
        missing = np.isnan(values)
        filled = np.where(missing, self.mean, values)
        if self.had_missing:
            return np.column_stack([filled, missing])
        if missing.any():
            warn(
                f"Column {self.name!r} is missing in {missing.sum():,} rows, and never was in "
                "training. Its training mean is used there."
            )
        return filled[:, None]


@dataclass
class Categorical:
    """One indicator for each level; the key of a missing value is the empty string."""

    name: str
    keys: list[str]
    spellings: list[str]
    shares: list[float]

    @property
    def had_missing(self) -> bool:
        return "" in self.keys

    @property
    def _first(self) -> int:
        return 1 if len(self.keys) == 2 else 0  # two levels need one indicator

    @property
    def headings(self) -> list[str]:
        return [f"{self.name}: {level}" for level in self.spellings[self._first :]]

    def encode(self, column: pd.Series) -> np.ndarray:
        codes, spelling = labels(column)
        found = spelling | {"": "missing"}
        position = {key: i for i, key in enumerate(self.keys)}
        place = np.array([position.get(key, -1) for key in found])[codes]
        if (unseen := place < 0).any():
            spellings = np.array(list(found.values()), dtype=object)[np.unique(codes[unseen])]
            warn(
                f"Column {self.name!r} has categories that were not seen in training "
                f"({listed(spellings)}) in {unseen.sum():,} rows. They are treated as an average "
                "of the known categories."
            )
        return np.vstack([np.eye(len(self.keys)), self.shares])[place, self._first :]


def _numeric_identifier(name: str, values: np.ndarray) -> bool:
    if np.any(values != np.round(values)):
        return False
    distinct = len(np.unique(values))
    if IDENTIFIER_NAME.search(name):
        return (
            distinct > (0.99 if name.lower().endswith("index") else 0.1) * len(values)
            and distinct > 15
        )
    # A row counter, which has gaps once rows are left out.
    room = 5 if np.all(np.diff(values) > 0) else 1.2
    return distinct == len(values) > 15 and np.ptp(values) < room * len(values)


def _learn_numeric(name: str, column: pd.Series) -> Numeric | str:
    values = finite_numbers(column)
    seen = values[~np.isnan(values)]
    if len(seen) == 0 or (len(seen) == len(values) and np.ptp(seen) == 0):
        return "constant" if len(seen) else "empty"
    if _numeric_identifier(name, seen):
        return IDENTIFIER
    return Numeric(
        name, float(seen.mean()) if np.ptp(seen) else float(seen[0]), len(seen) < len(values)
    )


def _learn_categorical(name: str, column: pd.Series) -> Categorical | str:
    if holds_dates(column):
        return "a date (convert it to a number to use it)"
    codes, spelling = labels(column)
    most = max(15, (0.1 if IDENTIFIER_NAME.search(name) else 0.9) * np.sum(codes >= 0))
    declared = isinstance(column.dtype, pd.CategoricalDtype) and len(spelling) <= len(codes) / 2
    if len(spelling) > most and not declared:
        return IDENTIFIER
    if len(spelling) > limits.CATEGORIES:
        raise InputError(
            f"Column {name!r} has {len(spelling):,} categories; the limit is "
            f"{limits.CATEGORIES:,}. Merge the rare ones, or leave the column out."
        )
    spelling |= {"": "missing"} if (codes < 0).any() else {}
    if len(spelling) < 2:
        return "constant" if (codes >= 0).any() else "empty"
    shares = np.bincount(codes % len(spelling)) / len(codes)
    return Categorical(name, list(spelling), list(spelling.values()), shares.tolist())


@dataclass
class Encoder:
    names: list[str]  # every column given at fit, used or not
    named: bool  # whether they came with names, or by position
    columns: list[Numeric | Categorical]
    set_aside: dict[str, str]  # column: why

    @property
    def headings(self) -> list[str]:
        return [heading for column in self.columns for heading in column.headings]

    def blocks(self) -> dict[str, slice]:
        """Where each covariate stands in the matrix."""
        ends = np.cumsum([0, *(len(column.headings) for column in self.columns)])
        return {column.name: slice(ends[i], ends[i + 1]) for i, column in enumerate(self.columns)}

    def encode(self, frame: pd.DataFrame, named: bool = True) -> np.ndarray:
        if not (named and self.named):
            if frame.shape[1] != len(self.names):
                raise InputError(
                    f"X has {frame.shape[1]} columns; the model was fitted on {len(self.names)}."
                )
            frame = frame.set_axis(self.names, axis=1)
        limits.check_size(len(frame), len(self.headings))
        matrix, names = np.empty((len(frame), len(self.headings))), list(frame.columns)
        for column, block in zip(self.columns, self.blocks().values(), strict=True):
            exact = names.count(column.name) == 1
            matrix[:, block] = column.encode(
                frame[column.name if exact else find_column(column.name, names)]
            )
        return matrix


def plain_encoder(frame: pd.DataFrame, named: bool) -> Encoder:
    """Every column as the number that it is, even a constant one."""
    columns = [Numeric(str(name), float(mean), False) for name, mean in frame.mean().items()]
    return Encoder(list(frame.columns), named, [*columns], {})


def learn_encoder(frame: pd.DataFrame, named: bool) -> Encoder:
    encoder, seen = Encoder(list(frame.columns), named, [], {}), dict[bytes, str]()
    for column in parse_numbers([frame[name] for name in encoder.names]):
        name = str(column.name)
        found = (_learn_numeric if is_number_type(column) else _learn_categorical)(name, column)
        if not isinstance(found, str):
            content = finite_numbers(column) if isinstance(found, Numeric) else labels(column)[0]
            twin = seen.setdefault(hashlib.sha256(content.tobytes()).digest(), name)
            found = found if twin == name else f"a duplicate of {twin!r}"
        if isinstance(found, str):
            encoder.set_aside[name] = found
            warn(f"Column {name!r} is set aside: it is {found}.")
        else:
            encoder.columns.append(found)
    if not encoder.columns:
        reasons = "; ".join(f"{name!r} is {why}" for name, why in encoder.set_aside.items())
        raise InputError(f"No usable covariate is left ({reasons or 'none was given'}).")
    limits.check_size(len(frame), len(encoder.headings), "columns, counting each category as one")
    return encoder
