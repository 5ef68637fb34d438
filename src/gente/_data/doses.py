"""A dose's ranges. They stand in for arms where chances, folds or overlap are needed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._data import limits

_MOST_RANGES, _ROWS_IN_A_RANGE = 8, 80
_HEAP_SHARE = 0.05
_FEW = 20  # distinct doses; with no more, the lowest is one level among others and no heap


class Ranges(NamedTuple):
    cuts: np.ndarray  # a range ends at its cut, inclusive
    heap: float | None  # the lowest dose, if many rows have it. It is then a range of its own

    def of(self, dose: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.cuts, dose)

    def on_heap(self, dose: np.ndarray) -> np.ndarray:
        return np.zeros(len(dose), bool) if self.heap is None else dose == self.heap


def find_ranges(dose: np.ndarray, name: str) -> Ranges:
    values, counts = np.unique(dose, return_counts=True)
    if len(values) < 3:
        raise InputError(
            f"The dose {name!r} has {len(values)} values, and a curve needs three. Compare two "
            "as arms: leave out --dose (in Python, use AdaptiveGenTE)."
        )
    least = limits.ROWS_IN_AN_ARM
    heaped = len(values) > _FEW and counts[0] >= max(least, _HEAP_SHARE * len(dose))
    rest = dose[dose > values[0]] if heaped else dose
    count = int(np.clip(len(rest) // _ROWS_IN_A_RANGE, 2, _MOST_RANGES))
    wanted = np.quantile(rest, np.arange(1, count) / count, method="lower")
    below, cuts = pd.Series(counts.cumsum(), values), list[float]()
    for cut in np.unique([*values[: int(heaped)], *np.minimum(wanted, values[-2])]):
        if min(below[cut] - (below[cuts[-1]] if cuts else 0), len(dose) - below[cut]) >= least:
            cuts.append(cut)
    if not cuts:
        raise InputError(
            f"Too few rows: the dose {name!r} needs at least {least} at lower values, and {least} "
            "at higher ones."
        )
    return Ranges(np.array(cuts), float(values[0]) if heaped else None)
