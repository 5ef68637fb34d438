"""The stars' luminosity as a function of temperature."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from gente._base.style import GREY, ORANGE
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim
from gente_study.exhibits.drawing import DASHED, labelled, panels
from gente_study.exhibits.layout import Panel, Table, number, percent, two_decimals
from gente_study.exhibits.run import Run


@listing.figure("Stars: temperature as a dose", "stars_dose", products=("star_doses",))
def stars_response(run: Run) -> Figure:
    """The mean log luminosity if every star had one temperature and kept its radius."""
    data = run.product("star_doses")
    curves = dict(list(data[data.part == "curve"].groupby("catalogue", sort=False)))
    figure, axes = panels(len(curves), 2, 3.0)
    for ax, curve in zip(axes, curves.values(), strict=True):
        supported = curve.supported.astype(bool)
        ax.plot(curve.dose, curve.estimate.where(supported), ".-", color=ORANGE, label="DoseGenTE")
        limits = curve.lower.where(supported), curve.upper.where(supported)
        ax.fill_between(curve.dose, *limits, color=ORANGE, alpha=0.25, linewidth=0, label="95%")
        ax.plot(curve.dose, curve.estimate.mask(supported), "x", color=GREY, label="Extrapolated")
        ax.plot(curve.dose, curve.law, label="The law", **DASHED)
        ax.set(
            xlabel=r"$\log_{10}$ temperature (K)", ylabel=r"Mean $\log_{10}$ luminosity ($L_\odot$)"
        )
    return labelled(figure, (f"{name.capitalize()} catalogue" for name in curves))


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    slope = data.estimate[(data.catalogue == "simulated") & (data.part == "slope")]
    claim = "Error of the average slope for simulated stars, whose true slope is 4"
    yield Aim(claim, abs(slope - 4), most=0.2, shown=two_decimals)


@listing.table(
    "Stars: the slope in temperature", "stars_dose", products=("star_doses",), aims=_aims
)
def stars_slopes(run: Run) -> Table:
    """The Stefan–Boltzmann law puts it at 4."""
    doses = run.product("star_doses")
    kept = ["catalogue", "part", "estimate", "se", "lower", "upper", "supported_share"]
    data = doses.loc[doses.part != "curve", kept]
    methods = {"slope": "DoseGenTE", "least_squares": "Least squares"}
    rows = [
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
