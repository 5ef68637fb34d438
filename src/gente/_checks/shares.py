"""Shares that differ from what they should be: of outcomes lost, and of rows treated."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.errors import InputError
from gente._base.notices import Consequence, Notice
from gente._checks.assumptions import flag
from gente._data.training import Training

_LEVEL = 0.002  # a notice should be rare in clean data
_STOP_LEVEL = 1e-5  # and a stop far rarer
_MATTERS = 0.02  # the least gap between two shares that is worth either


def uneven_loss(data: Training) -> list[Notice]:
    """Each arm is set against all the others together."""
    name, levels, d, *_ = data.assignment
    if not data.lost.any():
        return []
    lost, given = data.lost, data.lost + np.bincount(d)
    for own, size in zip(lost, given, strict=True):
        missing, rows = np.array([own, lost.sum() - own]), np.array([size, given.sum() - size])
        differs = abs(np.diff(missing / rows)[0]) >= _MATTERS
        if differs and scipy.stats.fisher_exact([missing, rows - missing]).pvalue < _LEVEL:
            each = zip(lost, given, levels, strict=True)
            shares = (f"in {a} of {b} rows ({a / b:.0%}) where it is {c!r}" for a, b, c in each)
            text = (
                f"Outcomes are lost unevenly over {name!r}: {data.names.outcome!r} is missing "
                f"{', and '.join(shares)}. If the loss depends on the outcome, the effect is "
                "biased."
            )
            return [Notice(text, Consequence.BIASED)]
    return []


def ask_about_propensities(data: Training) -> None:
    """Too many or too few rows are in an arm, even if clusters were assigned whole."""
    if data.propensities is None or not data.names.propensity:
        return
    (name, levels, d, *_), sampling = data.assignment, data.sampling
    for arm in range(len(levels) - 1, 0 if len(levels) == 2 else -1, -1):
        known = data.propensities[arm]
        gap, spread = sampling.weight @ ((d == arm) - known), np.sqrt(known * (1 - known))
        # The rows that lost their outcomes were assigned too, and may explain the gap.
        gap = min(gap, gap + data.lost[arm] - known.mean() * data.lost.sum(), key=abs)
        variance = np.sum(sampling.totals(sampling.weight * spread) ** 2)
        variance *= 1 + data.lost.sum() / len(d)
        if (
            abs(gap) > _MATTERS * len(d)
            and scipy.special.chdtrc(1, gap**2 / variance) < _STOP_LEVEL
        ):
            raise InputError(
                f"The given propensity averages {known.mean():.0%}, but {name!r} is "
                f"{levels[arm]!r} in {np.mean(d == arm):.0%} of the rows. Correct --propensity (in "
                "Python, propensity=), or leave it out to have it estimated. If it is right, give "
                f"{flag('known-propensity')}."
            )
