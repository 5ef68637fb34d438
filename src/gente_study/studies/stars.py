"""The table behind the paper's stellar findings, and that of a simulated catalogue."""

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.layout import CROSS, TICK, Marked, Panel, Table, general, marked_if
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.stars.restrictions import SEVERAL_DECADES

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


def by_seed(run: Run) -> dict[tuple[str, str], pd.DataFrame]:
    """The same for the refits with fresh seeds or other rounding: a row for each refit."""
    groups = run.product("seeded_star_statistics").groupby(["covariates", "method"])
    return {
        key: own.pivot(index="seed", columns="statistic", values="value") for key, own in groups
    }


def _overlap(fits: dict[tuple[str, str], pd.Series]) -> Panel:
    facts, claims = fits["all", "catalogue"], published_claims()["stars"]
    rows = [[label, f"{facts[name]:.0f}", str(claims[name])] for name, label in _FACTS.items()]
    for covariates in ("full", "radius"):
        fit, claim = fits[covariates, "gente"], claims[covariates]["logistic"]["outside_overlap"]
        label = f"Of {fit.held_out:.0f} held-out scores, outside [0.05, 0.95] with {covariates}"
        rows.append([label, f"{fit.outside_overlap:.0f}", str(claim)])
    return Panel([f"The catalogue of {facts.stars:.0f} stars", "Ours", "Published"], rows)


@listing.table(
    "Stars: overlap and the law's restrictions", place="§5.2", products=("star_statistics",)
)
def stars(run: Run) -> Table:
    """The counts behind the overlap argument, and each restriction as a test."""
    data = run.product("star_statistics")
    if data.empty:
        return Table(pd.DataFrame({"status": [NOT_RUN]}), [], NOT_RUN)
    fits, claims = by_fit(data), published_claims()["stars"]
    keys = [key for key in fits if key[0] != "all"]

    def cell(key: tuple[str, str], name: str) -> str:
        value, claim = fits[key][name], claims[key[0]].get(key[1], {}).get(name)
        if name in RESTRICTIONS:
            return Marked(f"{TICK} passes" if value else f"{CROSS} fails")
        return general(value) + ("" if claim is None else f" [{general(claim)}]")

    rows = [
        [marked_if(name in RESTRICTIONS, label), *(cell(key, name) for key in keys)]
        for name, label in _ROWS.items()
    ]
    columns = ["", *(f"{run.label(method)}, {covariates}" for covariates, method in keys)]
    note = (
        "Effects are in solar luminosities, on the held-out stars; published values are in "
        "brackets. Ordered: each dwarf class's median effect is below the main sequence's, and "
        f"that is below each giant class's. Restriction 3 asks for {SEVERAL_DECADES} decades or "
        "more, and two modes of log effect with the dwarf classes below their midpoint and the "
        "giant classes above it."
    )
    return Table(data, [_overlap(fits), Panel(columns, rows)], note)


@listing.table("Simulated stars: errors", products=("simulated_star_statistics",))
def stars_simulated(run: Run) -> Table:
    """Meeting the law's restrictions is weaker than recovering it; this measures the gap."""
    data = run.product("simulated_star_statistics")
    errors = {
        "relative_rmse": "Relative RMSE",
        "median_decades_off": "Median decades off",
        "slope": "Slope (law: 2)",
    }
    rows = [
        [run.label(method), f"{fit.positive_effects:.0f} of {fit.held_out:.0f}"]
        + [general(fit[name]) for name in errors]
        for (_, method), fit in by_fit(data).items()
    ]
    note = (
        "A simulated catalogue in which the law holds exactly. Relative RMSE is the root mean "
        "squared error over the root mean squared true effect. The last two columns use the "
        "positive estimates: their distance from the truth, and the slope of log effect "
        "on log radius."
    )
    return Table(data, [Panel(["Simulated stars", "Positive", *errors.values()], rows)], note)
