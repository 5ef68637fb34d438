"""The two forms of a treatment rule: a threshold on the predicted gain, and a tree.

A rule gives each row an arm, and arm 0 is the control. Where a budget runs out among rows that the
rule cannot tell apart, a lottery decides between them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._policy.terms import Terms

# Predictions are made in single precision, so gains tie if they differ by less than this share of
# the largest of them.
_TIED = 1e-5
_LEAST_LOTTERY = 1e-3  # of the population; a lottery for fewer places than this is not held
ROUNDING = 1e-9  # of a sum of shares


class Offer(NamedTuple):
    """For each row, the arm that a rule offers it, and the probability that it gets that arm."""

    arm: Integers
    probability: Floats  # below 1 in a lottery, whose losers get the control

    def probabilities(self, arms: int) -> Floats:
        """π(a | x), of shape (arms, n)."""
        found = np.eye(arms)[self.arm].T * self.probability
        found[0] += 1 - self.probability
        return found

    def drawn(self) -> Integers:
        """Each row's arm. A lottery's places are rounded down, and its draw is seeded."""
        arms = self.arm.copy()
        for share in np.unique(self.probability[self.probability < 1]):
            entrants = np.random.default_rng(0).permutation(
                np.flatnonzero(self.probability == share)
            )
            arms[entrants[int(share * len(entrants) + ROUNDING) :]] = 0
        return arms


class Threshold(NamedTuple):
    """Give a row its best arm, if that arm's predicted net gain is above a threshold."""

    gain: float = 0.0
    tolerance: float = 0.0  # gains within this of the threshold tie with it
    tied_share: float = 0.0  # of the tied rows is treated

    def offer(self, gains: Floats) -> Offer:
        """From each arm's predicted net gain, (arms, n)."""
        excess = gains[1:].max(0) - self.gain
        probability = np.where(abs(excess) <= self.tolerance, self.tied_share, excess > 0)
        return Offer(gains.argmax(0) * (probability > 0), probability)


def best_threshold(gains: Floats, weight: Floats, budget: float | None) -> Threshold:
    """Spend the budget on the rows with the largest gains (Luedtke and van der Laan, 2016).

    Every treated arm takes the same part of the budget, so a row's best arm decides its place.
    """
    best, share = gains[1:].max(0), weight / weight.sum()
    if budget is None or share @ (best > 0) <= budget + ROUNDING:
        return Threshold()
    if budget == 0:
        return Threshold(np.inf)
    order = np.argsort(-best)
    first_refused = order[np.searchsorted(share[order].cumsum(), budget + ROUNDING, "right")]
    gain, tolerance = float(best[first_refused]), _TIED * float(abs(best).max())
    is_tied, left = abs(best - gain) <= tolerance, budget - share @ (best - gain > tolerance)
    is_held = left >= min(_LEAST_LOTTERY, budget / 2) and is_tied.sum() > 1
    return Threshold(gain, tolerance, float(left / (share @ is_tied)) if is_held else 0.0)


class Split(NamedTuple):
    """A question about one covariate. The rows that answer yes go left."""

    covariate: int
    cut: float = np.inf  # is the number at most this?
    missing_left: bool = False  # the answer for a missing number
    categories: tuple[int, ...] = ()  # for a category: is it one of these?
    values: tuple[float, ...] = ()  # of a number that took only two, so that a sentence names them

    def goes_left(self, values: Floats) -> Mask:
        """From the covariate's numbers, NaN where missing, or from its categories' places."""
        if self.categories:
            return np.isin(values, self.categories)
        return ~(values > self.cut) if self.missing_left else values <= self.cut


class Leaf(NamedTuple):
    arm: int
    share: float = 1.0  # of the leaf's rows gets that arm, by lottery, and the rest the control


class Branch(NamedTuple):
    split: Split
    left: "Tree"
    right: "Tree"


Tree = Leaf | Branch


def leaves(
    tree: Tree, goes_left: Callable[[Split], Mask], rows: Mask
) -> Iterator[tuple[Leaf, Mask]]:
    """Each leaf from left to right, with those of the rows that reach it."""
    if isinstance(tree, Leaf):
        yield tree, rows
        return
    left = goes_left(tree.split)
    yield from leaves(tree.left, goes_left, rows & left)
    yield from leaves(tree.right, goes_left, rows & ~left)


def splits_of(tree: Tree) -> list[Split]:
    if isinstance(tree, Leaf):
        return []
    return [tree.split, *splits_of(tree.left), *splits_of(tree.right)]


def offer_by_tree(tree: Tree, goes_left: Callable[[Split], Mask], count: int) -> Offer:
    arm, probability = np.zeros(count, int), np.ones(count)
    for leaf, rows in leaves(tree, goes_left, np.ones(count, bool)):
        arm[rows], probability[rows] = leaf
    return Offer(arm, probability)


class Rule(NamedTuple):
    terms: Terms
    decision: Threshold | Tree
