"""Average effects in groups that the predicted CATE picks: GATES and the TOC curve.

    GATES_k = E[τ(X) | the rank of τ̂(X) lies in the k-th group]
    TOC(u) = E[τ(X) | τ̂(X) is in the top share u] − ATE

Both are averages of the AIPW scores of `aipw`, over ranks that are out of fold. Sources:
Chernozhukov, Demirer, Duflo and Fernández-Val (2025); Yadlowsky et al. (2025).
"""

from collections.abc import Iterable, Iterator

import numpy as np

from gente._base.arrays import Integers, Mask
from gente._inference.aipw import aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import Estimate, Statistic, estimate
from gente._inference.scores import Scores, average

# Each fold is ranked by what the other folds' outcomes say. An accidental agreement between two
# folds therefore counts twice, once in each, which doubles the variance when the ranking is noise.
CROSS_FOLD_INFLATION = 2**0.5
TOC_SHARES = np.arange(1, 10) / 10
_SMALLEST_GROUP = 20


def _gain(in_group: Scores, overall: Statistic) -> Statistic:
    """The effect in a group that the predictions picked, less the average effect."""
    return average(in_group).plus(overall, -1).inflated(CROSS_FOLD_INFLATION)


def toc_curve(rows: CrossFit, lowest_first: bool) -> list[Estimate]:
    """With `lowest_first`, a gain is how far the effect falls below the average."""
    rank, sign = (rows.cate_rank, -1) if lowest_first else (1 - rows.cate_rank, 1)
    everyone = aipw_scores(rows)
    overall = average(everyone)
    gains = (_gain(aipw_scores(rows, "all", rank < share), overall) for share in TOC_SHARES)
    return [estimate(gain.times(sign), everyone.residuals) for gain in gains]


def gates_groups(rows: CrossFit) -> Integers:
    """Up to five equal groups, numbered from 1 for the lowest predicted CATEs."""
    count = int(np.clip(len(rows.y) // _SMALLEST_GROUP, 2, 5))
    return np.ceil(rows.cate_rank * count).astype(int)


def gates(rows: CrossFit, on: str, groups: Iterable[Mask]) -> Iterator[Estimate]:
    everyone = aipw_scores(rows, on)
    overall = average(everyone)
    for group in groups:
        scores = aipw_scores(rows, on, group)
        statistic = overall.plus(_gain(scores, overall))
        yield estimate(statistic._replace(supported=average(scores).supported), everyone.residuals)
