"""Each promise that a study measures, beside the worst figure that it found."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits.run import Run
from gente_study.exhibits.tables import (
    adaptive,
    distributions,
    false_findings,
    literature,
    stars,
    treatments,
)
from gente_study.exhibits.tables.layout import Marked, Panel, Table, percent, two_decimals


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


def _ratios(claim: str, ratios: pd.Series, worst: float, typical: float) -> Iterator[Promise]:
    overall = pd.Series([scipy.stats.gmean(ratios)] if len(ratios) else [], dtype=float)
    yield Promise(claim, ratios, most=worst, shown=two_decimals)
    yield Promise("The same, as a geometric mean", overall, most=typical, shown=two_decimals)


def _false_findings(data: pd.DataFrame) -> Iterator[Promise]:
    false = data[~data.power]
    overall, limits = false.design == false_findings.OVERALL, false_findings.LIMITS
    claim = "An interval, test or notice is false"
    yield Promise(f"{claim}, over all designs", false.rate[overall], most=limits["overall"])
    yield Promise(f"{claim}, in any one design", false.rate[~overall], most=limits["design"])
    power = data.rate[(data.design == "nie_wager_b") & (data.claim == "same_for_all_rows")]
    yield Promise("The test finds that effects differ, in Nie and Wager's B", power, least=0.9)


def _literature(data: pd.DataFrame) -> Iterator[Promise]:
    ours = data[data.method == "adaptive"].set_index("design")
    best = data[data.method != "adaptive"].groupby("design")[["mse", "interval_score"]].min()
    yield Promise("Intervals cover rows' effects", ours.coverage, least=0.88)
    yield from _ratios(
        "Rows' MSE over the best peer's in the study", ours.mse / best.mse, 1.25, 0.6
    )
    scores = ours.interval_score / best.interval_score
    claim = "The intervals' score over the forest's, as a geometric mean"
    yield Promise(claim, pd.Series([scipy.stats.gmean(scores)]), most=0.8, shown=two_decimals)


def _adaptive(data: pd.DataFrame) -> Iterator[Promise]:
    ratios = data.ratio[(data.study == "benchmarks") & data.best_published.notna()]
    yield from _ratios("Rows' MSE over the best published, in the main cells", ratios, 1, 0.2)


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
        "Their width over the root MSE": ["width_over_error"],
    }
    for claim, names in claims.items():
        aim = measures[names[0]]
        yield Promise(claim, data.value[data.measure.isin(names)], aim.least, aim.most, aim.shown)
    ratios, most = data.value[data.measure == "over_best"], measures["over_best"].most
    yield from _ratios("The MSE of those effects over the best peer's", ratios, most, 0.5)
    powers = {
        "The test of one effect at all quantiles finds a wider spread": (
            "spread",
            "same_at_all_quantiles",
        ),
        "The randomization test finds an arm split in two": ("split", "randomization"),
    }
    for claim, (law, test) in powers.items():
        yield Promise(claim, data.value[(data.law == law) & (data.measure == test)], least=0.8)


def _treatments(data: pd.DataFrame) -> Iterator[Promise]:
    least, rows = treatments.LEAST_COVERAGE, data.measure == "rows"
    population = data.value[data.measure.isin(treatments.COVERAGES) & ~rows]
    ratios, most = data.value[data.measure == "ratio"], treatments.MOST_RATIO
    kinds = "With several arms, a dose or an instrument"
    yield Promise(f"{kinds}, intervals cover the population's values", population, least)
    yield Promise("With several arms or an instrument, they cover rows'", data.value[rows], least)
    yield Promise(f"{kinds}, rows' MSE over a peer's", ratios, most=most, shown=two_decimals)


def _stars(data: pd.DataFrame) -> Iterator[Promise]:
    slope = data.estimate[(data.catalogue == "simulated") & (data.part == "slope")]
    claim = "The simulated stars' slope is this far from the law's"
    yield Promise(claim, abs(slope - 4), most=0.2, shown=two_decimals)


# For each target of the workflow: its table, and the promises that are read off it.
_STUDIES = {
    "false_findings": (false_findings.false_findings, _false_findings),
    "literature": (literature.literature, _literature),
    "adaptive": (adaptive.adaptive, _adaptive),
    "distributions": (distributions.distributions, _distributions),
    "treatments": (treatments.treatments, _treatments),
    "stars_dose": (stars.stars_slopes, _stars),
}


def promises(run: Run) -> Table:
    found = [
        (study, one) for study, (table, read) in _STUDIES.items() for one in read(table(run).data)
    ]
    data = pd.DataFrame(
        [(study, one.claim, one.least, one.most, one.worst, one.kept) for study, one in found],
        columns=["study", "promise", "least", "most", "worst", "kept"],
    )
    rows: list[list[str] | str] = [[*one.cells(), study] for study, one in found]
    panel = Panel(["Promise", "Aim", "Worst measured", "Study"], rows, prose=True)
    count = f"{data.kept.sum()} of {len(data)} aims are met; any miss is set in bold."
    caution = " This run is too small to judge them by." if run.small else ""
    return Table(data, [panel], count + caution)
