"""Every tuned constant of the adaptive learner's networks, with its reason."""

from typing import NamedTuple

import numpy as np

from gente._engine.trainer import Recipe

FOLDS = 5
FULL_BATCH = 1200  # rows; above this, steps use minibatches
LARGE = 30_000  # rows; from here, networks are twice as wide and minibatches twice as long
TEMPER = 0.4  # of the stages' likelihoods: one sample cannot rank near ties

TIP, KNEE = 0.01, 0.05  # of the input penalty: rounded below the tip, linear up to the knee
DECAY = 0.1, 0.4, 0.2  # by layer; it stops later layers from undoing the penalty on the first
SHARED_SLOPES = 0.5  # mild, since a dropped confounder biases the effect


class Penalty(NamedTuple):
    """Strengths in units of log-likelihood, so that they mean the same at any noise level."""

    inputs: float  # on each covariate's weights into a network
    slopes: float  # on each covariate's linear coefficient in an arm's part

    def for_size(self, n: int, p: int) -> "Penalty":
        """More rows can afford a higher bar, and more covariates offer more chance slopes."""
        return Penalty(self.inputs * max(1, n / 250) ** 0.35, self.slopes * (0.4 + 0.5 * np.log(p)))


class Schedule(NamedTuple):
    penalties: tuple[Penalty, ...]
    first_steps: int
    later_steps: int
    width: int
    by_arm: bool

    def recipe(self, stage: int, n: int) -> Recipe:
        """More rows get more steps, and minibatches a lower rate."""
        steps = self.later_steps if stage else self.first_steps
        if n <= FULL_BATCH:
            rate = 0.06
            longer = max(1, (n / 500) ** 0.5)
        else:
            rate = 0.05 * (FULL_BATCH / n) ** 0.25
            longer = 3 * (n / FULL_BATCH) ** 0.18
        rate = rate / 2 if stage else rate
        return Recipe(round(steps * longer), rate, final_rate=0.02, betas=(0.9, 0.95))


# The last two stages leave little but a linear effect, and then a constant one.
OUTCOME = Schedule(
    tuple(map(Penalty, (1.5, 3, 5, 10, 24, 24), (1, 1, 1.25, 2, 2, 20))),
    first_steps=130,
    later_steps=60,
    width=16,
    by_arm=True,
)
PROPENSITY = Schedule(
    (Penalty(1.5, 0), Penalty(6, 0)), first_steps=60, later_steps=30, width=8, by_arm=False
)
SHAPE = Schedule(
    (Penalty(3, 2), Penalty(8, 4), Penalty(30, 30)),
    first_steps=70,
    later_steps=40,
    width=16,
    by_arm=True,
)


def minibatch_rows(n: int) -> int:
    """From each arm."""
    return 512 if n < LARGE else 1024


def huber_limit(n: int) -> float:
    """The residual, in noise SDs, beyond which a row pulls no harder.

    Under squared error a network bends to one wild outcome, and held-out rows are too few near
    it to object. The limit grows with n, so that in a large sample the target is the mean.
    """
    return 1.75 * (n / 250) ** 0.35
