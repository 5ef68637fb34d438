"""Descriptions of a fit. They carry no interval, so no verdict may rest on them."""

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._inference.crossfit import least_propensity


def standardised_differences(x: Floats, d: Integers, propensity: Floats, weight: Floats) -> Floats:
    """Each column's standardised gap between the arms, as observed and reweighted: (p, 2)."""
    e = propensity.clip(least_propensity(d.mean()), 1 - least_propensity(1 - d.mean()))
    spread = np.sqrt((x[d == 1].var(0) + x[d == 0].var(0)) / 2)
    gaps = []
    for treated, control in [(d, 1 - d), (d / e, (1 - d) / (1 - e))]:
        means = [np.average(x, axis=0, weights=weight * arm) for arm in (treated, control)]
        gaps.append(abs(means[0] - means[1]) / np.where(spread > 0, spread, 1))
    return np.column_stack(gaps)


def arm_means(values: Floats | Mask, d: Integers, weight: Floats) -> Floats:
    """The control's and then the treated arm's weighted mean of `values`, (n,) or (n, k)."""
    return np.array([np.average(values, axis=0, weights=weight * (d == arm)) for arm in (0, 1)])
