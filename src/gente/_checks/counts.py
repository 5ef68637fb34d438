"""Weights that may count identical rows. As sampling weights, they give far wider intervals."""

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.arrays import Integers
from gente._base.errors import InputError
from gente._checks.assumptions import flag
from gente._checks.repeats import count_repeats
from gente._data.inputs import Inputs
from gente._readers.names import first_place
from gente._readers.numbers import finite_numbers

_FEWEST_REPEATS = 8  # that shuffling must give, for their absence to be no accident


def _looks_collapsed(columns: list[pd.Series]) -> bool:
    """Whether no row repeats, although the columns have so few values that many rows should."""
    table = np.column_stack([pd.factorize(column)[0] for column in columns])
    sizes = table.max(0) + 1
    table, sizes = table[:, sizes < len(table)], sizes[sizes < len(table)]  # without identifiers
    if not table.size or count_repeats(table):
        return False
    shuffled = np.random.default_rng(0).permuted(table, axis=0)
    return np.prod(sizes, dtype=float) <= 1.5 * len(table) or (
        count_repeats(shuffled) >= _FEWEST_REPEATS
    )


def ask_about_counts(inputs: Inputs) -> None:
    given = inputs.columns()
    if (column := given.get("sample_weight")) is None:
        return
    weights = finite_numbers(column)
    if (
        np.any(weights % 1 > 0)
        or not np.any(weights > 1)
        or given["Y"].nunique() > len(weights) / 2
    ):
        return
    columns = [one for role, one in given.items() if role != "sample_weight"]
    columns += [one for _, one in inputs.frame.items()]
    unused = [] if inputs.hints.unused is None else inputs.hints.unused.items()
    # The rows may also differ in a column that is not in use.
    others = [one.astype(str) for _, one in unused]
    if _looks_collapsed(columns) or (others and _looks_collapsed(columns + others)):
        raise InputError(
            f"The weights {column.name!r} are whole numbers, and no two rows are alike, as if "
            f"{np.nansum(weights):,.0f} rows had been collapsed to {len(weights):,}. If each "
            f"weight is a count of rows, give {flag('counts')}. If the rows are a sample with "
            f"sampling weights, give {flag('sampling-weights')}."
        )


def expanded(inputs: Inputs) -> tuple[Inputs, Integers]:
    """Each row as often as its weight says, and the position of the row behind each copy."""
    if (column := inputs.columns().get("sample_weight")) is None:
        raise InputError("Counts need their column. Give --weights (in Python, sample_weight=).")
    counts = finite_numbers(column)
    if (wrong := ~((counts >= 0) & (counts % 1 == 0))).any():
        raise InputError(
            f"The counts {column.name!r} must be whole numbers, and not negative, but there is "
            f"{first_place(column, wrong)}."
        )
    limits.check_size(int(counts.sum()), inputs.frame.shape[1])
    # A row with a count of zero stays, without a treatment, so that it still gets its effect.
    inputs = inputs._replace(T=inputs.columns()["T"].mask(counts == 0), sample_weight=None)
    source = np.repeat(np.arange(len(counts)), counts.clip(1).astype(int))
    return inputs.take(source), source
