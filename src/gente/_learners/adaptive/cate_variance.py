"""The variance of a row's CATE. It adds five parts, with weights that were set by simulation.

1. The variance of the average effect. The other parts are about a row's departure from it.
2. The mixed model's posterior variance, which includes what its shrinkage may have hidden.
3. The jackknife over folds, as far as it exceeds that. It sees the networks and the rules' cuts.
4. How far the networks' effect moves with their penalty.
5. The heterogeneity that could go undetected, in proportion to the stack's weight on a constant
   effect. Over p covariates, a χ² test misses a variance of about √p times the average effect's.

The second and third are noisy for one row, so their mean over the training rows is added to them.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats
from gente._learners.adaptive import tuning
from gente._learners.adaptive.stacking import Stack
from gente._learners.protocol import Pair


class Alternatives(NamedTuple):
    """Other values that each arm's mean could have had, at some rows."""

    learners: Floats  # (learners, arms, folds, n)
    draws: Floats  # (arms, draws, n): the mixed model's posterior draws, less their mean
    stages: Floats  # (arms, stages, n): the networks under each penalty
    blend: Floats  # the stages' weights
    covariates: int


def _departures(means: Floats, centres: Floats, pair: Pair) -> Floats:
    """From each arm's means to effects, less their averages."""
    control, treated = (means[arm] - centres[arm, :, None] for arm in pair)
    return treated - control


@dataclass
class CateVariance:
    draw_centres: Floats  # (arms, draws): the means over the training rows
    stage_centres: Floats  # (arms, stages)
    typical: Floats  # (arms, arms): the mean of the second and third parts over those rows

    def _of_sampling(self, stack: Stack, rows: Alternatives, pair: Pair) -> Floats:
        posterior = np.mean(_departures(rows.draws, self.draw_centres, pair) ** 2, axis=0)
        excess = (stack.jackknife(rows.learners, pair) - posterior).clip(0)
        return tuning.POSTERIOR_WEIGHT * posterior + tuning.JACKKNIFE_WEIGHT * excess

    def _of_penalty(self, rows: Alternatives, pair: Pair) -> Floats:
        """The stages count by the roots of their weights, so that a runner-up is heard too."""
        effects, roots = _departures(rows.stages, self.stage_centres, pair), np.sqrt(rows.blend)
        return roots @ (effects - rows.blend @ effects) ** 2 / roots.sum()

    def at(self, stack: Stack, rows: Alternatives, pair: Pair, of_average: float) -> Floats:
        """It is never less than the variance of the average effect."""
        networks, constant = stack.weights.effect[0], 1 - stack.weights.effect.sum()
        total = (
            tuning.AVERAGE_WEIGHT * of_average
            + self._of_sampling(stack, rows, pair)
            + self.typical[pair]
            + tuning.PENALTY_WEIGHT * networks * self._of_penalty(rows, pair)
            + tuning.UNDETECTED_WEIGHT * constant * np.sqrt(rows.covariates) * of_average
        )
        return np.maximum(total, of_average)

    @classmethod
    def of(cls, stack: Stack, rows: Alternatives) -> "CateVariance":
        """From a sample of the training rows."""
        arms = len(rows.draws)
        found = cls(rows.draws.mean(2), rows.stages.mean(2), np.zeros((arms, arms)))
        for pair in permutations(range(arms), 2):
            found.typical[pair] = found._of_sampling(stack, rows, pair).mean()
        return found
