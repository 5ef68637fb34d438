"""The test that an average effect is the same in all of some groups.

    Δ_g = θ_g − Σ s_h θ_h,    where s_h is group h's share of the target population

Each Δ_g is tested as any estimate is, so the test allows for clusters that cut across groups, for
few degrees of freedom and for skew. Bonferroni's rule joins the groups; two groups make one test.
Unlike a Wald test, this inverts no covariance matrix, and so holds with more groups than clusters.

With an instrument Δ_g is the group's reduced form less its first stage times the pooled LATE, which
stays valid where the instrument is weak in that group.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Mask
from gente._inference.estimates import Statistic, bonferroni, estimate
from gente._inference.ratios import WEAK_F
from gente._inference.residuals import Residuals
from gente._inference.scores import Scores, average

# Each group's rows and scores. They are made anew for each pass, so that many need no more memory.
GroupScores = Callable[[], Iterator[tuple[Mask, Scores]]]


class _Totals(NamedTuple):
    """Averages times their groups' sizes, summed over groups. Their ratio is the pooled effect."""

    effect: Statistic
    size: Statistic  # with an instrument, that of the compliers
    residuals: Residuals
    rows: Mask
    groups: int = 1

    def plus(self, other: "_Totals") -> "_Totals":
        own = {
            name: np.where(
                other.rows, getattr(other.residuals, name), getattr(self.residuals, name)
            )
            for name in ("residual", "side", "leverage")
        }
        return _Totals(
            self.effect.plus(other.effect),
            self.size.plus(other.size),
            replace(self.residuals, **own),  # type: ignore[arg-type]
            self.rows | other.rows,
            self.groups + other.groups,
        )


def _each(group_scores: GroupScores) -> Iterator[_Totals]:
    """The groups that have an estimate."""
    for rows, scores in group_scores():
        if not scores.identified or scores.unbounded_by:
            continue
        weight = scores.residuals.sampling.weight
        size, zeros = float(weight @ (scores.mass * scores.rows)), np.zeros(len(rows))
        first = average(scores.first_stage) if scores.first_stage else None
        mass = first or Statistic(1.0, zeros, zeros, scores.rows)
        mass = mass._replace(riesz=zeros)  # it does not move with the outcome
        yield _Totals(average(scores).times(size), mass.times(size), scores.residuals, rows)


def same_for_groups_p_value(group_scores: GroupScores, inflation: float = 1.0) -> float:
    """It is NaN unless two groups have an estimate. `inflation` scales the standard errors."""
    groups = _each(group_scores)
    if (first := next(groups, None)) is None:
        return np.nan
    if (pooled := reduce(_Totals.plus, groups, first)).groups < 2:
        return np.nan
    size = pooled.size.value
    if size**2 <= WEAK_F * pooled.residuals.sampling.variance(pooled.size.influence):
        return 1.0

    def beyond_pooled(totals: _Totals) -> Statistic:
        return totals.effect.plus(totals.size.times(pooled.effect.value / size), -1)

    error, p_values = beyond_pooled(pooled), []
    for group in _each(group_scores):
        gap = beyond_pooled(group).plus(error.times(group.size.value / size), -1)
        p_values.append(estimate(gap.inflated(inflation), pooled.residuals).p_value())
        if pooled.groups == 2:  # the other group's gap is this one's negative
            break
    return bonferroni(p_values)
