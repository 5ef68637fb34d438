"""The form that every average takes, whatever the kind of treatment.

    θ = Σ wᵢ scoreᵢ / Σ wᵢ massᵢ,    with the influence values wᵢ (scoreᵢ − θ massᵢ) / Σ w mass,

where w are the sampling weights. This solves a linear, Neyman-orthogonal moment condition
(Chernozhukov et al., 2018): in their notation the score is ψᵇ and the mass is −ψᵃ. `aipw`, `late`
and `average_slope` supply the scores.

To add an estimand, write a function from `Scores` to a `Statistic`, as `average` is, and pass it to
`solve`. It then works for every kind of treatment, with groups, weights and clusters. The
scores are balanced for the group that they were made for, so ask for a subgroup's own scores.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.balancing import Adjustment, Balanced
from gente._inference.estimates import Cause, Estimate, Statistic, estimate
from gente._inference.outcome import Outcome
from gente._inference.ratios import Ratio, ratio
from gente._inference.residuals import Residuals
from gente._inference.weights import MOST_EXTRAPOLATED


@dataclass(frozen=True)
class Scores:
    """The scores of one group of rows. Every array has an entry for every training row."""

    score: Floats
    mass: Floats  # how much each row counts in the target population
    riesz: Floats  # the Riesz representer: the signed weight of a row's outcome in the average
    residuals: Residuals
    rows: Mask  # the group that is averaged over
    identified: bool = True  # false if the group holds nothing to compare
    extrapolated: Mask | bool = False  # the rows that have no counterparts
    further_error: Floats | float = 0.0  # counts in the variance beside the score
    first_stage: "Scores | None" = None  # with an instrument: of its effect on the treatment
    unbounded_by: Cause | None = None  # what keeps the average from having limits, if anything

    def times(self, factor: Floats | float) -> "Scores":
        """The scores of the estimand with each row's part multiplied by a known factor."""
        return replace(
            self,
            score=factor * self.score,
            riesz=factor * self.riesz,
            further_error=factor * self.further_error,
        )

    def plus(self, other: "Scores") -> "Scores":
        """The scores of the sum of two averages over the same population."""
        leverage = np.maximum(self.residuals.leverage, other.residuals.leverage)
        return replace(
            self,
            score=self.score + other.score,
            riesz=self.riesz + other.riesz,
            residuals=replace(self.residuals, leverage=leverage),
            identified=self.identified and other.identified,
            extrapolated=self.extrapolated | other.extrapolated,
            further_error=self.further_error + other.further_error,
            unbounded_by=self.unbounded_by or other.unbounded_by,
        )

    def balanced(self, found: Balanced, among: Mask, inflation: float = 1.0) -> "Scores":
        """Take in a regression of the rows `among` the group. `inflation` scales the noise."""

        def placed(values: Floats) -> Floats:
            full = np.zeros(len(among))
            full[among] = values
            return full

        riesz, residual, leverage = map(placed, (found.riesz, found.residual, found.leverage))
        score = self.score + placed(found.plug_in) - self.riesz * self.residuals.residual
        score += riesz * residual
        # A ridge fit's residuals are not quite orthogonal to the change in the weights, and that
        # part is in the plug-in term already.
        weight = self.residuals.sampling.weight * self.rows
        score -= self.mass * (weight @ ((riesz - self.riesz) * residual)) / (weight @ self.mass)
        return replace(
            self,
            score=score,
            riesz=riesz,
            residuals=replace(self.residuals, residual=residual, leverage=leverage),
            identified=found.solved,
            further_error=self.further_error + inflation * placed(found.error) - riesz * residual,
        )


class EffectTerms(NamedTuple):
    """What a projection needs of a kind of treatment. Each array has an entry for every row."""

    scores: Scores  # of the average effect, with the cross-fitted residuals as they are
    basis: Floats  # (n, k): the functions of the treatment that interact with the covariates
    effects: Floats  # (n, k): the treatment's effect on each of those functions
    residual: Floats
    adjustment: Adjustment
    inflation: float = 1.0  # see `remainder`
    first_stage: "EffectTerms | None" = None


Estimand = Callable[[Scores], Statistic]


def _share_without_outcomes(riesz: Floats, outcome: Outcome) -> float:
    """How much of one side of the comparison stands for rows that have almost no outcomes."""
    if outcome.is_scarce is False:
        return 0.0
    sides = np.array([riesz.clip(0), (-riesz).clip(0)])
    return float(np.max(sides @ outcome.is_scarce) / (sides.sum(1).max() + TINY))


def average(scores: Scores) -> Statistic:
    weight = scores.residuals.sampling.weight * scores.rows
    if not scores.identified:
        return Statistic(np.nan, 0 * weight, 0 * weight, scores.rows)
    share, linearised = weight / (weight @ scores.mass), scores.score + scores.further_error
    extrapolated = max(
        float(share @ (scores.mass * scores.extrapolated)),
        _share_without_outcomes(share * scores.riesz, scores.residuals.outcome),
    )
    return Statistic(
        value=float(share @ scores.score),
        influence=share * (linearised - share @ linearised * scores.mass),
        riesz=share * scores.riesz,
        rows=scores.rows,
        supported=bool(extrapolated <= MOST_EXTRAPOLATED),
    )


def estimate_of(scores: Scores, estimand: Estimand = average) -> Estimate:
    """Estimate the estimand of these scores alone, whatever their first stage."""
    found = estimate(estimand(scores), scores.residuals)
    if scores.unbounded_by is None or np.isnan(found.value):
        return found
    return Estimate(found.value, np.inf, supported=found.supported, cause=scores.unbounded_by)


def solve(scores: Scores, estimand: Estimand = average) -> Estimate | Ratio:
    """Estimate the estimand. With an instrument, divide by the same estimand of the first stage."""
    if (first := scores.first_stage) is None:
        return estimate_of(scores, estimand)
    return ratio(estimand(scores), scores.residuals, estimand(first), first.residuals)
