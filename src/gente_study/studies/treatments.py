"""Coverage and error with several arms, a dose and an instrument."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure, by_design
from gente_study.exhibits.layout import Panel, Table, number, two_decimals
from gente_study.exhibits.run import Run

LEAST_COVERAGE, MOST_RATIO = 0.9, 0.7
_covered = partial(Measure, least=LEAST_COVERAGE)
COVERAGES = {
    "average": _covered("Coverage for the ATE, the average slope or the LATE"),
    "curve": _covered("Coverage for the dose-response curve"),
    "quantiles": _covered("Coverage for the QTE, or for the quantiles at a dose"),
    "band": _covered("Coverage of the QTE band"),
    "sd": _covered("Coverage for the change in the SD"),
    "rows": _covered("Coverage for the CATE"),
}
_MEASURES = COVERAGES | {
    "average_unbounded": Measure("Unbounded intervals for the average"),
    "quantiles_unbounded": Measure("Unbounded intervals for quantiles"),
    "mse": Measure("MSE of gente's CATE", number),
    "mse_grf": Measure("MSE of GRF's CATE", number),
    "mse_grf_econml": Measure("MSE of the CATE of EconML's forest", number),
    "mse_boosted": Measure("MSE of the CATE of boosted trees", number),
    "ratio": Measure("gente's MSE divided by the peer's", two_decimals, most=MOST_RATIO),
    "quantile_mse": Measure("MSE of gente's conditional QTE", number),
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


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    least, rows = LEAST_COVERAGE, data.measure == "rows"
    population = data.value[data.measure.isin(COVERAGES) & ~rows]
    ratios, most = data.value[data.measure == "ratio"], MOST_RATIO
    kinds = "with several arms, a dose or an instrument"
    yield Aim(f"Coverage of 95% intervals for averages and quantiles, {kinds}", population, least)
    claim = "Coverage of 95% CATE intervals, with several arms or an instrument"
    yield Aim(claim, data.value[rows], least)
    claim = f"MSE of the CATE divided by a peer's, {kinds}"
    yield Aim(claim, ratios, most=most, shown=two_decimals)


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
        f"Coverage below {LEAST_COVERAGE:.0%}, or a ratio above {MOST_RATIO}, is marked with a "
        "cross. Monte Carlo standard errors are in the CSV file."
    )
    return Table(data, [Panel(["", *map(run.title, designs)], rows)], note)
