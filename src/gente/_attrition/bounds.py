"""Bounds on an average effect that hold whatever the missing outcomes are.

For the lower bound, each missing outcome is given the extreme value that lowers the estimate: the
least among the treated, and the greatest among the controls (Horowitz and Manski, 2000). The upper
bound is the reverse. The only assumption is that no missing outcome lies beyond the range of those
that were seen. Lee's (2009) bounds are narrower, but they assume that treatment moves everyone's
chance of being seen the same way, and they collapse if the arms lose equal shares.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gente._base.arrays import TINY, Floats
from gente._fits.contrast import Contrast
from gente._inference.outcome import Outcome
from gente._inference.scores import Scores, solve
from gente._tables.averages import check_population
from gente._tables.layout import clipped


def _at_the_extreme(scores: Scores, completed: Floats, side: int) -> Scores:
    """`side` is 1 for the values that raise the estimate, and −1 for those that lower it."""
    residuals, outcome = scores.residuals, scores.residuals.outcome
    extreme = np.where(side * scores.riesz > 0, *outcome.limits[::-1])
    filled = np.where(outcome.seen, outcome.values, extreme)
    change, weight = filled - completed, residuals.sampling.weight * scores.rows * abs(scores.riesz)
    # The weights are normalised on either side, so a side's mean change adds no variance.
    is_above = 1 * (scores.riesz > 0)
    means = np.bincount(is_above, weight * change, 2) / (np.bincount(is_above, weight, 2) + TINY)
    centred = change - means[is_above]
    return replace(
        scores,
        score=scores.score + scores.riesz * change,
        residuals=replace(
            residuals, outcome=Outcome(filled), residual=residuals.residual + centred
        ),
        further_error=scores.further_error - scores.riesz * means[is_above],
    )


def attrition_bounds(contrasts: Sequence[Contrast], on: str, alpha: float) -> pd.DataFrame:
    """Each bound is widened by its own interval, so the pair holds all possible effects."""
    check_population(contrasts[0], on)
    found = []
    for contrast in contrasts:
        scores = contrast.scores(on, contrast.everyone)
        extremes = (_at_the_extreme(scores, contrast.completed_outcome, side) for side in (-1, 1))
        limits = np.array([solve(one).interval(alpha) for one in extremes])
        found.append({"arm": contrast.name, "lower": limits.min(), "upper": limits.max()})
    return clipped(pd.DataFrame(found), -contrasts[0].largest_effect, contrasts[0].largest_effect)
