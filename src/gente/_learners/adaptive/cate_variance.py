"""The variance of a row's CATE. It adds four parts, with weights that were set by simulation.

1. The mixed model's posterior variance of the row's departure from the average effect, which
   includes what shrinkage may have hidden. Its mean over the training rows is added to it.
2. The jackknife over folds, as far as it exceeds that. It sees the networks and the rules' cuts.
   Five folds are too few for one row, so its median over the training rows stands for all.
3. How far the networks' effect moves with their penalty.
4. The heterogeneity that could go undetected, in proportion to the stack's weight on a constant
   effect. Over p covariates, a χ² test misses a variance of about √p times the average effect's.

The sum is never less than the variance of the average effect.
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
    typical: Floats  # (arms, arms): what the first two parts add to every row

    def _posterior(self, rows: Alternatives, pair: Pair) -> Floats:
        return np.mean(_departures(rows.draws, self.draw_centres, pair) ** 2, axis=0)

    def _of_penalty(self, rows: Alternatives, pair: Pair) -> Floats:
        """The stages count by the roots of their weights, so that a runner-up is heard too."""
        effects, roots = _departures(rows.stages, self.stage_centres, pair), np.sqrt(rows.blend)
        return roots @ (effects - rows.blend @ effects) ** 2 / roots.sum()

    def at(self, stack: Stack, rows: Alternatives, pair: Pair, of_average: float) -> Floats:
        networks, constant = stack.weights.effect[0], 1 - stack.weights.effect.sum()
        total = (
            tuning.POSTERIOR_WEIGHT * self._posterior(rows, pair)
            + self.typical[pair]
            + tuning.PENALTY_WEIGHT * networks * self._of_penalty(rows, pair)
            + tuning.UNDETECTED_WEIGHT * constant * np.sqrt(rows.covariates) * of_average
        )
        return np.maximum(total, of_average)

    @classmethod
    def of(cls, stack: Stack, rows: Alternatives, learners: Floats) -> "CateVariance":
        """From a sample of the training rows, and their means from every fold's learners."""
        arms = len(rows.draws)
        found = cls(rows.draws.mean(2), rows.stages.mean(2), np.zeros((arms, arms)))
        for pair in permutations(range(arms), 2):
            posterior = found._posterior(rows, pair)
            excess = np.median((stack.jackknife(learners, pair) - posterior).clip(0))
            found.typical[pair] = (
                tuning.POSTERIOR_WEIGHT * posterior.mean() + tuning.JACKKNIFE_WEIGHT * excess
            )
        return found
