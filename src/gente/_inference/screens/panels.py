"""A before-and-after panel: units that are treated from some time on, beside units that are not."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import Floats, Integers, Mask

_FEWEST_UNITS = 3  # in either group
_LEVEL = 0.002  # a notice should be rare in a trial that starts midway


def differed_before(unit: Integers, time: Floats, treated: Mask, y: Floats) -> bool:
    """Whether treatment starts over time, in units whose outcomes differed before it began.

    The units that are treated first are compared with the others, before anybody was treated.
    """
    unit = np.unique(unit, return_inverse=True)[1]
    start = np.full(unit.max() + 1, np.inf)
    np.minimum.at(start, unit[treated], time[treated])
    if np.any(~treated & (time >= start[unit])):  # some unit is untreated after its start
        return False
    before = time < start.min()
    counts = np.bincount(unit, before)
    means, start = np.bincount(unit, before * y)[counts > 0] / counts[counts > 0], start[counts > 0]
    if np.isinf(start).all():
        return False
    middle = np.median(start[np.isfinite(start)])
    is_early = start <= middle if np.isinf(start).any() else start < middle
    early, late = means[is_early], means[~is_early]
    if min(len(early), len(late)) < _FEWEST_UNITS or not early.std() + late.std():
        return False
    return bool(scipy.stats.ttest_ind(early, late, equal_var=False).pvalue < _LEVEL)
