"""Several arms: one fit, in which any two are compared as two arms are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from gente._base.errors import warn
from gente._data.arms import Arms
from gente._data.training import Training
from gente._estimators.crossfitting import least_se
from gente._estimators.distributions import Distributions, Learnt
from gente._estimators.fits import AdaptiveFit, by_chunks
from gente._estimators.kinds.kept import Kept, keep
from gente._estimators.population import Population
from gente._estimators.screening import Screening
from gente._estimators.tables import reach_of, with_rows
from gente._inference.averages import average, scores
from gente._inference.crossfit import ManyArms
from gente._inference.estimates import estimate
from gente._inference.overlap import Scarcity, is_poor
from gente._learners.adaptive.distribution import HeldOutLaws
from gente._learners.adaptive.model import Model, Trained, held_out
from gente._learners.adaptive.stacking import Pair
from gente._learners.problem import Problem


def least_of(p_values: Sequence[float]) -> float:
    """Bonferroni's p-value for all of the hypotheses together."""
    return float(np.minimum(1.0, len(p_values) * np.min(p_values))) if p_values else 1.0


def joint_tests(pairs: Sequence[Population]) -> pd.DataFrame:
    """If each arm is like the control in some respect, then all are alike in it."""
    p_values = pd.concat(one.tests() for one in pairs).groupby("hypothesis", sort=False).p_value
    return p_values.agg(lambda own: least_of(list(own))).reset_index()


@dataclass
class Comparisons:
    law: Model
    arms: Arms
    scarcity: Scarcity
    kept: Kept

    @cached_property
    def _trained(self) -> Trained:
        return held_out(self.law, self.kept.x, self.kept.fold, self.kept.chances)

    @cached_property
    def _laws(self) -> HeldOutLaws | None:
        return self._trained.laws()

    @cached_property
    def rows(self) -> ManyArms:
        kept, chances = self.kept, self._trained.rows.chances.copy()
        known = kept.chances is not None
        for own, overlap in zip(chances, self.scarcity.arms, strict=True):
            for group in () if known else overlap.one_arm:
                own[group.holds(kept.x)] = 0  # a network smooths over such a group
        chances /= chances.sum(0) + 1e-300
        means = self._trained.means()
        return ManyArms(kept.y, kept.d, kept.fold, chances, means, kept.sampling, known)

    def _learnt(self, pair: Pair, rows: np.ndarray) -> Learnt:
        laws, trained = self._laws.of(pair, rows) if self._laws else None, self._trained
        return Learnt(laws, trained.rows.x[rows], trained.effect_variance(pair), self.kept.seed)

    def between(self, pair: Pair, whole: bool = True) -> Population:
        """In the whole population, or else among the rows of these two arms."""
        rows, used = self.rows.between(*pair), self.kept.used.copy()
        chosen = rows.compared | whole
        used[self.kept.used.to_numpy()] = chosen
        rows = rows if whole else rows.without_other_arms()
        arm, reach = self.arms[pair[1]], reach_of(self.kept.y)
        laws = Distributions(rows, partial(self._learnt, pair, chosen), arm, reach)
        return Population(used, rows, laws.ranks, arm, reach, laws)

    @cached_property
    def with_the_control(self) -> list[Population]:
        return [self.between((0, arm), whole=False) for arm in range(1, len(self.arms))]


@dataclass
class ArmsFit(AdaptiveFit):
    scarcity: Scarcity = field(kw_only=True)
    comparisons: Comparisons | None = None  # a saved model has none
    lower_is_better: bool = False  # as the command was told

    def between(self, pair: Pair) -> Self:
        return replace(self, law=self.law.between(pair))

    def against(self, control: int) -> list[Population]:
        others = [arm for arm in range(len(self.arms)) if arm != control]
        return [with_rows(self.comparisons).between((control, arm)) for arm in others]

    def pairs(self) -> list[Population]:
        return with_rows(self.comparisons).with_the_control

    def no_effect_p_value(self) -> float:
        if self.comparisons is None:
            return self.saved_p_value
        return least_of([one.no_effect_p_value for one in self.pairs()])

    def propensity(self, x: np.ndarray) -> np.ndarray:
        """Of each arm: (n, arms)."""
        return by_chunks(self.law.chances, x)

    def poor_overlap(self, x: np.ndarray) -> np.ndarray:
        return self.scarcity.poor(x, self.propensity(x)).sum(1) > 0


def _poor_overlap(data: Training, fit: ArmsFit, kept: Kept) -> Iterator[str]:
    flags = fit.scarcity.poor(data.x, fit.propensity(data.x))
    for level, flagged in zip(data.arms, flags.T, strict=True):
        if is_poor(flagged, kept.sampling):
            yield (
                f"Poor overlap: about {flagged.mean():.0%} of rows had next to no chance of the "
                f"arm {level!r}. Their outcomes in it are extrapolated, and the intervals can be "
                "too narrow. The effect on the overlap rests on the other rows."
            )


def arms_fit(data: Training, seen: Screening, problem: Problem, law: Model) -> ArmsFit:
    kept, scarcity = keep(data, problem), Scarcity(seen.overlaps)
    comparisons = Comparisons(law, data.arms, scarcity, kept)
    for pair in combinations(range(len(data.arms)), 2):
        law.between(pair).allow_for(least_se(comparisons.rows._replace(y=seen.y).between(*pair)))
    each = (comparisons.rows.between(0, arm) for arm in range(1, len(data.arms)))
    fit = ArmsFit(
        encoder=data.encoder,
        n_used=len(data.y),
        notices=list(seen.notices),
        law=law,
        arms=data.arms,
        overlap=scarcity.arms[1],
        averages=[estimate(average(rows, scores(rows)), rows.noise) for rows in each],
        reach=reach_of(data.y),
        scarcity=scarcity,
        comparisons=comparisons,
    )
    for notice in _poor_overlap(data, fit, kept):
        warn(notice)
        fit.notices.append(notice)
    return fit
