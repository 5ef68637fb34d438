"""Each promise that a study measures, beside the worst figure that it found."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente_study.exhibits.tables import distributions, false_findings, treatments
from gente_study.exhibits.tables.layout import Marked, Panel, percent, two_decimals


class Promise(NamedTuple):
    claim: str
    found: pd.Series  # one figure for each design, or for each kind of claim
    least: float = -np.inf
    most: float = np.inf
    shown: Callable[[float], str] = percent

    def cells(self) -> list[str]:
        """A study that is missing or has failed keeps no promise."""
        if np.isfinite(self.least):
            aim, worst = f"≥ {self.shown(self.least)}", self.found.min(skipna=False)
        else:
            aim, worst = f"≤ {self.shown(self.most)}", self.found.max(skipna=False)
        text = self.shown(worst)
        return [self.claim, aim, text if self.least <= worst <= self.most else Marked(text)]


def _false_findings(data: pd.DataFrame) -> Iterator[Promise]:
    false = data[~data.power]
    overall, limits = false.design == false_findings.OVERALL, false_findings.LIMITS
    claim = "An interval, test or notice is false"
    yield Promise(f"{claim}, over all designs", false.rate[overall], most=limits["overall"])
    yield Promise(f"{claim}, in any one design", false.rate[~overall], most=limits["design"])


def _literature(data: pd.DataFrame) -> Iterator[Promise]:
    ours = data[data.method == "adaptive"]
    yield Promise("Intervals cover rows' effects", ours.coverage, least=treatments.LEAST_COVERAGE)


def _distributions(data: pd.DataFrame) -> Iterator[Promise]:
    measures = {name: one for panel in distributions.PANELS.values() for name, one in panel.items()}
    claims = {
        "Intervals cover the population's quantile effects": ["quantile"],
        "Their band covers all levels at once": ["band"],
        "Their width over what is called for, averaged over levels": ["width_ratio"],
        "The same at the widest level": ["widest_level"],
        "Intervals cover changes in the SD, a share and a tail's mean": [
            "sd",
            "share",
            "tail_mean",
        ],
        "Intervals cover rows' quantile effects": ["coverage"],
        "The MSE of those effects over the best peer's": ["over_best"],
    }
    for claim, names in claims.items():
        aim = measures[names[0]]
        yield Promise(claim, data.value[data.measure.isin(names)], aim.least, aim.most, aim.shown)


def _treatments(data: pd.DataFrame) -> Iterator[Promise]:
    least, rows = treatments.LEAST_COVERAGE, data.measure == "rows"
    population = data.value[data.measure.isin(treatments.COVERAGES) & ~rows]
    ratios, most = data.value[data.measure == "ratio"], treatments.MOST_RATIO
    kinds = "With several arms, a dose or an instrument"
    yield Promise(f"{kinds}, intervals cover the population's values", population, least)
    yield Promise("With several arms or an instrument, they cover rows'", data.value[rows], least)
    yield Promise(f"{kinds}, rows' MSE over a peer's", ratios, most=most, shown=two_decimals)


_STUDIES = {
    "false_findings": _false_findings,
    "literature": _literature,
    "distributions": _distributions,
    "treatments": _treatments,
}


def panel(table_of: Callable[[str], pd.DataFrame]) -> Panel:
    """`table_of` gives the data of a study's own table."""
    rows: list[list[str] | str] = [
        [*promise.cells(), study]
        for study, promises in _STUDIES.items()
        for promise in promises(table_of(study))
    ]
    return Panel(["Promise", "Aim", "Worst measured", "Study"], rows, prose=True)
