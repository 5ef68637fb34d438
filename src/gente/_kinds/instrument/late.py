"""The local average treatment effect (LATE), and the compliers' outcome distributions.

    LATE = E[Y(Z=1) − Y(Z=0)] / E[D(Z=1) − D(Z=0)]

The numerator is the reduced form and the denominator is the first stage. Each is an ATE of the
instrument Z, with the AIPW score of `aipw`, and `ratios` gives their ratio's interval
(Imbens and Angrist, 1994; Tan, 2006). The reduced form's regression E[Y | Z, X] is composed from
the first stage and E[Y | D, Z, X].

The compliers' distribution function under treatment is the same ratio with the outcome
D × 1{Y ≤ y}, and under control with (D − 1) × 1{Y ≤ y} (Abadie, 2002). `qte` inverts the two.
Their means have the outcomes D × Y and (D − 1) × Y, and are linearised by the delta method.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import CDFScores, DistributionPair, distribution_pair
from gente._inference.outcome import ConditionalCDF
from gente._inference.ratios import WEAK_F, Ratio
from gente._inference.scores import Scores, average, estimate_of, solve

_LEAST_FIRST_STAGE = 1e-9  # stands in for a first stage of exactly zero


@dataclass(frozen=True)
class InstrumentCrossFit:
    """In both stages, the arms are the instrument's levels."""

    reduced_form: CrossFit  # its outcome is Y
    first_stage: CrossFit  # its outcome is D

    def scores_in(self, group: Mask | None) -> Scores:
        """A group's LATE is supported only if the instrument clearly moves some of its rows."""
        first_stage = aipw_scores(self.first_stage, "all", group)
        scores = replace(aipw_scores(self.reduced_form, "all", group), first_stage=first_stage)
        if group is None:
            return scores
        if not np.ptp(self.first_stage.y[group]):
            return replace(scores, identified=False)
        share = estimate_of(first_stage)
        return (
            scores if share.value**2 >= WEAK_F * share.se**2 else replace(scores, extrapolated=True)
        )

    @cached_property
    def scores(self) -> Scores:
        return self.scores_in(None)

    @cached_property
    def late(self) -> Ratio:
        return cast(Ratio, solve(self.scores))

    def mean_scores(self, arm: int, means: Floats, group: Mask) -> Scores:
        """The scores of the compliers' mean outcome in this arm of D.

        `means` are the outcome regressions in that arm, at either level of Z: (2, n).
        """
        rows, first_stage = self.reduced_form, aipw_scores(self.first_stage, "all", group)
        # Measuring Y from its usual value keeps its origin out of the noise's skew.
        values, counts = np.unique(rows.outcome.observed, return_counts=True)
        origin = values[counts.argmax()] if len(values) == 2 else rows.sampling.mean(rows.y)
        sign = self.first_stage.y + arm - 1
        y, given = (
            sign * (rows.y - origin),
            rows.outcome.seen_as(sign * (rows.outcome.values - origin)),
        )
        means = (self.first_stage.means + arm - 1) * (means - origin)
        own = replace(rows, y=y, means=means, given=given, every_arm=None)
        scores = aipw_scores(own, "all", group)
        if not np.ptp(given.limits):  # an arm without any event takes the outcome's own skew
            signed = given.seen_as((2 * arm - 1) * rows.outcome.values)
            scores = replace(scores, residuals=replace(scores.residuals, outcome=signed))
        stages = cast(Ratio, solve(replace(scores, first_stage=first_stage)))
        if np.isnan(stages.value):
            return replace(scores, identified=False)
        error = scores.plus(first_stage.times(-stages.value)).times(1 / stages.denominator.value)
        return replace(
            error,
            score=error.score + (origin + stages.value) * scores.mass,
            riesz=scores.riesz / stages.denominator.value,
            unbounded_by="instrument" if stages.f_statistic < WEAK_F else None,
        )

    def _complier_scores(self, arm: int, cdfs: Sequence[ConditionalCDF], group: Mask) -> CDFScores:
        """`cdfs` are those of the outcome in this arm of D, at either level of Z."""
        rows = self.first_stage
        in_arm = rows.means if arm else 1 - rows.means
        # The first stage's own weights make the compliers' probabilities sum to exactly 1.
        stage = aipw_scores(rows, "all", group)
        scale = (2 * arm - 1) / (average(stage).value or _LEAST_FIRST_STAGE)
        weight = rows.sampling.weight

        def joint(z: int, some: Integers, cuts: Floats) -> Floats:
            return in_arm[z, some, None] * cdfs[z](some, cuts)

        def own(some: Integers, cuts: Floats) -> Floats:
            return np.where(rows.d[some, None], cdfs[1](some, cuts), cdfs[0](some, cuts))

        def observed(some: Integers, cuts: Floats) -> Floats:
            return in_arm[rows.d[some], some, None] * own(some, cuts)

        return CDFScores(
            riesz=scale * weight / (weight @ group) * stage.riesz * stage.rows,
            target=lambda some, cuts: scale * (joint(1, some, cuts) - joint(0, some, cuts)),
            observed=observed,
            counted=rows.y == arm,
            population=1.0 * group,
            own=own,
        )

    def complier_distributions(
        self, cdfs: Sequence[Sequence[ConditionalCDF]], group: Mask
    ) -> DistributionPair:
        """`cdfs` are indexed by the arm of D, and then by the level of Z."""
        scores = [self._complier_scores(arm, cdfs[arm], group) for arm in (0, 1)]
        pair = distribution_pair(self.reduced_form, scores, group)
        if cast(Ratio, solve(self.scores_in(group))).f_statistic >= WEAK_F:
            return pair
        return pair._replace(control=pair.control.unbounded(), treated=pair.treated.unbounded())
