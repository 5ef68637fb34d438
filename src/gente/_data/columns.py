"""The kinds of covariate, each with its way of becoming columns of a matrix."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gente._base.errors import warn
from gente._readers.names import MISSING, bare, first_place, label_key, labels, listed
from gente._readers.numbers import finite_numbers
from gente._readers.times import days

RARE = "(rare)"  # the category that pools those which only one or two rows have


def without_codes(values: np.ndarray, codes: tuple[float, ...]) -> np.ndarray:
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


@dataclass
class Numeric:
    """A missing value becomes the mean, with an indicator if the training data had any."""

    name: str
    mean: float
    had_missing: bool
    extent: tuple[float, float] | None  # a range that holds the training values, if it is known
    codes: tuple[float, ...] = field(default=(), kw_only=True)  # they stand for missing values

    @property
    def headings(self) -> list[str]:
        return [self.name, *([f"{self.name}: missing"] if self.had_missing else [])]

    def values(self, column: pd.Series) -> np.ndarray:
        return without_codes(finite_numbers(column), self.codes)

    def _warn_if_far(self, column: pd.Series, values: np.ndarray) -> None:
        """Far means beyond the training range by more than its own width."""
        low, high = self.extent or (-np.inf, np.inf)
        if low < high and (far := (values < 2 * low - high) | (values > 2 * high - low)).any():
            warn(
                f"Column {self.name!r} lies far outside its training range in {far.sum():,} rows, "
                f"first {first_place(column, far)}. Their effects are extrapolated. Check the "
                "column's units, and its codes for missing values."
            )

    def encode(self, column: pd.Series) -> np.ndarray:
        values = self.values(column)
        self._warn_if_far(column, values)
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

    def decode(self, encoded: np.ndarray) -> np.ndarray:
        """The values of encoded training rows, with NaN where they were missing."""
        return np.where(self.had_missing and encoded[:, -1] == 1, np.nan, encoded[:, 0])


@dataclass
class Time(Numeric):
    """A date or a time, as a number of days."""

    day_first: bool | None  # in dates such as 01/02/2024, if the training data showed it

    def values(self, column: pd.Series) -> np.ndarray:
        return days(column, self.day_first)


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

    def places(self, values: Iterable[object]) -> list[int]:
        """Each value's level, or −1. A level is known by its code, and else by its label."""
        known = {label_key(text): i for i, text in enumerate(self.spellings) if self.keys[i]}
        known |= {label_key(key): i for i, key in enumerate(self.keys)}
        known = {bare(key): i for key, i in known.items()} | known
        known |= dict.fromkeys(MISSING, known.get("", -1))
        keys, other = map(label_key, values), known.get(RARE, -1)
        return [known.get(key, known.get(bare(key), other)) for key in keys]

    def _warn_if_many_are_rare(self, place: np.ndarray) -> None:
        """A new category cannot be told from a rare one, but there should be about as many."""
        rare = self.keys.index(RARE)
        if (count := np.sum(place == rare)) > (2 * self.shares[rare] + 0.01) * len(place):
            warn(
                f"Column {self.name!r} has categories that were rare in training, or not seen, in "
                f"{count:,} rows. They count as one category, {RARE}."
            )

    def count_known(self, column: pd.Series) -> int:
        """How many of the column's distinct values are keys of this covariate."""
        known = set(self.keys)
        return sum(label_key(value) in known for value in column.dropna().unique())

    def encode(self, column: pd.Series) -> np.ndarray:
        codes, values = pd.factorize(column)
        place = np.array(self.places([*values, ""]))[codes]
        if RARE in self.keys:
            self._warn_if_many_are_rare(place)
        if (unseen := place < 0).any():
            spellings = [*labels(column[unseen])[1].values()] or ["missing"]
            warn(
                f"Column {self.name!r} has categories that were not seen in training "
                f"({listed(spellings)}) in {unseen.sum():,} rows. They are treated as an average "
                "of the known categories."
            )
        return np.vstack([np.eye(len(self.keys)), self.shares])[place, self._first :]

    def decode(self, encoded: np.ndarray) -> np.ndarray:
        """The level of each encoded training row, as its place among the keys."""
        return encoded[:, 0].astype(int) if self._first else encoded.argmax(1)
