"""The stellar tables."""

import pandas as pd

from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.exhibits.tables.layout import Marked, Panel, Table, general, number, percent
from gente_study.jobs.restrictions import SEVERAL_DECADES

NOT_RUN = "Not run: the star catalogue was not available."

_FACTS = {
    "median_temperature": "Median temperature (K)",
    "in_uninformative_colour": "Stars in a colour that is under 5% or over 95% hot",
    "in_one_sided_class": "Stars in a class that is all hot or all cool",
}
_ROWS = {
    "positive": "Restriction 1: every effect is positive",
    "positive_effects": "Positive effects",
    "minimum": "Minimum",
    "median": "Median",
    "maximum": "Maximum",
    "ordered": "Restriction 2: effects are ordered by size class",
    "largest_compact_median": "Largest median of a dwarf class",
    "main_sequence_median": "Main-sequence median",
    "smallest_giant_median": "Smallest median of a giant class",
    "spans": "Restriction 3: several decades, with two modes",
    "decades": "Decades spanned by the positive effects",
    "lower_mode": "Lower mode",
    "upper_mode": "Upper mode",
}
RESTRICTIONS = "positive", "ordered", "spans"


def by_fit(statistics: pd.DataFrame) -> dict[tuple[str, str], pd.Series]:
    """Each (covariate set, method)'s statistics, by name."""
    groups = statistics.groupby(["covariates", "method"])
    return {key: group.set_index("statistic").value for key, group in groups}


def _overlap(fits: dict[tuple[str, str], pd.Series]) -> Panel:
    facts, claims = fits["all", "catalogue"], published_claims()["stars"]
    rows: list[list[str] | str] = [
        [label, f"{facts[name]:.0f}", str(claims[name])] for name, label in _FACTS.items()
    ]
    for covariates in ("full", "radius"):
        fit, claim = fits[covariates, "gente"], claims[covariates]["logistic"]["outside_overlap"]
        label = f"Of {fit.held_out:.0f} held-out scores, outside [0.05, 0.95] with {covariates}"
        rows.append([label, f"{fit.outside_overlap:.0f}", str(claim)])
    return Panel([f"The catalogue of {facts.stars:.0f} stars", "Ours", "Published"], rows)


def stars(run: Run) -> Table:
    data = run.product("star_statistics")
    if data.empty:
        return Table(pd.DataFrame({"status": [NOT_RUN]}), [], NOT_RUN)
    fits, claims = by_fit(data), published_claims()["stars"]
    keys = [key for key in fits if key[0] != "all"]

    def cell(key: tuple[str, str], name: str) -> str:
        value, claim = fits[key][name], claims[key[0]].get(key[1], {}).get(name)
        if name in RESTRICTIONS:
            return Marked("passes" if value else "fails")
        return general(value) + ("" if claim is None else f" [{general(claim)}]")

    rows: list[list[str] | str] = [
        [Marked(label) if name in RESTRICTIONS else label, *(cell(key, name) for key in keys)]
        for name, label in _ROWS.items()
    ]
    tests = Panel(
        ["", *(f"{run.label(method)}, {covariates}" for covariates, method in keys)], rows
    )
    note = (
        "Effects are in solar luminosities, on the held-out stars; published values are in "
        "brackets. Ordered: each dwarf class's median effect is below the main sequence's, and "
        f"that is below each giant class's. Restriction 3 asks for {SEVERAL_DECADES} decades or "
        "more, and two modes of log effect with the dwarf classes below their midpoint and the "
        "giant classes above it."
    )
    return Table(data, [_overlap(fits), tests], note)


def stars_simulated(run: Run) -> Table:
    data = run.product("simulated_star_statistics")
    rows: list[list[str] | str] = [
        [run.label(method), f"{fit.positive_effects:.0f} of {fit.held_out:.0f}"]
        + [general(fit[name]) for name in ("relative_rmse", "median_decades_off", "slope")]
        for (_, method), fit in by_fit(data).items()
    ]
    columns = [
        "Simulated stars",
        "Positive",
        "Relative RMSE",
        "Median decades off",
        "Slope (law: 2)",
    ]
    note = (
        "A simulated catalogue in which the law holds exactly. Relative RMSE is the root mean "
        "squared error over the root mean squared true effect. The last two columns use the "
        "positive estimates: their distance from the truth, and the slope of log effect "
        "on log radius."
    )
    return Table(data, [Panel(columns, rows)], note)


def stars_slopes(run: Run) -> Table:
    doses = run.product("star_doses")
    kept = ["catalogue", "part", "estimate", "se", "lower", "upper", "supported_share"]
    data = doses.loc[doses.part != "curve", kept]
    methods = {"slope": "DoseGenTE", "least_squares": "Least squares"}
    rows: list[list[str] | str] = [
        [
            row.catalogue.capitalize(),
            methods[row.part],
            number(row.estimate, 2),
            f"{number(row.lower, 2)} to {number(row.upper, 2)}",
            percent(row.supported_share, 0) if row.part == "slope" else "",
        ]
        for row in data.itertuples()
    ]
    columns = ["Catalogue", "Method", "Slope (law: 4)", "95% interval", "Stars at a supported dose"]
    note = (
        "The average slope of log luminosity in log temperature, given log radius. In the "
        "simulated catalogue the law holds exactly, but temperature, radius and luminosity are "
        "measured with errors of about 2%, 5% and 25%."
    )
    missing = "" if "observed" in set(data.catalogue) else " The real catalogue was not available."
    return Table(data, [Panel(columns, rows, text_columns=2)], note + missing)
