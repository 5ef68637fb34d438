"""The compliers' outcomes given x, from three fits of the two-arm learner on the same folds.

1. `uptake` is the treatment D at either level of the instrument Z. Its effect is π(x), the share
   of compliers.
2. `outcome` is the law of Y in either arm of D, given x and Z. No causal meaning is put on it.
3. `departure` is θ(x) less the compliers' average θ. For Z's effect on Y − θ D is π(x) times that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gente._learners.adaptive import tuning
from gente._learners.adaptive.distribution import Distribution
from gente._learners.adaptive.location_fit import folds_of
from gente._learners.adaptive.model import Model, Trained, fit_models, held_out
from gente._learners.interpolate import at_levels
from gente._learners.problem import Problem

_LEAST_SHARE = 0.25  # of the average π(x); a smaller one is raised to this before dividing by it
_EVEN = (np.arange(200) + 0.5) / 200  # levels that stand for a uniform one
_BISECTIONS = 16


def _at(x: np.ndarray, z: np.ndarray | int) -> np.ndarray:
    return np.column_stack([x, np.broadcast_to(z, len(x))])


class Stages(NamedTuple):
    uptake: Model
    outcome: Model


class HeldOutStages(NamedTuple):
    chance: np.ndarray  # of Z = 1
    uptake: np.ndarray  # (2, n): the chance of treatment at either level of Z
    outcomes: list[Trained]  # at either level of Z

    def means(self) -> np.ndarray:
        """The mean outcome at either level of Z: (2, n)."""
        arms = np.array([one.means() for one in self.outcomes])
        return arms[:, 0] + self.uptake * (arms[:, 1] - arms[:, 0])


def hold_out_stages(
    stages: Stages, x: np.ndarray, fold: np.ndarray, known: np.ndarray | None
) -> HeldOutStages:
    uptake = held_out(stages.uptake, x, fold, known)
    outcomes = [held_out(stages.outcome, _at(x, z), fold) for z in (0, 1)]
    return HeldOutStages(uptake.rows.chances[1], uptake.means().clip(0, 1), outcomes)


def fit_stages(
    problems: Sequence[Problem], taken: Sequence[np.ndarray], device: str, n_jobs: int
) -> list[Stages]:
    """A problem's arms are its instrument's levels, and `taken` are its rows' treatments."""
    uptakes, outcomes = [], []
    for one, d in zip(problems, taken, strict=True):
        one = one._replace(fold=folds_of(one))
        uptakes.append(one._replace(y=d.astype(float)))
        outcomes.append(one._replace(x=_at(one.x, one.d), d=d, chances=None))
    fitted = [trained.model for trained in fit_models([*uptakes, *outcomes], device, n_jobs)]
    return list(map(Stages, fitted, fitted[len(problems) :]))


def _shares(gaps: np.ndarray, share: float) -> np.ndarray:
    """π(x), kept away from zero. It has the sign of `share`, the instrument's mean effect on D."""
    return np.copysign(np.maximum(np.sign(share) * gaps, _LEAST_SHARE * abs(share) + 1e-3), share)


def departure_problem(
    problem: Problem, taken: np.ndarray, seen: HeldOutStages, effect: float, share: float
) -> Problem:
    """Rows with more compliers say more of θ(x), so they weigh more."""
    unexplained = seen.means() - effect * seen.uptake
    pooled = unexplained[0] + seen.chance * (unexplained[1] - unexplained[0])
    shares = _shares(seen.uptake[1] - seen.uptake[0], share)
    weight = shares**2 * (1 if problem.weight is None else problem.weight)
    return problem._replace(y=(problem.y - effect * taken - pooled) / shares, weight=weight)


@dataclass
class ComplierModel:
    stages: Stages
    departure: Model
    average: float  # the compliers' average effect
    share: float  # the instrument's average effect on the treatment

    def effect(self, x: np.ndarray) -> np.ndarray:
        return self.stages.outcome.within_reach(self.average + self.departure.effect(x))

    def effect_se(self, x: np.ndarray, effect: np.ndarray, strength: float) -> np.ndarray:
        """A row's departure was divided by the share, so it has the share's relative error too.

        `strength` is the instrument's F statistic.
        """
        of_share = (effect - self.average) / np.sqrt(strength)
        return tuning.COMPLIER_WIDENING * np.hypot(self.departure.effect_se(x), of_share)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        """The instrument's."""
        return self.stages.uptake.propensity(x)

    def _sides(self, x: np.ndarray, arm: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At one level of Z an arm holds compliers and others; at the other, those others alone.

        This gives the inputs at either level, and how many others there are to each complier.
        """
        treated = self.stages.uptake.means(x).clip(0, 1)
        mixed = int((self.share > 0) == arm)
        others = (treated if arm else 1 - treated)[:, 1 - mixed]
        odds = others / abs(_shares(treated[:, 1] - treated[:, 0], self.share))
        return _at(x, mixed), _at(x, 1 - mixed), odds

    def _latent(self, law: Distribution, x: np.ndarray, arm: int) -> np.ndarray:
        """The compliers' curve at `_EVEN` levels: the mixture's law less the others', sorted."""
        *inputs, odds = self._sides(x, arm)
        both, alone = (law.latent(self.stages.outcome.standard(at), _EVEN, arm) for at in inputs)
        found = np.empty_like(both)
        for i, (own, other) in enumerate(zip(both, alone, strict=True)):
            cdf = (1 + odds[i]) * _EVEN - odds[i] * np.interp(own, other, _EVEN)
            found[i] = np.interp(_EVEN, np.sort(cdf), own)
        return found

    def _curves(self, law: Distribution, x: np.ndarray) -> np.ndarray:
        """Both arms', (2, n, levels), moved equally far until their means differ by θ(x)."""
        curves, effect = np.stack([self._latent(law, x, arm) for arm in (0, 1)]), self.effect(x)
        step = abs(effect) + np.ptp(curves, axis=(0, 2))
        for _ in range(_BISECTIONS):
            step = step / 2
            control, treated = law.support.observed(curves).mean(2)
            curves += np.outer([-1, 1], step * np.sign(effect - treated + control))[:, :, None]
        return curves

    def _two_valued_means(self, x: np.ndarray) -> np.ndarray:
        means = []
        for arm in (0, 1):
            *inputs, odds = self._sides(x, arm)
            both, alone = (self.stages.outcome.means(at)[:, arm] for at in inputs)
            means.append(both + odds * (both - alone))
        return np.mean(means, axis=0) + np.outer([-0.5, 0.5], self.effect(x))

    def _both(self, x: np.ndarray, q: np.ndarray) -> list[np.ndarray]:
        outcome = self.stages.outcome
        if (law := outcome.distribution) is None:
            return [outcome.two_valued_quantiles(mean, q) for mean in self._two_valued_means(x)]
        return [law.support.observed(at_levels(own, _EVEN, q)) for own in self._curves(law, x)]

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return self._both(x, q)[arm]

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        control, treated = self._both(x, q)
        return treated - control
