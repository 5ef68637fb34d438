"""The compliers' outcomes given x, from three fits of any learner on the same folds.

1. `first_stage` is the treatment D at either level of the instrument Z. Its CATE is π(x), the share
   of compliers.
2. `outcome` is the distribution of Y in either arm of D, given x and Z. It has no causal meaning.
3. `deviation` is the conditional LATE θ(x) less the LATE θ. It can be fitted as a CATE, because the
   effect of Z on Y − θ D is π(x) × (θ(x) − θ).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._learners.conditional import binary_quantiles
from gente._learners.interpolate import at_levels
from gente._learners.protocol import EffectModel, Learner, NuisanceModel, OutOfFold, Pair, Problem

_LEAST_SHARE = 0.25  # of the average π(x); a smaller one is raised to this before dividing by it
_EVEN = (np.arange(200) + 0.5) / 200  # levels that stand for a uniform one
_BISECTIONS = 16
# An instrument says less than a trial of its size, so more of the compliers' differences are shrunk
# away, which no jackknife sees. This factor gave the lowest interval score with coverage above 90%.
_WIDENING = 1.5


def _at(x: Floats, z: Integers | int) -> Floats:
    return np.column_stack([x, np.broadcast_to(z, len(x))])


class OutOfFoldStages(NamedTuple):
    propensities: Floats  # of the instrument's levels
    take_up: Floats  # (2, n): the probability of treatment at either level of Z
    outcomes: list[OutOfFold]  # at either level of Z

    def means(self) -> Floats:
        """The mean outcome at either level of Z: (2, n)."""
        arms = np.array([one.means for one in self.outcomes])
        return arms[:, 0] + self.take_up * (arms[:, 1] - arms[:, 0])

    def fitted(self, z: Integers, d: np.ndarray) -> Floats:
        """The mean outcome at each row's own instrument and treatment."""
        return np.array([one.means for one in self.outcomes])[z, d, np.arange(len(z))]


class Stages(NamedTuple):
    first_stage: NuisanceModel
    outcome: NuisanceModel

    def out_of_fold(self, x: Floats, fold: Integers, known: Floats | None) -> OutOfFoldStages:
        first = self.first_stage.out_of_fold(x, fold, known)
        outcomes = [self.outcome.out_of_fold(_at(x, z), fold) for z in (0, 1)]
        return OutOfFoldStages(first.propensities, first.means.clip(0, 1), outcomes)


def fit_stages(
    learner: Learner, problems: Sequence[Problem], treatments: Sequence[Integers]
) -> list[Stages]:
    """A problem's arms are its instrument's levels."""
    first_stages, outcomes = [], []
    for problem, d in zip(problems, treatments, strict=True):
        first_stages.append(problem._replace(y=d.astype(float), offset=np.zeros(1)))
        by_treatment = problem._replace(x=_at(problem.x, problem.d), d=d, propensities=None)
        outcomes.append(by_treatment.with_outcomes())
    models = learner.fit([*first_stages, *outcomes])
    return list(map(Stages, models, models[len(problems) :]))


def _shares(gaps: Floats, share: float) -> Floats:
    """π(x), kept away from zero. It has the sign of `share`, the instrument's mean effect on D."""
    return np.copysign(np.maximum(np.sign(share) * gaps, _LEAST_SHARE * abs(share) + 1e-3), share)


def deviation_outcome(
    y: Floats, d: Integers, stages: OutOfFoldStages, late: float, share: float
) -> tuple[Floats, Floats]:
    """The pseudo-outcome of `deviation`, and weights that favour rows with more compliers."""
    unexplained = stages.means() - late * stages.take_up
    marginal = unexplained[0] + stages.propensities[1] * (unexplained[1] - unexplained[0])
    span = np.ptp(d)  # 1, unless the treatment is a quantity
    shares = span * _shares((stages.take_up[1] - stages.take_up[0]) / span, share / span)
    return (y - late * d - marginal) / shares, shares**2


@dataclass
class ComplierModel(EffectModel):
    """Its propensity scores are those of the instrument."""

    stages: Stages
    deviation: NuisanceModel
    late: float
    share: float  # the instrument's average effect on the treatment
    f_statistic: float

    @property
    def binary_values(self) -> tuple[float, float] | None:
        return self.stages.outcome.binary_values

    def propensities(self, x: Floats, fold: int | None = None) -> Floats:
        return self.stages.first_stage.propensities(x, fold)

    def cate(self, x: Floats, pair: Pair = (0, 1)) -> Floats:
        return self.clip_effects(self.late + self.deviation.cate(x, pair))

    def lacks_compliers(self, x: Floats) -> Mask:
        """Where the first stage finds under a quarter of the average share of compliers."""
        shares = self.stages.first_stage.cate(x, (0, 1))
        return np.sign(self.share) * shares < _LEAST_SHARE * abs(self.share)

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        """A row's deviation was divided by the share, so it has the share's relative error too."""
        of_share = (self.cate(x) - self.late) / np.sqrt(self.f_statistic)
        return _WIDENING * np.hypot(self.deviation.cate_se(x, pair), of_share)

    def _sides(self, x: Floats, arm: int) -> tuple[Floats, Floats, Floats]:
        """At one level of Z an arm holds compliers and others; at the other, those others alone.

        This gives the inputs at either level, and how many others there are to each complier.
        """
        treated = self.stages.first_stage.means(x).clip(0, 1)
        mixed = int((self.share > 0) == arm)
        others = (treated if arm else 1 - treated)[1 - mixed]
        odds = others / abs(_shares(treated[1] - treated[0], self.share))
        return _at(x, mixed), _at(x, 1 - mixed), odds

    def _latent(self, x: Floats, arm: int) -> Floats:
        """The compliers' quantiles at `_EVEN`: the mixture's distribution less the others'."""
        *inputs, odds = self._sides(x, arm)
        both, alone = (self.stages.outcome.latent_quantiles(at, _EVEN, arm) for at in inputs)
        found = np.empty_like(both)
        for i, (own, other) in enumerate(zip(both, alone, strict=True)):
            cdf = (1 + odds[i]) * _EVEN - odds[i] * np.interp(own, other, _EVEN)
            found[i] = np.interp(_EVEN, np.sort(cdf), own)
        return found

    def _curves(self, x: Floats) -> Floats:
        """Both arms' curves, (2, n, levels), moved equally far until their means differ by θ(x)."""
        curves, effect = np.stack([self._latent(x, arm) for arm in (0, 1)]), self.cate(x)
        step = abs(effect) + np.ptp(curves, axis=(0, 2))
        for _ in range(_BISECTIONS):
            step = step / 2
            control, treated = self.stages.outcome.support.observed(curves).mean(2)
            curves += np.outer([-1, 1], step * np.sign(effect - treated + control))[:, :, None]
        return curves

    def _binary_means(self, x: Floats) -> Floats:
        means = []
        for arm in (0, 1):
            *inputs, odds = self._sides(x, arm)
            both, alone = (self.stages.outcome.means(at)[arm] for at in inputs)
            means.append(both + odds * (both - alone))
        return np.mean(means, axis=0) + np.outer([-0.5, 0.5], self.cate(x))

    def _both_arms(self, x: Floats, q: Floats) -> list[Floats]:
        if self.binary_values:
            return [binary_quantiles(self.binary_values, one, q) for one in self._binary_means(x)]
        observed = self.stages.outcome.support.observed
        return [observed(at_levels(curves, _EVEN, q)) for curves in self._curves(x)]

    def quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        return self._both_arms(x, q)[arm]

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair) -> Floats:
        control, treated = self._both_arms(x, q)
        return treated - control
