"""Names and labels, compared without regard to case or stray spaces."""

import difflib
import re
import string
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.errors import InputError

MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>", "nat"})
# How Stata and SAS export their further missing values. Among categories, each stays a category.
CODED_MISSING = frozenset(f".{letter}" for letter in string.ascii_lowercase + "_")
# Full-width forms only: Unicode's wider folding would turn 10² into 102.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xFFE5: 0xA5}

IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|uuid|key|rowid|index)$|^id[\W_]|^unnamed"
    r"|^(hh|p|u|case|user|resp|subj|subject|person|patient|customer|student|firm|obs)id$)"
    r"|[a-z]I[Dd]$"
)
_STRAY = " .,;:!'\"`"  # at either end. A sign such as +, < or ? may have a meaning


def tidy(value: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(value)).replace("\u200b", "").split())


def fold(value: object) -> str:
    return tidy(str(value).translate(NARROW)).casefold()


def whole(text: str) -> str:
    return re.sub(r"^(-?\d+)(?:\.0+|,00?)$", r"\1", text)


def label_key(value: object) -> str:
    """A label's identity: ` Yes` is `yes`, and 1.0 or 1,0 is `1`. Codes `1.1` and `1.10` differ."""
    return whole(fold(value))


def bare(key: str) -> str:
    """A word without stray punctuation: `coast.` is `coast`."""
    word = key.strip(_STRAY)
    return word if len(word) > 1 and any(map(str.isalpha, word)) else key


def labels(column: pd.Series) -> tuple[np.ndarray, dict[str, str]]:
    """Each row's code, −1 if missing, and each label's first spelling by its key.

    Codes follow the order of first appearance, so that spelling cannot change a result.
    """
    codes, values = pd.factorize(column)
    spelling: dict[str, str] = {}
    keys = [label_key(value) for value in values]
    for key, value in zip(keys, values, strict=True):
        if key not in MISSING:
            spelling.setdefault(key, tidy(value) if isinstance(value, str | bool) else key)
    position = {key: i for i, key in enumerate(spelling)}
    return np.array([*(position.get(key, -1) for key in keys), -1])[codes], spelling


def names_a_unit(name: str) -> bool:
    """Like `store_id`, and unlike `price_index` or no name at all, which may be quantities."""
    return bool(IDENTIFIER_NAME.search(name)) and not re.search(r"(?i)index$|^unnamed", name)


def listed(values: Iterable[object], most: int = 8) -> str:
    shown = [repr(str(value)[:40]) for value in values]
    return ", ".join(shown[:most]) + (
        f" and {len(shown) - most:,} more" if len(shown) > most else ""
    )


def find_column(name: str, columns: Sequence[str]) -> str:
    matches = [column for column in columns if fold(column) == fold(name)]
    exact = [column for column in matches if tidy(column) == tidy(name)]
    if len(exact or matches) == 1:
        return (exact or matches)[0]
    if matches:
        raise InputError(f"More than one column is named {name!r}. Give each its own name.")
    by_key = {fold(column): column for column in columns}
    close = difflib.get_close_matches(fold(name), by_key, n=1, cutoff=0.5)
    hint = (
        f"Did you mean {str(by_key[close[0]])!r}?"
        if close
        else f"The columns are {listed(columns, 20)}."
    )
    raise InputError(f"There is no column {name!r}. {hint}")


def first_place(column: pd.Series, where: ArrayLike) -> str:
    """The first flagged value and its place: a line of a file, or a row's index."""
    i = int(np.argmax(np.asarray(where)))
    return f"{str(column.iloc[i])[:40]!r} at {column.index.name or 'index'} {column.index[i]}"
