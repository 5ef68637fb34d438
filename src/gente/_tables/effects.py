"""The table of each row's effects, which `gente fit` and `gente predict` write."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Floats, Integers, chunks
from gente._engine.memory import remembering
from gente._engine.workers import workers
from gente._fits.fit import Columns, Fit

_CHUNK = 4096  # rows whose answers are computed together


def effects_table(
    fit: Fit,
    x: Floats,
    identifiers: pd.DataFrame,
    recommended: np.ndarray | None = None,
    **further: ArrayLike,
) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining."""

    def of_rows(rows: Integers) -> pd.DataFrame:
        own: Columns = {
            name: np.broadcast_to(values, len(x))[rows] for name, values in further.items()
        }
        with remembering():
            return pd.DataFrame(fit.columns(x[rows], own))

    fit.try_out(x[:1])  # whatever is fitted on first use is fitted before the threads need it
    with workers("cpu", -1) as on:
        table = pd.concat(on.each(of_rows, chunks(np.arange(len(x)), _CHUNK)), ignore_index=True)
    columns = dict(table.items())
    if recommended is not None:
        columns["recommended"] = recommended
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)


def effects_of_given_rows(
    fit: Fit, x: Floats, identifiers: pd.DataFrame, recommended: np.ndarray | None
) -> pd.DataFrame:
    """The same for every row that `fit` was given, whether or not it is in the fit."""
    used, own = fit.training_rows().used, fit.of_training_rows()
    places = {name: 0 for name, (others, _) in own.items() if name != others}
    has_outcome = used.copy()
    has_outcome[used] = fit.training_rows().outcome.seen
    table = effects_table(fit, x, identifiers, recommended, used_in_fit=has_outcome, **places)
    for name, (others, values) in own.items():
        table[name] = table[others]
        table.loc[used, name] = values
    return table


def one_for_each_row(effects: pd.DataFrame, source: Integers | None) -> pd.DataFrame:
    """If counts were expanded, the first copy stands for each row of the file."""
    if source is None:
        return effects
    rows, firsts = np.unique(source, return_index=True)
    return effects.iloc[firsts].assign(row=rows + 1)
