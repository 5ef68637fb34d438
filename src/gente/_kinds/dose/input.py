"""A dose's bins. They stand in for arms where propensity scores, folds or overlap are needed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtri

from gente._base import limits
from gente._base.arrays import Floats, Integers
from gente._base.disclosure import just_past
from gente._base.errors import InputError
from gente._data.design import group_codes
from gente._data.inputs import Inputs
from gente._data.sites import shares_in_strata
from gente._data.training import Reader
from gente._data.treatments import Variable, read_quantity

_MOST_BINS, _ROWS_IN_A_BIN = 8, 80
_POINT_MASS_SHARE = 0.05
_LEVEL = 0.05  # of the test that strata differ in dose; a false alarm costs only precision
_FEW = 20  # distinct doses; with no more, the lowest is one level among others
_COMMON_SHARE = 0.9  # of the rows must have one of the common doses, for those to be the arms


class DoseBins(NamedTuple):
    cuts: np.ndarray  # a bin ends at its cut, inclusive
    point_mass: float | None  # the lowest dose, if many rows have it. It is then a bin of its own
    levels: np.ndarray = np.empty(0)  # if there are few distinct doses: the common ones

    def of(self, dose: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.cuts, dose)

    def at_point_mass(self, dose: np.ndarray) -> np.ndarray:
        return np.zeros(len(dose), bool) if self.point_mass is None else dose == self.point_mass


def _common_levels(dose: np.ndarray, cluster: np.ndarray | None) -> np.ndarray:
    """The doses that have enough rows to be arms, if they are few and hold nearly all rows."""
    units = pd.Series(np.arange(len(dose)) if cluster is None else cluster).groupby(dose)
    counts = units.size()
    common = counts[
        (counts >= limits.ROWS_IN_AN_ARM) & (units.nunique() >= limits.CLUSTERS_IN_AN_ARM)
    ]
    is_discrete = len(common) > 1 and common.sum() >= _COMMON_SHARE * len(dose)
    return common.index.to_numpy(float) if is_discrete else np.empty(0)


def find_bins(variable: Variable, cluster: np.ndarray | None) -> DoseBins:
    name, dose = variable.name, variable.values
    values, counts = np.unique(dose, return_counts=True)
    if len(values) < 3:
        raise InputError(
            f"The dose {name!r} has {len(values)} values, and a curve needs three. Compare two "
            "as arms: leave out --dose (in Python, use AdaptiveGenTE)."
        )
    if len(values) <= _FEW and len(levels := _common_levels(dose, cluster)):
        return DoseBins(levels[:-1], None, levels)
    least = limits.ROWS_IN_AN_ARM
    has_mass = len(values) > _FEW and counts[0] >= max(least, _POINT_MASS_SHARE * len(dose))
    rest = dose[dose > values[0]] if has_mass else dose
    count = int(np.clip(len(rest) // _ROWS_IN_A_BIN, 2, _MOST_BINS))
    wanted = np.quantile(rest, np.arange(1, count) / count, method="lower")
    below, cuts = pd.Series(counts.cumsum(), values), list[float]()
    for cut in np.unique([*values[: int(has_mass)], *np.minimum(wanted, values[-2])]):
        if min(below[cut] - (below[cuts[-1]] if cuts else 0), len(dose) - below[cut]) >= least:
            cuts.append(cut)
    if not cuts:
        raise InputError(
            f"Too few rows: the dose {name!r} needs at least {least} at lower values, and {least} "
            "at higher ones."
        )
    cuts = [just_past(cut, 1, dose) for cut in cuts]
    return DoseBins(np.array(cuts), float(values[0]) if has_mass else None)


def _differ_in_dose(codes: Integers, bins: Integers) -> bool:
    """By an analysis of variance of the doses' bins."""
    sizes, centred = np.bincount(codes), bins - bins.mean()
    between = np.sum(np.bincount(codes, centred) ** 2 / sizes)
    freedom = len(sizes) - 1, len(codes) - len(sizes)
    within = centred @ centred - between
    return bool(between * freedom[1] > fdtri(*freedom, 1 - _LEVEL) * freedom[0] * within)


class DoseReader(Reader):
    takes_a_quantity = True

    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        dose = read_quantity(inputs.columns()["T"])
        return dose, dose

    def in_levels(self, assignment: Variable, groups: pd.Series | None) -> Variable:
        bins = find_bins(assignment, None if groups is None else group_codes(groups, "cluster"))
        return assignment._replace(values=bins.of(assignment.values), word="range of doses")

    def blocked(self, strata: Integers, d: Integers, weight: Floats | None) -> Floats | None:
        """A stratum holds too few doses to show their distribution.

        So the bins get their shares of all rows, unless the strata differ in dose.
        """
        return None if _differ_in_dose(strata, d) else shares_in_strata(0 * strata, d, weight)
