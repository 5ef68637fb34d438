"""Coverage and error with several arms, a dose and an instrument."""

import pandas as pd

from gente_study.designs.treatments import DESIGNS
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.layout import Marked, Panel, Table, number, percent

LEAST_COVERAGE, MOST_RATIO = 0.9, 0.7  # what we promise
COVERAGES = {
    "average": "The average effect, or slope, is covered",
    "curve": "The population's mean at a dose",
    "quantiles": "The population's quantiles, or their effects",
    "band": "Their band",
    "sd": "The change in the SD",
    "rows": "Rows' effects",
}
_UNBOUNDED = {
    "average_unbounded": "Intervals for the average that are unbounded",
    "quantiles_unbounded": "Those for quantiles",
}
PEERS = {
    "mse_grf": "Of GRF",
    "mse_grf_econml": "Of EconML's forest",
    "mse_boosted": "Of boosted trees",
}
_ERRORS = {"mse": "MSE of rows' effects", **PEERS, "ratio": "Ours over the peer's"}
_LABELS = COVERAGES | _UNBOUNDED | _ERRORS | {"quantile_mse": "MSE of rows' quantile effects"}


def measures(samples: pd.DataFrame) -> pd.DataFrame:
    groups = samples.groupby(["design", "measure"], sort=False).value
    found = {"value": groups.mean(skipna=False), "se": groups.sem(), "samples": groups.size()}
    data = pd.DataFrame(found).reset_index()
    ours = data[data.measure == "mse"].set_index("design").value
    peers = data[data.measure.isin(PEERS)]
    ratios = peers.assign(measure="ratio", value=peers.design.map(ours) / peers.value, se=None)
    return pd.concat([data, ratios.astype({"se": float})], ignore_index=True)


def _cell(measure: str, value: float) -> str:
    if measure == "ratio":
        return number(value, 2) if value <= MOST_RATIO else Marked(number(value, 2))
    if measure in COVERAGES:
        return percent(value) if value >= LEAST_COVERAGE else Marked(percent(value))
    return percent(value) if measure in _UNBOUNDED else number(value)


def as_table(data: pd.DataFrame) -> Table:
    found, designs = data.set_index(["measure", "design"]).value, list(data.design.unique())
    rows: list[list[str] | str] = [
        [label, *(_cell(name, found[name, d]) if (name, d) in found else "" for d in designs)]
        for name, label in _LABELS.items()
        if name in found
    ]
    counts = data.groupby("design").samples.max()
    rows.append(["Rows", *(f"{DESIGNS[design].n:,}" for design in designs)])
    rows.append(["Samples", *(f"{counts[design]:,}" for design in designs)])
    note = (
        "Intervals are for 95%, and quantiles are the three quartiles. Errors are at new rows. "
        f"Coverage below {LEAST_COVERAGE:.0%}, or a ratio above {MOST_RATIO}, is set in bold. "
        "Monte Carlo standard errors are in the CSV file."
    )
    return Table(data, [Panel(["", *(DESIGNS[design].title for design in designs)], rows)], note)


def treatments(run: Run) -> Table:
    return as_table(measures(run.product("treatments")))
