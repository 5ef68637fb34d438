"""What a treatment rule is asked to do: its cost, its budget, its depth and its direction."""

from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats
from gente._base.errors import InputError

MOST_DEPTH = 5  # a deeper tree has more sentences than anyone reads


class Terms(NamedTuple):
    cost: float = 0.0  # of one treated row, in the outcome's units
    budget: float | None = None  # the largest share of the population to treat
    depth: int | None = None  # of the tree; without it, rows are ranked by their predicted CATEs
    lower_is_better: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.lower_is_better else 1

    def net_gains(self, outcomes: Floats) -> Floats:
        """From each arm's outcomes, (arms, n), to its gain over the control, less the cost."""
        gains = self.sign * (outcomes - outcomes[0])
        gains[1:] -= self.cost
        return gains


def _as_number(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan


def check_terms(
    cost: object = 0, budget: object = None, depth: object = None, lower_is_better: object = False
) -> Terms:
    if not np.isfinite(_as_number(cost)):
        raise InputError(f"cost must be one finite number, in the outcome's units; it is {cost!r}.")
    if budget is not None and not 0 <= _as_number(budget) <= 1:
        raise InputError(
            f"budget must be a share between 0 and 1, such as 0.2 for a fifth; it is {budget!r}."
        )
    is_depth = isinstance(depth, Integral) and 1 <= _as_number(depth) <= MOST_DEPTH
    if depth is not None and not is_depth:
        raise InputError(f"depth must be a whole number from 1 to {MOST_DEPTH}; it is {depth!r}.")
    if not isinstance(lower_is_better, bool | np.bool_):
        raise InputError(f"lower_is_better must be True or False; it is {lower_is_better!r}.")
    return Terms(
        cost=_as_number(cost),
        budget=None if budget is None else _as_number(budget),
        depth=None if depth is None else int(_as_number(depth)),
        lower_is_better=bool(lower_is_better),
    )
