"""The terms with random effects: every covariate's slopes, and a spline of the propensity score.

Each term is written as a rule. The covariates are followed by one more column, the log-odds of
treatment.
"""

from typing import NamedTuple

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._learners.adaptive import tuning
from gente._learners.adaptive.rules import BOTH, CONTRAST, CONTROL, Rule


class RandomTerms(NamedTuple):
    rules: list[Rule]
    group: Integers  # the terms of one group share a variance


def covariate_groups(x: Floats) -> Integers:
    """A number from 1 for the indicators of each category with many levels, and 0 for the rest.

    Indicators are known as neighbouring two-valued columns that never hold together, so they are
    found whether gente or the user made them.
    """
    runs: list[list[int]] = []
    taken: Mask | None = None  # the rows that have one of the last run's levels
    for j, column in enumerate(x.T):
        high, low = column == column.max(), column == column.min()
        if not np.all(high ^ low):
            taken = None
        elif taken is not None and (free := [one for one in (high, low) if not taken[one].any()]):
            runs[-1].append(j)
            taken = taken | free[0]
        else:
            runs.append([j])
            taken = high
    groups = np.zeros(x.shape[1], int)
    for number, run in enumerate((run for run in runs if len(run) >= tuning.MANY_LEVELS), start=1):
        groups[run] = number
    return groups


def _spline(log_odds: Floats, column: int) -> list[Rule]:
    """Soft steps at its quantiles. With independent random heights, they make a smooth curve."""
    cuts = np.unique(np.quantile(log_odds, (np.arange(tuning.KNOTS) + 0.5) / tuning.KNOTS))
    if len(cuts) < 3:  # the rules can fit so few levels
        return []
    widths = np.maximum(np.gradient(cuts), np.ptp(cuts) / tuning.KNOTS / 4) / 2
    return [(BOTH, ((column, cut, 1 / width),)) for cut, width in zip(cuts, widths, strict=True)]


def _slope_kinds(arms: int, p: int, rows: int) -> list[int]:
    """Shared slopes and each arm's own; or, where that would be too many terms, fewer kinds."""
    with_effects = [[BOTH, *range(CONTROL, CONTROL + arms)], [BOTH, CONTRAST]] if arms > 1 else []
    affordable = (one for one in (*with_effects, [BOTH]) if len(one) * p <= tuning.most_terms(rows))
    return next(affordable, [])


def random_terms(log_odds: Floats, groups: Integers, arms: int) -> RandomTerms:
    """`groups` are those of `covariate_groups`."""
    p = len(groups)
    parts: list[list[Rule]] = [_spline(log_odds, p), [(BOTH, ((p, 0.0, 0.0),))]]
    for kind in _slope_kinds(arms, p, len(log_odds)):
        for group in np.unique(groups):
            parts.append([(kind, ((j, 0.0, 0.0),)) for j in range(p) if groups[j] == group])
    numbers = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return RandomTerms([rule for part in parts for rule in part], numbers)
