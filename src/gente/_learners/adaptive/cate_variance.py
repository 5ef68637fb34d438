"""The variance of a row's CATE. It adds three parts, with weights that were set by simulation.

1. The mixed model's posterior variance of the row's departure from the average effect, which
   includes what shrinkage may have hidden. Its mean over the training rows is added to it.
2. The jackknife over folds, which sees the networks and the rules' cuts. Five folds are too few
   for one row, so its median over the training rows is added to it.
3. The heterogeneity that could go undetected, in proportion to the stack's weight on a constant
   effect. Over p covariates, a χ² test misses a variance of about √p times the average effect's.
   Small samples and heavy tails more often hide that much, so this part counts more with them.

The sum is never less than the variance of the average effect.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gente._base.arrays import Floats
from gente._learners.adaptive import tuning
from gente._learners.protocol import Pair


def posterior_variance(draws: Floats, centres: Floats, pair: Pair) -> Floats:
    """From the draws of each arm's mean, (arms, draws, n), and their means over training rows."""
    control, treated = (draws[arm] - centres[arm, :, None] for arm in pair)
    return np.mean((treated - control) ** 2, axis=0)


@dataclass
class CateVariance:
    draw_centres: Floats  # (arms, draws): the posterior draws' means over the training rows
    typical: Floats  # (arms, arms): what the first two parts add to every row's posterior
    arm_sizes: Floats  # each arm's effective sample size, discounted for heavy tails

    def at(self, draws: Floats, jackknife: Floats, undetected: float, pair: Pair) -> Floats:
        posterior = posterior_variance(draws, self.draw_centres, pair) + self.typical[pair]
        return (
            tuning.POSTERIOR_WEIGHT * posterior
            + tuning.JACKKNIFE_WEIGHT * jackknife
            + tuning.undetected_weight(self.arm_sizes[list(pair)]) * undetected
        )

    @classmethod
    def of(
        cls, draws: Floats, jackknife: Callable[[Pair], Floats], arm_sizes: Floats
    ) -> "CateVariance":
        """From the draws and the jackknife variances at a sample of the training rows."""
        centres, arms = draws.mean(2), len(draws)
        typical = np.zeros((arms, arms))
        for pair in combinations(range(arms), 2):
            posterior = posterior_variance(draws, centres, pair).mean()
            typical[pair] = posterior + tuning.TYPICAL_JACKKNIFE * np.median(jackknife(pair))
        return cls(centres, typical + typical.T, arm_sizes)
