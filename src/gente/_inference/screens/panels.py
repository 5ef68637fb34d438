"""A before-and-after panel: units that are treated from some time on, beside units that are not."""

import numpy as np
import pandas as pd
from scipy import stats

from gente._base.arrays import Floats, Integers, Mask

_FEWEST_UNITS = 3  # in either group
_LEVEL = 0.002  # a notice should be rare in a trial that starts midway


def _starts(unit: Integers, time: Floats, treated: Mask) -> Floats | None:
    """When each row's unit is first treated, if no unit is untreated after that; else None."""
    start = pd.Series(np.where(treated, time, np.inf)).groupby(unit).transform("min").to_numpy()
    return None if np.any(~treated & (time >= start)) else start


def differed_before(unit: Integers, time: Floats, treated: Mask, y: Floats) -> bool:
    """Whether treatment starts over time, in units whose outcomes differed before it began.

    The units that are treated first are compared with the others, before anybody was treated.
    """
    if (start := _starts(unit, time, treated)) is None:
        return False
    before = pd.DataFrame({"y": y, "start": start})[time < start.min()]
    units = before.groupby(unit[time < start.min()]).mean()
    if not len(starts := units.start[np.isfinite(units.start)]):
        return False
    has_controls = len(starts) < len(units)
    is_early = units.start <= starts.median() if has_controls else units.start < starts.median()
    early, late = units.y[is_early], units.y[~is_early]
    if min(len(early), len(late)) < _FEWEST_UNITS or not early.std() + late.std():
        return False
    return bool(stats.ttest_ind(early, late, equal_var=False).pvalue < _LEVEL)
