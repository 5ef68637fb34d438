"""The shallow tree whose assignments have the greatest total reward, within a budget.

    maximise Σ wᵢ Γᵢ(π(xᵢ)) − penalty(π),    subject to Σ wᵢ 1{π(xᵢ) ≠ 0} ≤ budget

Γᵢ(a) is row i's reward from arm a, and zero for the control (Athey and Wager, 2021). To a depth of
two, every tree over the candidates of `policy_splits` is tried, and its cuts are then moved to the
best of the finer cuts nearby. The budget is shared between the root's two sides by dynamic
programming. A deeper tree takes each split from the best tree of depth two at that node, as the
hybrid search of policytree does (Sverdrup et al., 2020).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._policy.rules import ROUNDING, Branch, Leaf, Split, Tree, leaves, splits_of
from gente._policy.splits import Binned, candidate_splits, joint_totals
from gente._policy.terms import Terms

_BUDGET_STEPS = 400  # what one side of the root spends is rounded up to one of these
_NEARBY_CUTS = 8  # on either side; they reach the next candidate of the search
_LEAST_LEAF, _LEAST_ROWS = (
    0.01,
    10,
)  # a leaf holds this share of the weight, and so many rows' worth
_LOTTERY_ADVANTAGE = 1.1  # a tree with a lottery must gain so many times more than one without
_PRICES = 4  # rounds of the search for such a tree
# Whether the two leaves below a split are treated, in each of the four ways.
_TREATED = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


class _Stumps(NamedTuple):
    """For each root, every tree of depth one on one of its sides: (roots, ways × splits)."""

    reward: Floats
    steps: Integers  # of the budget that it spends
    arms: Integers  # (2 leaves, roots, splits): the best treated arm

    def frontier(self) -> Floats:
        """The best reward for at most each number of steps: (roots, steps + 1)."""
        best = np.full((len(self.reward), _BUDGET_STEPS + 2), -np.inf)
        places = self.steps + np.arange(len(best))[:, None] * best.shape[1]
        np.maximum.at(best.ravel(), places.ravel(), self.reward.ravel())
        return np.maximum.accumulate(best[:, :-1], axis=1)

    def best(self, root: int, steps: int, splits: Sequence[Split]) -> Tree:
        choice = np.where(self.steps[root] <= steps, self.reward[root], -np.inf).argmax()
        way, split = divmod(int(choice), len(splits) + 1)
        left, right = (Leaf(int(arm)) for arm in self.arms[:, root, split] * _TREATED[way])
        return _joined(splits[split - 1], left, right) if split else left


def _joined(split: Split, left: Tree, right: Tree) -> Tree:
    return left if left == right else Branch(split, left, right)


def _relabelled(tree: Tree, labels: Iterator[Leaf]) -> Tree:
    if isinstance(tree, Leaf):
        return next(labels)
    return _joined(tree.split, _relabelled(tree.left, labels), _relabelled(tree.right, labels))


@dataclass(frozen=True)
class _Node:
    """The rows that reach one node, and what a tree for them must keep to."""

    covariates: Sequence[Binned]
    sums: Floats  # (arms, rows): each row's weight, then its weighted reward from each treated arm
    budget: float  # in the units of the weights; infinite if there is none
    least_leaf: float
    penalty: float

    def of(self, rows: Mask, budget: float) -> "_Node":
        covariates = [one.of(rows) for one in self.covariates]
        return replace(self, covariates=covariates, sums=self.sums[:, rows], budget=budget)

    def _goes_left(self, split: Split) -> Mask:
        return self.covariates[split.covariate].goes_left(split)

    def _penalties(self, splits: Sequence[Split]) -> Floats:
        """What a split gains from noise alone grows with the root of its freedom."""
        return self.penalty * np.sqrt([self.covariates[one.covariate].freedom for one in splits])

    def _leaf_totals(self, tree: Tree) -> tuple[list[Leaf], Floats]:
        """The leaves, and their sums: (leaves, arms)."""
        found = list(leaves(tree, self._goes_left, np.ones(self.sums.shape[1], bool)))
        return [leaf for leaf, _ in found], np.array([self.sums @ rows for _, rows in found])

    def spent(self, tree: Tree) -> float:
        each = zip(*self._leaf_totals(tree), strict=True)
        return sum(leaf.share * totals[0] for leaf, totals in each if leaf.arm)

    def objective(self, tree: Tree) -> float:
        """It is minus infinity for a tree that overspends, or that has too small a leaf."""
        found, totals = self._leaf_totals(tree)
        arms, shares = (
            np.array([leaf.arm for leaf in found]),
            np.array([leaf.share for leaf in found]),
        )
        treated = shares * (arms > 0)
        is_small = len(found) > 1 and totals[:, 0].min() < self.least_leaf - ROUNDING
        if is_small or treated @ totals[:, 0] > self.budget + ROUNDING:
            return -np.inf
        return float(
            treated @ totals[np.arange(len(arms)), arms] - self._penalties(splits_of(tree)).sum()
        )

    def _stumps(self, left: Floats, whole: Floats, penalties: Floats) -> _Stumps:
        """`whole` holds the sums on one side of each root, and `left` those left of each split."""
        cells = np.stack([left, whole - left])  # (2 leaves, arms, roots, splits)
        weight, reward = cells[:, 0], cells[:, 1:].max(1)
        penalty = np.where(weight.min(0) < self.least_leaf - ROUNDING, np.inf, penalties)
        penalty[:, 0] = 0  # the first split leaves the side whole
        rewards = np.hstack(list(np.tensordot(_TREATED, reward, 1) - penalty))
        spent = np.hstack(list(np.tensordot(_TREATED, weight, 1))) / self.budget
        steps = np.ceil(_BUDGET_STEPS * spent - ROUNDING).clip(0, _BUDGET_STEPS + 1).astype(int)
        return _Stumps(rewards, steps, 1 + cells[:, 1:].argmax(1))

    def _exhaustive(self, depth: int) -> Tree:
        """The best tree of depth one or two over the candidate splits."""
        candidates = candidate_splits(self.covariates, self.sums, self.budget)
        joint = joint_totals(self.covariates, candidates, self.sums)
        splits = [split for own in candidates for split in own]
        on_left = joint[:, : 1 if depth == 1 else None]  # the first root leaves the node whole
        on_right = joint[:, :1] - on_left
        penalties = np.append(0, self._penalties(splits))
        left, right = (
            self._stumps(side, side[:, :, :1], penalties) for side in (on_left, on_right)
        )
        smaller_side = np.minimum(on_left[0, :, 0], on_right[0, :, 0])
        penalty = np.where(
            smaller_side < self.least_leaf - ROUNDING, np.inf, penalties[: len(smaller_side)]
        )
        penalty[0] = 0
        total = left.frontier() + right.frontier()[:, ::-1] - penalty[:, None]
        root, steps = divmod(int(total.argmax()), _BUDGET_STEPS + 1)
        sides = left.best(root, steps, splits), right.best(root, _BUDGET_STEPS - steps, splits)
        return _joined(splits[root - 1], *sides) if root else sides[0]

    def _nearby(self, tree: Tree) -> Iterator[Tree]:
        """The trees that differ from this one by a small move of one cut."""
        if isinstance(tree, Leaf):
            return
        if np.isfinite(tree.split.cut):
            cuts = self.covariates[tree.split.covariate].values[:-2]
            place = int(np.searchsorted(cuts, tree.split.cut))
            for cut in cuts[max(0, place - _NEARBY_CUTS) : place + _NEARBY_CUTS + 1]:
                yield tree._replace(split=tree.split._replace(cut=float(cut)))
        yield from (tree._replace(left=one) for one in self._nearby(tree.left))
        yield from (tree._replace(right=one) for one in self._nearby(tree.right))

    def best_tree(self, depth: int) -> Tree:
        tree = self._exhaustive(min(depth, 2))
        for _ in splits_of(tree):
            tree = max([tree, *self._nearby(tree)], key=self.objective)
        if depth <= 2 or isinstance(tree, Leaf):
            return tree
        # Each side keeps what it spends in this tree, and gets half of what is left over.
        spare, sides = max(0.0, self.budget - self.spent(tree)) / 2, []
        left = self._goes_left(tree.split)
        for rows, subtree in (left, tree.left), (~left, tree.right):
            node = self.of(rows, self.budget)
            node = replace(node, budget=node.spent(subtree) + spare + TINY)
            sides.append(max(subtree, node.best_tree(depth - 1), key=node.objective))
        return _joined(tree.split, *sides)

    def _rationed(self, tree: Tree) -> tuple[Tree, float]:
        """Spend the budget on the best leaves first. Also give the last one's reward for a row."""
        totals = self._leaf_totals(tree)[1]
        weight, means = totals[:, 0], totals[:, 1:].max(1) / totals[:, 0]
        labels, left, price = [Leaf(0)] * len(weight), self.budget, 0.0
        for i in np.argsort(-means, kind="stable"):
            if means[i] > 0 and left > ROUNDING:
                labels[i] = Leaf(1 + int(totals[i, 1:].argmax()), float(min(1, left / weight[i])))
                left, price = left - weight[i], means[i]
        return _relabelled(tree, iter(labels)), float(price)

    def best_with_lottery(self, tree: Tree, depth: int) -> Tree:
        """For when no set of whole leaves comes near the budget, as with a few categories.

        Treatment is given a price, which is the reward in the leaf where the budget ran out. The
        best tree at that price gives the next price.
        """
        if self.spent(tree) * _LOTTERY_ADVANTAGE >= self.budget:
            return tree
        price, found = 0.0, []
        for _ in range(_PRICES):
            sums = np.vstack([self.sums[0], self.sums[1:] - price * self.sums[0]])
            rationed, price = self._rationed(
                replace(self, sums=sums, budget=np.inf).best_tree(depth)
            )
            if rationed in found:
                break
            found.append(rationed)
        best = max(found, key=self.objective)
        return best if self.objective(best) > _LOTTERY_ADVANTAGE * self.objective(tree) else tree


def best_tree(
    covariates: Sequence[Binned],
    rewards: Floats,
    weight: Floats,
    terms: Terms,
    penalty: float = 0.0,
) -> Tree:
    """`rewards` is (arms, rows), with zeros for the control. `penalty` is that of one split."""
    depth, budget = terms.depth or 1, terms.budget
    if budget == 0:
        return Leaf(0)
    share = weight / weight.sum()
    sums = share * np.vstack([np.ones(len(share)), rewards[1:]])
    limit = np.inf if budget is None or budget >= 1 else budget
    least_leaf = max(min(_LEAST_LEAF, limit / 2), _LEAST_ROWS / len(share))
    root = _Node(covariates, sums, limit, least_leaf, penalty + ROUNDING * abs(sums[1:]).sum())
    tree = root.best_tree(depth)
    return tree if np.isinf(limit) else root.best_with_lottery(tree, depth)
