"""An aim for a measured figure, such as a coverage target, and whether it is met."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits.layout import missed_if, percent, two_decimals


class Aim(NamedTuple):
    claim: str
    found: pd.Series  # one figure for each design, or for each kind of claim
    least: float = -np.inf
    most: float = np.inf
    shown: Callable[[float], str] = percent

    @property
    def worst(self) -> float:
        return (self.found.min if np.isfinite(self.least) else self.found.max)(skipna=False)

    @property
    def is_met(self) -> bool:
        """A study that is missing or has failed meets no aim."""
        return bool(self.least <= self.worst <= self.most)

    def cells(self) -> list[str]:
        at_least = np.isfinite(self.least)
        aim = f"≥{self.shown(self.least)}" if at_least else f"≤{self.shown(self.most)}"
        text = self.shown(self.worst) if len(self.found) else "not run"
        return [self.claim, aim, missed_if(not self.is_met, text)]


def ratio_aims(claim: str, ratios: pd.Series, worst: float, typical: float) -> Iterator[Aim]:
    overall = pd.Series([scipy.stats.gmean(ratios)] if len(ratios) else [], dtype=float)
    yield Aim(claim, ratios, most=worst, shown=two_decimals)
    if typical < worst:
        yield Aim(f"{claim}, as a geometric mean", overall, most=typical, shown=two_decimals)


class Measure(NamedTuple):
    """A row of a table that has a column for each design."""

    label: str
    shown: Callable[[float], str] = percent
    least: float = -np.inf  # the aim for it
    most: float = np.inf

    def cell(self, value: float) -> str:
        """A miss of the aim is marked, and so is a failed fit."""
        return missed_if(not self.least <= value <= self.most, self.shown(value))

    def aim(self, claim: str, found: pd.Series) -> Aim:
        return Aim(claim, found, self.least, self.most, self.shown)
