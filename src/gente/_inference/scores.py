"""The form that every average takes, whatever the kind of treatment.

    θ = Σ wᵢ scoreᵢ / Σ wᵢ massᵢ,    with the influence values wᵢ (scoreᵢ − θ massᵢ) / Σ w mass,

where w are the sampling weights. This solves a linear, Neyman-orthogonal moment condition
(Chernozhukov et al., 2018): in their notation the score is ψᵇ and the mass is −ψᵃ. `aipw`, `late`
and `average_slope` supply the scores.

To add an estimand, write a function from `Scores` to a `Statistic`, as `average` is, and pass it to
`solve`. It then works for every kind of treatment, with groups, weights and clusters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._inference.estimates import Estimate, Statistic, estimate
from gente._inference.ratios import Ratio, ratio
from gente._inference.residuals import Residuals


@dataclass(frozen=True)
class Scores:
    score: Floats
    mass: Floats  # how much each row counts in the target population
    riesz: Floats  # the Riesz representer: the signed weight of a row's residual in its score
    residuals: Residuals
    rows: Mask  # the group that is averaged over
    identified: bool = True  # false if the group holds nothing to compare
    centre: Floats | None = None  # replaces θ × mass in the influence values
    first_stage: "Scores | None" = None  # with an instrument: of its effect on the treatment

    def within(self, group: Mask) -> "Scores":
        """Restrict the scores to a group, which needs rows on both sides of the comparison."""
        sides = (group & (self.residuals.side == side) for side in (0, 1))
        return replace(
            self,
            rows=group,
            identified=all(self.riesz[side].any() for side in sides),
            first_stage=self.first_stage and self.first_stage.within(group),
        )


Estimand = Callable[[Scores], Statistic]


def average(scores: Scores) -> Statistic:
    weight = scores.residuals.sampling.weight * scores.rows
    if not scores.identified:
        return Statistic(np.nan, 0 * weight, 0 * weight, scores.rows)
    share = weight / (weight @ scores.mass)
    value = float(share @ scores.score)
    centre = value * scores.mass if scores.centre is None else scores.centre
    return Statistic(value, share * (scores.score - centre), share * scores.riesz, scores.rows)


def solve(scores: Scores, estimand: Estimand = average) -> Estimate | Ratio:
    """Estimate the estimand. With an instrument, divide by the same estimand of the first stage."""
    statistic = estimand(scores)
    if (first := scores.first_stage) is None:
        return estimate(statistic, scores.residuals)
    return ratio(statistic, scores.residuals, estimand(first), first.residuals)
