"""Effects on compliers: the instrument's effect on the outcome over that on the treatment."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gente._inference.arm_laws import (
    ArmLaws,
    Below,
    Terms,
    arm_law,
    degrees_of_freedom,
    outcome_grid,
)
from gente._inference.averages import average, scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate, estimate

WEAK = 10  # below this F, only the interval of Anderson and Rubin is trusted


class Ratio(NamedTuple):
    """Enough to give an interval at any level, without the rows."""

    top: Estimate
    bottom: Estimate
    covariance: float

    @property
    def value(self) -> float:
        return self.top.value / self.bottom.value if self.bottom.value else np.nan

    @property
    def se(self) -> float:
        """The delta method's. It understates the error if the instrument is weak."""
        variance = self.top.se**2 + self.value * (
            self.value * self.bottom.se**2 - 2 * self.covariance
        )
        return float(np.sqrt(np.maximum(0, variance)) / (abs(self.bottom.value) + 1e-300))

    @property
    def strength(self) -> float:
        """The first stage's F statistic."""
        return (self.bottom.value / (self.bottom.se + 1e-100)) ** 2

    def interval(self, alpha: float) -> tuple[float, float]:
        """All θ for which top − θ × bottom could be zero (Anderson and Rubin, 1949).

        That is a quadratic inequality. Each limit takes the top's own margin on its side, so a
        skewed outcome widens it. Where the solutions are two rays, the whole line is given.
        """
        top, bottom = self.top, self.bottom
        if np.isnan(top.value):
            return np.nan, np.nan
        margins = abs(np.subtract(top.interval(alpha), top.value))
        t = -stdtrit(max(0.5, top.degrees_of_freedom), alpha / 2)
        a = bottom.value**2 - (t * bottom.se) ** 2
        if not a > 0 or np.isinf(margins).any():
            return -np.inf, np.inf
        b = top.value * bottom.value - t**2 * self.covariance
        c = top.value**2 - (margins if bottom.value > 0 else margins[::-1]) ** 2
        lower, upper = (b + np.array([-1, 1]) * np.sqrt((b**2 - a * c).clip(0))) / a
        return float(lower), float(upper)


@dataclass(frozen=True)
class TwoStages:
    """In both, the arms are the instrument's levels."""

    outcome: CrossFit
    uptake: CrossFit

    def ratio(self, group: np.ndarray | None = None) -> Ratio:
        stages = self.outcome, self.uptake
        top, bottom = (average(rows, scores(rows), group) for rows in stages)
        found = estimate(top, self.outcome.noise), estimate(bottom, self.uptake.noise)
        both = self.outcome.sampling.variance(top.influence + bottom.influence, top.rows)
        return Ratio(*found, (both - found[0].se ** 2 - found[1].se ** 2) / 2)

    @cached_property
    def whole(self) -> Ratio:
        return self.ratio()

    def _terms(self, arm: int, below: list[Below]) -> Terms:
        """Abadie's (2002). `below` is the outcome's law in this arm, at either level of Z."""
        rows, weight = self.uptake, self.uptake.sampling.weight
        in_arm = rows.means if arm else 1 - rows.means
        scale = (2 * arm - 1) / (self.whole.bottom.value or 1e-9)

        def joint(level: int, some: np.ndarray, cuts: np.ndarray) -> np.ndarray:
            return in_arm[level, some, None] * below[level](some, cuts)

        def own(some: np.ndarray, cuts: np.ndarray) -> np.ndarray:
            return np.where(rows.d[some, None], joint(1, some, cuts), joint(0, some, cuts))

        return Terms(
            loading=scale * weight / weight.sum() * scores(rows).inverse,
            target=lambda some, cuts: scale * (joint(1, some, cuts) - joint(0, some, cuts)),
            own=own,
            counted=rows.y == arm,
        )

    def laws(self, below: list[list[Below]]) -> ArmLaws:
        """The compliers' outcomes if untreated and if treated. `below` is by arm, then by Z."""
        rows = self.outcome
        grid = outcome_grid(rows.y, rows.sampling)
        both = [arm_law(self._terms(arm, below[arm]), grid, rows.sampling) for arm in (0, 1)]
        if self.whole.strength < WEAK:
            both = [law.untrusted() for law in both]
        return ArmLaws(both[0], both[1], degrees_of_freedom(rows))
