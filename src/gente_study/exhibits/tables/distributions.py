"""Coverage, width, power and error of the distributional effects, law by law."""

from collections.abc import Callable
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente_study.designs.laws import LAWS
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.layout import Marked, Panel, Table, number, percent, two_decimals

_PEERS = ["mse_gente", "mse_linear", "mse_forest"]


class Measure(NamedTuple):
    label: str
    shown: Callable[[float], str] = percent
    least: float = -np.inf  # what we promise of it
    most: float = np.inf


PANELS = {
    "The population, n=1,000": {
        "quantile": Measure("Quantile effects' intervals cover", least=0.92),
        "worst_level": Measure("At the worst level"),
        "band": Measure("The band covers all five", least=0.92),
        "width_ratio": Measure(
            "Width over what the estimates' spread calls for", two_decimals, most=1.25
        ),
        "widest_level": Measure("At the widest level", two_decimals, most=1.25),
        "sd": Measure("The SD's change is covered", least=0.9),
        "share": Measure("That of the share below a line", least=0.9),
        "tail_mean": Measure("That of the top tenth's mean", least=0.9),
        "same_at_all_quantiles": Measure("Power: same at all quantiles"),
        "randomization": Measure("Power: randomization test"),
        "population_samples": Measure("Samples", "{:.0f}".format),
    },
    "θ(x, q), n=2,000": {
        "mse_adaptive": Measure("MSE of AdaptiveGenTE", number),
        "mse_gente": Measure("Of GenTE", number),
        "mse_linear": Measure("Of linear quantile regression", number),
        "mse_forest": Measure("Of a quantile forest", number),
        "over_best": Measure("AdaptiveGenTE's over the best other", two_decimals, most=1.25),
        "coverage": Measure("Its intervals cover", least=0.9),
        "width_over_error": Measure("Their width over the root MSE", two_decimals, most=6),
        "conditional_samples": Measure("Samples", "{:.0f}".format),
    },
}


def _row(law: str, measure: str, samples: pd.Series) -> tuple[str, str, float, float]:
    return law, measure, samples.mean(skipna=False), samples.sem()


def _population(law: str, own: pd.DataFrame) -> list[tuple]:
    """A sample's five levels go together, so the standard error is over samples."""
    hits = own.groupby(["seed", "measure"]).hit.mean(skipna=False).unstack()
    levels = own[own.measure == "quantile"].groupby("q")
    rows: list[tuple] = [_row(law, measure, hits[measure]) for measure in hits]
    figures = {"worst_level": levels.hit.mean().min(), "population_samples": len(hits)}
    if not LAWS[law].heaped:
        called_for = 2 * ndtri(0.975) * levels.estimate.std()
        ratios = (levels.width.mean() / called_for).to_numpy()
        figures |= {"width_ratio": ratios.mean(), "widest_level": ratios.max()}
    return rows + [(law, measure, value, nan) for measure, value in figures.items()]


def _conditional(law: str, own: pd.DataFrame) -> list[tuple]:
    means = own.mean(numeric_only=True, skipna=False)
    return [
        *(_row(law, measure, own[measure]) for measure in ("mse_adaptive", *_PEERS, "coverage")),
        (law, "over_best", means.mse_adaptive / means[_PEERS].min(), nan),
        (law, "width_over_error", means.width / means.mse_adaptive**0.5, nan),
        (law, "conditional_samples", len(own), nan),
    ]


def measures(population: pd.DataFrame, conditional: pd.DataFrame) -> pd.DataFrame:
    parts = (_population, population), (_conditional, conditional)
    rows = [
        row
        for summary, samples in parts
        if len(samples)
        for law, own in samples.groupby("law", sort=False)
        for row in summary(law, own)
    ]
    return pd.DataFrame(rows, columns=["law", "measure", "value", "se"])


def _panel(title: str, data: pd.DataFrame) -> Panel:
    data = data[data.measure.isin(PANELS[title])]
    values, laws = data.set_index(["measure", "law"]).value, list(data.law.unique())

    def cell(name: str, measure: Measure, law: str) -> str:
        if (name, law) not in values.index:
            return ""
        value = values[name, law]
        return (str if measure.least <= value <= measure.most else Marked)(measure.shown(value))

    rows: list[list[str] | str] = [
        [measure.label, *(cell(name, measure, law) for law in laws)]
        for name, measure in PANELS[title].items()
    ]
    return Panel([title, *(LAWS[law].title for law in laws)], rows)


def as_table(data: pd.DataFrame) -> Table:
    ratios = data.value[data.measure == "over_best"]
    note = (
        "Intervals are 95% ones, at q = 0.1, 0.25, 0.5, 0.75 and 0.9. The chances of treatment are "
        "estimated. The geometric mean of AdaptiveGenTE's error over the best other's is "
        f"{number(np.exp(np.log(ratios).mean()), 2)}. Bold marks a miss of our aims: "
        "coverage of 92% for quantile effects and 90% otherwise, and ratios of at most 1.25, 1.25 "
        "and 6. Monte Carlo standard errors are in the CSV file."
    )
    panels = [_panel(title, data) for title in PANELS if data.measure.isin(PANELS[title]).any()]
    return Table(data, panels, note)


def distributions(run: Run) -> Table:
    return as_table(measures(run.product("population_laws"), run.product("conditional_laws")))
