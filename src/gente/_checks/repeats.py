"""Rows that repeat each other more often than coincidence explains."""

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import Floats, Integers, Mask

_COARSE = 10  # distinct values; such columns coincide often, and in ways that depend on each other
_DERIVABLE = 100  # a column with no more, such as age, may well have others computed from it


def row_codes(table: Floats) -> Integers:
    """One number for each row, the same for equal rows."""
    codes = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        own, values = pd.factorize(column)
        codes = pd.factorize(codes * len(values) + own)[0]
        if codes.max() == len(table) - 1:
            break
    return codes


def count_repeats(table: Floats) -> int:
    return len(table) - int(row_codes(table).max()) - 1


def _distinct_columns(table: Floats, counts: Integers) -> list[int]:
    """The finer columns, without those that only restate another."""
    kept: list[int] = []
    for j in np.argsort(-counts, kind="stable")[: min(20, np.sum(counts > _COARSE))]:
        restated = (
            (counts[k] <= _DERIVABLE and row_codes(table[:, [k, j]]).max() < counts[k])
            or abs(scipy.stats.spearmanr(table[:, k], table[:, j]).statistic) > 0.9
            for k in kept
        )
        kept += [] if any(restated) else [j]
    return kept


def _at_a_point_mass(column: Floats) -> Mask:
    _, which, sizes = np.unique(column, return_inverse=True, return_counts=True)
    return sizes[which] >= 5 * np.median(sizes)


def repeated_rows(table: Floats) -> int:
    """How many rows repeat an earlier one, if that is far more than coincidence gives; else 0."""
    least = max(5, 0.02 * len(table))
    if count_repeats(table) < least:
        return 0
    counts, rng = np.array([len(pd.unique(column)) for column in table.T]), np.random.default_rng(0)
    if counts.max() <= _COARSE:
        return 0
    # Only a finely measured value can show that two rows are one. People with no earnings often
    # share an age and a schooling too, and are alike without being the same.
    is_fine = counts > (_DERIVABLE if counts.max() > _DERIVABLE else _COARSE)
    table = table[~np.all([_at_a_point_mass(column) for column in table.T[is_fine]], axis=0)]
    if (found := count_repeats(table)) < least:
        return 0
    shuffled = [rng.permutation(table[:, j]) for j in _distinct_columns(table, counts)]
    coincide = count_repeats(np.column_stack([*shuffled, row_codes(table[:, counts <= _COARSE])]))
    # Columns with few values also coincide because they depend on each other.
    excess = 5 if counts.max() > _DERIVABLE else 20
    return found if found > excess * coincide + 5 else 0
