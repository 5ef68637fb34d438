"""Shares of the arms that belie the given propensity scores."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.errors import InputError
from gente._checks.assumptions import flag
from gente._data.training import Training

_STOP_LEVEL = 1e-5  # a stop should be very rare in clean data
_MATTERS = 0.02  # the least gap between two shares that is worth one


def ask_about_propensities(data: Training) -> None:
    """Too many or too few rows are in an arm, even if clusters were assigned whole."""
    if data.propensities is None or not data.names.propensity:
        return
    (name, levels, d, *_), sampling = data.assignment, data.sampling
    for arm in range(len(levels) - 1, 0 if len(levels) == 2 else -1, -1):
        known = data.propensities[arm]
        gap, spread = sampling.weight @ ((d == arm) - known), np.sqrt(known * (1 - known))
        variance = np.sum(sampling.totals(sampling.weight * spread) ** 2)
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
