"""The splits that the search for a policy tree tries.

A number is cut at up to 255 of its quantiles. Each cut is the roundest number that falls between
two of them, so that a printed rule is both short and exact. Few categories are split in every way,
and many are put in the order of their mean rewards.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gente._base.arrays import TINY, Floats, Integers, Mask
from gente._policy.rules import Split

_QUANTILES = 256
_FEW_CATEGORIES = 6  # have 31 splits
# The search's time grows with the square of the splits that it tries.
_SPLITS, _SPLITS_OF_ONE = 480, 48
_MOST_COVARIATES, _FOR_INTERACTIONS = 16, 4
_INTERACTION_WORK = 2e9  # rows × covariates²; beyond it, a sample of the rows finds interactions


class Binned(NamedTuple):
    """One covariate, in bins that no split divides."""

    bins: Integers  # each row's
    values: Floats  # a value in each bin. For a number: its cuts, infinity, and NaN if missing
    is_category: bool
    two_values: tuple[float, ...] = ()  # of a number that takes no others

    def of(self, rows: np.ndarray) -> "Binned":
        return self._replace(bins=self.bins[rows])

    @property
    def freedom(self) -> int:
        """How many choices a split makes, each of which can fit noise: one, or one a category."""
        count = len(self.values)
        return count if self.is_category and count > _FEW_CATEGORIES else 1

    def goes_left(self, split: Split) -> Mask:
        return split.goes_left(self.values)[self.bins]

    def totals(self, values: Floats) -> Floats:
        """From (k, rows) to (k, bins)."""
        return np.array([np.bincount(self.bins, one, len(self.values)) for one in values])


def _roundest(low: Floats, high: Floats) -> Floats:
    """For each range from low up to but without high, a number in it with the fewest digits."""
    found, is_open = low.copy(), np.ones(len(low), bool)
    first = int(np.ceil(np.log10(max(abs(low).max(), abs(high).max()))))
    for power in range(first, first - 15, -1):
        step = 10.0 ** abs(power)  # dividing by it gives the nearest float to a decimal fraction
        rounded = np.ceil(low / step) * step if power >= 0 else np.ceil(low * step - 1e-9) / step
        fits = is_open & (low <= rounded) & (rounded < high)
        found[fits], is_open = rounded[fits] + 0.0, is_open & ~fits
        if not is_open.any():
            break
    return found


def binned(values: Floats, categories: int) -> Binned:
    """`categories` is their count, and 0 for a number."""
    if categories:
        return Binned(values.astype(np.uint16), np.arange(categories, dtype=float), True)
    seen = np.sort(values[~np.isnan(values)])
    marks = np.unique(seen)
    two_values = tuple(marks.tolist()) if len(marks) == 2 else ()
    if len(marks) > _QUANTILES:
        marks = np.unique(seen[np.linspace(0, len(seen) - 1, _QUANTILES).astype(int)])
    cuts = _roundest(marks[:-1], marks[1:]) if len(marks) > 1 else np.empty(0)
    edges = np.append(cuts, [np.inf, np.nan])
    return Binned(np.searchsorted(edges, values).astype(np.uint16), edges, False, two_values)


def _spread_out(weight: Floats, count: int, budget: float) -> Integers:
    """About `count` bins to cut after: evenly by weight, and where a side just fits the budget."""
    filled = np.flatnonzero(weight > 0)
    if len(filled) <= count + 1:
        return filled[:-1]
    below = weight[filled].cumsum()
    even = np.searchsorted(below, np.arange(1, count + 1) / (count + 1) * below[-1])
    fitting = np.searchsorted(below, [budget, below[-1] - budget]) - [1, 0]
    return filled[np.unique(np.append(even, fitting).clip(0, len(filled) - 2))]


def _splits_of(
    index: int, covariate: Binned, totals: Floats, count: int, budget: float
) -> list[Split]:
    """`totals` holds each bin's weight, and then its reward from each treated arm."""
    weight = totals[0]
    if not covariate.is_category:
        sides = (False, True) if weight[-1] > 0 else (False,)
        cuts = covariate.values[_spread_out(weight[:-1], count // len(sides), budget)]
        splits = [
            Split(index, float(cut), side, values=covariate.two_values)
            for side in sides
            for cut in cuts
        ]
        return splits + [Split(index)] * (len(sides) - 1)
    subsets: list[Sequence[int]] = []
    if len(present := np.flatnonzero(weight > 0).tolist()) <= _FEW_CATEGORIES:
        for size in range(1, len(present)):
            subsets += combinations(present[1:], size)
    else:
        for reward in totals[1:]:
            order = np.argsort(-reward / (weight + TINY), kind="stable")
            order = order[weight[order] > 0]
            ends = _spread_out(weight[order], max(2, count // len(totals[1:])), budget)
            subsets += [sorted(order[: end + 1].tolist()) for end in ends]
    return [Split(index, categories=tuple(subset)) for subset in subsets]


def _best_single_split(covariate: Binned, totals: Floats) -> tuple[float, Floats]:
    """How much of the centred rewards a split explains, and each bin's side of the median."""
    means = totals[1:].sum(0) / (totals[0] + TINY)
    order = np.argsort(means) if covariate.is_category else np.arange(len(means))
    below = totals[:, order].cumsum(1)
    share = below[0] / below[0, -1]
    explained = np.sum(below[1:] ** 2, axis=0) / (share * (1 - share)).clip(0.01)
    side = np.empty(len(order))
    side[order] = np.where(share - totals[0, order] / below[0, -1] / 2 < 0.5, -1, 1)
    return float(explained.max()), side - np.average(side, weights=totals[0])


def _promising(covariates: Sequence[Binned], sums: Floats) -> list[int]:
    """Of many covariates, those whose own split explains most, and a few that matter in pairs."""
    if len(covariates) <= _MOST_COVARIATES:
        return list(range(len(covariates)))
    weight = sums[0]
    centred = np.vstack([weight, sums[1:] - np.outer(sums[1:].sum(1), weight / weight.sum())])
    found = [_best_single_split(one, one.totals(centred)) for one in covariates]
    alone = np.argsort([-explained for explained, _ in found], kind="stable")
    some = slice(None, None, int(np.ceil(len(weight) * len(covariates) ** 2 / _INTERACTION_WORK)))
    each = zip(found, covariates, strict=True)
    sides = np.array([side[one.bins[some]] for (_, side), one in each], np.float32)
    scale = abs(centred[1:]).max() + TINY
    pairs = np.zeros((len(covariates),) * 2)
    for reward in (centred[1:, some] / scale).astype(np.float32):
        pairs += (sides * reward @ sides.T) ** 2
    np.fill_diagonal(pairs, 0)
    in_pairs = np.argsort(-pairs.max(0), kind="stable")[:_FOR_INTERACTIONS]
    return sorted(list(dict.fromkeys([*in_pairs.tolist(), *alone.tolist()]))[:_MOST_COVARIATES])


def candidate_splits(
    covariates: Sequence[Binned], sums: Floats, budget: float
) -> list[list[Split]]:
    """A list for each covariate that is tried.

    `sums` holds each row's weight, and then its weighted reward from each treated arm. `budget` is
    in the units of the weights.
    """
    tried = _promising(covariates, sums)
    count = min(_SPLITS_OF_ONE, _SPLITS // max(1, len(tried)))
    found = (_splits_of(i, covariates[i], covariates[i].totals(sums), count, budget) for i in tried)
    return [splits for splits in found if splits]


def joint_totals(
    covariates: Sequence[Binned], splits: Sequence[Sequence[Split]], sums: Floats
) -> Floats:
    """For every two splits, the sums over the rows that go left at both: (k, splits, splits).

    A split that sends every row left is put first. The totals come from a two-way table of each
    pair of covariates, so the rows are read once for a pair, however many splits it has.
    """
    bins, lefts = [np.zeros(sums.shape[1], np.intp)], [np.ones((1, 1))]
    for own in splits:
        covariate = covariates[own[0].covariate]
        left = np.array([split.goes_left(covariate.values) for split in own])
        left, merged = np.unique(left, axis=1, return_inverse=True)
        bins.append(merged.ravel()[covariate.bins])
        lefts.append(left.astype(float))
    ends = np.cumsum([0, *map(len, lefts)])
    joint = np.empty((len(sums), ends[-1], ends[-1]))
    for i, first in enumerate(lefts):
        for j, second in enumerate(lefts[: i + 1]):
            shape = first.shape[1], second.shape[1]
            cells = bins[i] * shape[1] + bins[j]
            tables = [np.bincount(cells, one, shape[0] * shape[1]).reshape(shape) for one in sums]
            block = first @ np.array(tables) @ second.T
            joint[:, ends[i] : ends[i + 1], ends[j] : ends[j + 1]] = block
            joint[:, ends[j] : ends[j + 1], ends[i] : ends[i + 1]] = block.swapaxes(1, 2)
    return joint
