"""An outcome that is seen with a probability π, which may depend on the covariates and the arm.

    Y* = μ + seen / π × (Y − μ)

If the outcome is missing at random, this completed outcome has the conditional mean of Y, provided
that either π or the outcome regression μ is right (Robins, Rotnitzky and Zhao, 1994). So it takes
the place of Y in every score, which stays doubly robust. The AIPW score's inverse propensity weight
is thereby divided by π. Where every outcome is seen, Y* is Y.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._inference.sampling import Sampling
from gente._inference.sites import level_of_the_others

SCARCE = (
    0.05  # with a lower probability of being seen, a row counts as one of a kind without outcomes
)

# From row numbers and cuts to P(Y ≤ cut | X), of shape (rows, cuts).
ConditionalCDF = Callable[[Integers, Floats], Floats]


class Indicators(NamedTuple):
    """What stands for 1{Y ≤ cut} in a row that is seen: weight × 1{value ≤ cut} + correction."""

    values: Floats
    weight: Floats | float = 1.0
    correction: ConditionalCDF | None = None
    reach: float = np.inf  # the data say nothing of the distribution beyond this value


@dataclass(frozen=True)
class Outcome:
    values: Floats  # NaN where it was not seen
    probability: Floats | None = None  # π for each row; None if every outcome was seen

    @cached_property
    def seen(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def observed(self) -> Floats:
        return self.values if self.probability is None else self.values[self.seen]

    @cached_property
    def weight(self) -> Floats | float:
        """seen / π."""
        return 1.0 if self.probability is None else self.seen / (self.probability + TINY)

    @cached_property
    def is_scarce(self) -> Mask | bool:
        """The rows of a kind that has almost no outcomes."""
        return False if self.probability is None else self.probability < SCARCE

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest outcome."""
        return float(self.observed.min()), float(self.observed.max())

    @cached_property
    def is_binary(self) -> bool:
        return bool(np.isin(self.observed, self.limits).all())

    @property
    def largest_effect(self) -> float:
        """The largest size that an effect can have. It is infinite unless the outcome is binary."""
        return float(np.ptp(self.limits)) if self.is_binary else np.inf

    def of(self, rows: Mask) -> "Outcome":
        probability = None if self.probability is None else self.probability[rows]
        return Outcome(self.values[rows], probability)

    def seen_as(self, values: Floats) -> "Outcome":
        """Another outcome, which is seen in the same rows."""
        if self.probability is None:
            return Outcome(values)
        return Outcome(np.where(self.seen, values, np.nan), self.probability)

    def indicators(self) -> Indicators:
        return Indicators(np.where(self.seen, self.values, self.limits[0]))

    def completed(self, fitted: Floats, sampling: Sampling) -> Floats:
        """Y*, from the cross-fitted μ. The other rows of a row's site add their mean residual."""
        if self.probability is None:
            return self.values
        residual = np.where(self.seen, self.values - fitted, 0)
        level = level_of_the_others(residual, self.seen, sampling)
        return fitted + level + self.weight * (residual - level)
