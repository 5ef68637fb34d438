"""An aim for a measured figure, such as a coverage target, and whether it is met."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits.layout import Marked, percent, two_decimals


class Promise(NamedTuple):
    claim: str
    found: pd.Series  # one figure for each design, or for each kind of claim
    least: float = -np.inf
    most: float = np.inf
    shown: Callable[[float], str] = percent

    @property
    def worst(self) -> float:
        return (self.found.min if np.isfinite(self.least) else self.found.max)(skipna=False)

    @property
    def kept(self) -> bool:
        """A study that is missing or has failed keeps no promise."""
        return bool(self.least <= self.worst <= self.most)

    def cells(self) -> list[str]:
        at_least = np.isfinite(self.least)
        aim = f"≥ {self.shown(self.least)}" if at_least else f"≤ {self.shown(self.most)}"
        text = self.shown(self.worst) if len(self.found) else "not run"
        return [self.claim, aim, text if self.kept else Marked(text)]


def ratio_aims(claim: str, ratios: pd.Series, worst: float, typical: float) -> Iterator[Promise]:
    overall = pd.Series([scipy.stats.gmean(ratios)] if len(ratios) else [], dtype=float)
    yield Promise(claim, ratios, most=worst, shown=two_decimals)
    yield Promise("The same, as a geometric mean", overall, most=typical, shown=two_decimals)
