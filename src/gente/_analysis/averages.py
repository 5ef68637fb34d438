"""Tables of average effects, for every kind of treatment, in the population or in its groups."""

from functools import partial

import pandas as pd
from numpy.typing import ArrayLike

from gente._analysis.doubts import extrapolation
from gente._analysis.tables import COLUMNS, clipped, groups_of, labels_of, table_of
from gente._base.errors import InputError, warn
from gente._inference.gates import gates, gates_groups
from gente._inference.ratios import Ratio
from gente._inference.scores import Estimand, average
from gente._kinds.arms import ArmContrast
from gente._kinds.contrast import Contrast
from gente._readers.names import listed


def _check_population(contrast: Contrast, on: object) -> None:
    if not isinstance(on, str) or on not in contrast.populations:
        allowed = contrast.populations
        rule = f"one of {listed(allowed)}" if len(allowed) > 1 else "'all' for this estimator"
        raise InputError(f"on must be {rule}; it is {on!r}.")


def averages(
    contrast: Contrast,
    on: str,
    labels: pd.Series | None,
    alpha: float,
    estimand: Estimand = average,
) -> pd.DataFrame:
    """The estimand in the whole population, or in each group of rows that share a label."""
    _check_population(contrast, on)
    table = partial(table_of, alpha=alpha, largest=contrast.largest_effect, arm=contrast.name)
    if labels is None:
        return table([contrast.average(on, None, estimand)])
    names, groups = groups_of(labels)
    return table([contrast.average(on, group, estimand) for group in groups], group=names)


def gates_table(contrast: Contrast, on: str, alpha: float) -> pd.DataFrame:
    """The effect in equal groups, from the lowest predicted CATEs to the highest."""
    _check_population(contrast, on)
    if not isinstance(contrast, ArmContrast):
        raise InputError("by='predicted' needs AdaptiveGenTE. Give a label for each training row.")
    names, groups = groups_of(gates_groups(contrast.cross_fit))
    found = gates(contrast.cross_fit, on, groups)
    return table_of(found, alpha, contrast.largest_effect, arm=contrast.name, group=names)


def average_effect(contrast: Contrast, on: str, by: ArrayLike | None, alpha: float) -> pd.DataFrame:
    """Answer a user's question, and warn of groups that get no estimate or an extrapolated one."""
    if isinstance(by, str) and by == "predicted":
        table = gates_table(contrast, on, alpha)
    else:
        table = averages(contrast, on, None if by is None else labels_of(by, contrast.rows), alpha)
    if by is not None and len(lone := table.group[table.estimate.isna()]):
        warn(f"{contrast.unidentified}: {listed(lone)}.")
    if len(doubtful := table[~table.supported & table.estimate.notna()]):
        where = "" if by is None else f" in {listed(doubtful.group)}"
        warn(extrapolation(f"The average effect{where}"))
    return table


def complier_share(late: Ratio, alpha: float) -> pd.DataFrame:
    """An instrument may as well discourage treatment as encourage it."""
    table = table_of([late.denominator], alpha)
    if late.denominator.value < 0:
        table = table.assign(estimate=-table.estimate, lower=-table.upper, upper=-table.lower)
    table.insert(len(COLUMNS), "f_statistic", late.f_statistic)
    return clipped(table, 0, 1)
