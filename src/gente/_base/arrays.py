"""Named array types, and the one numerical floor."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Mask = NDArray[np.bool_]  # true for the rows that it selects

# Added to a denominator that is zero only where its numerator is, so that the ratio is zero there.
TINY = 1e-300


def chunks(rows: Integers, size: int) -> list[Integers]:
    """Split row numbers into nearly equal parts of at most `size`, which bounds the memory used."""
    return np.array_split(rows, -(-len(rows) // size))


def arm_counts(group: Integers, arm: Integers, weight: Floats | None = None) -> Floats:
    """(groups, arms): the number of rows of each arm in each group, or their total weight."""
    shape = int(group.max()) + 1, int(arm.max()) + 1
    cells = np.ravel_multi_index((group, arm), shape)
    return np.bincount(cells, weight, shape[0] * shape[1]).reshape(shape).astype(float)
