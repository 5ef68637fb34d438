"""The training rows with their cross-fitted nuisance estimates, which is all that inference needs.

Each row is predicted by models that trained neither on it nor on its cluster. The nuisances are the
propensity score e(x) and each arm's outcome regression μ(x).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._inference.balancing import NO_COVARIATES, Adjustment
from gente._inference.outcome import Outcome
from gente._inference.residuals import Residuals
from gente._inference.sampling import Sampling
from gente._inference.scores import Scores
from gente._inference.weights import least_propensity, usable


class EveryArm(NamedTuple):
    """All rows, for the regression of `balancing`. With it, the arms' contrasts add up."""

    arm: Integers
    residual: Floats
    contrast: Floats  # for each arm: 1 for the treated one, −1 for the control, and else 0


@dataclass(frozen=True)
class CrossFit:
    """The comparison of two arms.

    Rows of any other arm stand for the population too, but their outcomes are not used: they have
    `d` = 0 and a `selection_weight` of zero.
    """

    y: Floats  # completed where it was not seen, as in `outcome`
    d: Integers
    fold: Integers
    propensity: Floats  # of the treated arm, given that a row is in one of the two arms
    means: Floats  # (2, n): the control's outcome regression, then the treated arm's
    sampling: Sampling
    is_known: bool = False  # whether the propensity score is the design's own
    # With further arms: 1 over the probability of being in one of these two, and 0 for other rows.
    selection_weight: Floats | float = 1.0
    adjustment: Adjustment = NO_COVARIATES
    # (2, n): the rows that have no counterparts in the control arm, and in the treated arm.
    lacks_counterparts: Mask = field(default_factory=lambda: np.zeros((2, 1), bool))
    every_arm: EveryArm | None = None  # without it, the regression is of these two arms' rows
    remainder: float = 0.0  # see `remainder`
    given: Outcome | None = None  # the outcome before it was completed
    # With further arms, `usable_propensities` come from all of them, so that contrasts add up.
    among_all_arms: Floats | None = None

    @cached_property
    def outcome(self) -> Outcome:
        return self.given or Outcome(self.y)

    def of(self, rows: Mask) -> "CrossFit":
        """A study that had only these rows, all of which are in one of the two arms."""
        return CrossFit(
            y=self.y[rows],
            d=self.d[rows],
            fold=self.fold[rows],
            propensity=self.propensity[rows],
            means=self.means[:, rows],
            sampling=self.sampling.of(rows),
            is_known=self.is_known,
            adjustment=self.adjustment.of(rows),
            remainder=self.remainder,
            lacks_counterparts=np.broadcast_to(self.lacks_counterparts, self.means.shape)[:, rows],
            given=self.outcome.of(rows),
        )

    @cached_property
    def with_outcomes(self) -> "CrossFit":
        """For tests on more than the mean: the rows that are seen, weighted to stand for all."""
        if (seen := self.outcome.seen).all():
            return self
        weighted = replace(self.sampling, weight=self.sampling.weight * self.outcome.weight)
        found = replace(self, y=self.outcome.values, sampling=weighted).of(seen)
        return replace(found, given=None)

    @cached_property
    def solved(self) -> dict[str, Scores]:
        """The AIPW scores of all rows, by target population. `aipw` keeps them here."""
        return {}

    @cached_property
    def compared(self) -> Mask:
        """The rows that are in one of the two arms."""
        return np.broadcast_to(np.greater(self.selection_weight, 0), len(self.y))

    @cached_property
    def cate(self) -> Floats:
        return self.means[1] - self.means[0]

    @cached_property
    def residual(self) -> Floats:
        return (self.y - np.where(self.d == 1, self.means[1], self.means[0])) * self.compared

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.outcome, self.residual, self.d, self.sampling)

    @cached_property
    def marginal_mean(self) -> Floats:
        """m(x) = E[Y | X = x], the mean outcome given the covariates alone."""
        return self.means[0] + self.propensity * self.cate

    @cached_property
    def testable(self) -> bool:
        """Whether the outcome varies, and each arm has a row that could have been in the other."""
        return len(np.unique(self.d[self.propensity != self.d])) == 2 and bool(np.ptp(self.y))

    @cached_property
    def usable_propensities(self) -> Floats:
        """(2, n): either arm's, as the inverse weights take them."""
        if self.among_all_arms is not None:
            return self.among_all_arms
        both, weight = np.array([1 - self.propensity, self.propensity]), self.sampling.weight
        if self.is_known:
            return both + TINY
        lacks = self.lacks_counterparts
        return np.array([usable(both[arm], self.d == arm, weight, lacks[arm]) for arm in (0, 1)])

    @cached_property
    def cate_rank(self) -> Floats:
        """Each row's rank, from 0 to 1, by its predicted CATE.

        Ranks are taken within folds, since a fold's own offset says nothing about a row. Ties fall
        at random, since the file may be sorted by outcome.
        """
        ranks, ties = np.empty(len(self.y)), np.random.default_rng(0).random(len(self.y))
        for fold in np.unique(self.fold):
            rows = np.flatnonzero(self.fold == fold)
            rows = rows[np.lexsort([ties[rows], self.cate[rows]])]
            weight = self.sampling.weight[rows]
            ranks[rows] = (weight.cumsum() - weight / 2) / weight.sum()
        return ranks


class ArmsCrossFit(NamedTuple):
    """The same for any number of arms, with an outcome regression and a propensity for each."""

    y: Floats
    d: Integers
    fold: Integers
    propensities: Floats  # (arms, n)
    means: Floats  # (arms, n)
    sampling: Sampling
    is_known: bool
    adjustment: Adjustment
    lacks_counterparts: Mask  # (arms, n)
    remainder: float
    outcome: Outcome

    def _usable(self, arm: int) -> Floats:
        weight, lacks = self.sampling.weight, self.lacks_counterparts[arm]
        return usable(self.propensities[arm], self.d == arm, weight, lacks)

    def between(self, control: int, treated: int) -> CrossFit:
        """Compare two arms in the whole population."""
        compared = np.isin(self.d, (control, treated))
        either = self.propensities[control] + self.propensities[treated] + TINY
        floor = 0 if self.is_known else least_propensity(compared.mean())
        selected = either.clip(floor)
        among_all_arms = None
        if len(self.means) > 2 and not self.is_known:
            among_all_arms = np.array([self._usable(control), self._usable(treated)]) / selected
        return CrossFit(
            y=self.y,
            d=(self.d == treated).astype(int),
            fold=self.fold,
            propensity=self.propensities[treated] / either,
            means=self.means[[control, treated]],
            sampling=self.sampling,
            is_known=self.is_known,
            selection_weight=compared / selected,
            adjustment=self.adjustment,
            remainder=self.remainder,
            given=self.outcome,
            among_all_arms=among_all_arms,
            lacks_counterparts=self.lacks_counterparts[[control, treated]],
            every_arm=EveryArm(
                arm=self.d,
                residual=self.y - np.choose(self.d, self.means),
                contrast=np.diff(np.eye(len(self.means))[[control, treated]], axis=0)[0],
            ),
        )

    def among(self, control: int, treated: int) -> CrossFit:
        """Compare two arms among their own rows, as in a study that had no others."""
        whole = self.between(control, treated)
        return whole.of(whole.compared)
