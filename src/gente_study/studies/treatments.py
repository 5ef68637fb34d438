"""Coverage and error with several arms, a dose and an instrument."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Measure, Promise, by_design
from gente_study.exhibits.layout import Panel, Table, number, two_decimals
from gente_study.exhibits.run import Run

LEAST_COVERAGE, MOST_RATIO = 0.9, 0.7  # what we promise
_covered = partial(Measure, least=LEAST_COVERAGE)
COVERAGES = {
    "average": _covered("The average effect, or slope, is covered"),
    "curve": _covered("The population's mean at a dose"),
    "quantiles": _covered("The population's quantiles, or their effects"),
    "band": _covered("Their band"),
    "sd": _covered("The change in the SD"),
    "rows": _covered("Rows' effects"),
}
_MEASURES = COVERAGES | {
    "average_unbounded": Measure("Intervals for the average that are unbounded"),
    "quantiles_unbounded": Measure("Those for quantiles"),
    "mse": Measure("MSE of rows' effects", number),
    "mse_grf": Measure("Of GRF", number),
    "mse_grf_econml": Measure("Of EconML's forest", number),
    "mse_boosted": Measure("Of boosted trees", number),
    "ratio": Measure("Ours over the peer's", two_decimals, most=MOST_RATIO),
    "quantile_mse": Measure("MSE of rows' quantile effects", number),
}
_STUDIES = "arms_and_instrument", "curved_dose", "weak_instrument"
_PEERS = {
    "grf_treatments": "mse_grf",
    "grf_econml_treatments": "mse_grf_econml",
    "boosted_dose": "mse_boosted",
}
_POPULATION = "average", "curve", "quantiles", "sd"
_SCORES = {
    "rows": "coverage",
    "band": "band_least_coverage",
    "quantile_mse": "quantile_effect_mse",
    "mse": "mse",
    **{name: f"{name}_coverage" for name in _POPULATION},
    **{f"{name}_unbounded": f"{name}_unbounded" for name in _POPULATION},
}


def _samples(records: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Errors are given only beside a peer's: no method finds CATEs with a weak instrument."""
    for (design, method), own in records.groupby(["design", "method"], sort=False):
        has_peer = records.method[records.design == design].nunique() > 1
        scores = {_PEERS[method]: "mse"} if method in _PEERS else _SCORES
        for measure, score in scores.items():
            if score in own and own[score].count() and (has_peer or not score.endswith("mse")):
                yield pd.DataFrame({"design": design, "measure": measure, "value": own[score]})


def measures(records: pd.DataFrame) -> pd.DataFrame:
    groups = pd.concat(_samples(records)).groupby(["design", "measure"], sort=False).value
    found = {"value": groups.mean(skipna=False), "se": groups.sem(), "samples": groups.size()}
    data = pd.DataFrame(found).reset_index()
    ours = data[data.measure == "mse"].set_index("design").value
    peers = data[data.measure.isin(_PEERS.values())]
    ratios = peers.assign(measure="ratio", value=peers.design.map(ours) / peers.value, se=None)
    return pd.concat([data, ratios.astype({"se": float})], ignore_index=True)


def _aims(data: pd.DataFrame) -> Iterator[Promise]:
    least, rows = LEAST_COVERAGE, data.measure == "rows"
    population = data.value[data.measure.isin(COVERAGES) & ~rows]
    ratios, most = data.value[data.measure == "ratio"], MOST_RATIO
    kinds = "With several arms, a dose or an instrument"
    yield Promise(f"{kinds}, intervals cover the population's values", population, least)
    yield Promise("With several arms or an instrument, they cover rows'", data.value[rows], least)
    yield Promise(f"{kinds}, rows' MSE over a peer's", ratios, most=most, shown=two_decimals)


@listing.table("Several arms, a dose and an instrument", studies=_STUDIES, aims=_aims)
def treatments(run: Run) -> Table:
    """Each design is confounded, and its truth is known."""
    order = list(run.config["designs"]).index
    records = pd.concat([own for own in map(run.study, _STUDIES) if len(own)], ignore_index=True)
    data = measures(records.sort_values("design", key=lambda own: own.map(order), kind="stable"))
    designs = data.design.unique()
    found = {name: one for name, one in _MEASURES.items() if name in set(data.measure)}
    rows = by_design(found, data.set_index(["measure", "design"]).value)
    counts = data.groupby("design").samples.max()
    rows.append(["Rows", *(f"{records.n[records.design == design].max():,}" for design in designs)])
    rows.append(["Samples", *(f"{counts[design]:,}" for design in designs)])
    note = (
        "Intervals are for 95%, and quantiles are the three quartiles. Errors are at new rows. "
        f"Coverage below {LEAST_COVERAGE:.0%}, or a ratio above {MOST_RATIO}, is set in bold. "
        "Monte Carlo standard errors are in the CSV file."
    )
    return Table(data, [Panel(["", *map(run.title, designs)], rows)], note)
