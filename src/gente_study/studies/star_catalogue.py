"""The star catalogue itself, and the Hertzsprung–Russell layout."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import BLACK, GREY
from gente_study.designs.stars import COMPACT, GIANT, MIDDLE, observed
from gente_study.exhibits import listing
from gente_study.exhibits.drawing import (
    legend_below,
    lettered,
    log_density,
    notice,
    panels,
    plain_log,
)
from gente_study.exhibits.run import Run
from gente_study.studies.stars import NOT_RUN

LUMINOSITY = r"Luminosity ($L_\odot$)"
# Paul Tol's muted colours: classes must not be mistaken for methods.
_SHADES = "#882255", "#CC6677", "#88CCEE", "#999933", "#117733", "#332288"


def by_class(ax: Axes, stars: pd.DataFrame, x: str, y: str) -> None:
    for name, shade, marker in zip(COMPACT + MIDDLE + GIANT, _SHADES, "vosD^P", strict=True):
        own = stars[stars.category == name]
        ax.scatter(
            own[x], own[y], s=14, c=shade, marker=marker, linewidths=0, label=name.capitalize()
        )


def hertzsprung_russell(ax: Axes, stars: pd.DataFrame, y: str) -> None:
    by_class(ax, stars, "temperature", y)
    ax.set(xscale="log", yscale="log", xlabel="Temperature (K)")
    ax.invert_xaxis()
    plain_log(ax.xaxis)


@listing.figure(
    "Stars: the catalogue", "stars", place="Figures F.8 and F.9", products=("star_effects",)
)
def stars_characteristics(run: Run) -> Figure:
    """Radius and luminosity fall into dwarf and giant groups. The dashed line is the median
    temperature, which defines the treatment.
    """
    stars = observed(run.folder / "stars" / "catalogue.json")
    if stars is None:
        return notice(NOT_RUN)
    figure, axes = panels(4, 2, 2.6)
    hertzsprung_russell(axes[0], stars, "luminosity")
    axes[0].set_ylabel(LUMINOSITY)
    labels = {
        "temperature": "Temperature (K)",
        "radius": r"Radius ($R_\odot$)",
        "luminosity": LUMINOSITY,
    }
    for ax, (column, label) in zip(axes[1:], labels.items(), strict=True):
        log_density(ax, stars[column].to_numpy(), GREY)
        ax.set_xlabel(label)
    median = stars.temperature.median()
    for ax in axes[:2]:
        ax.axvline(median, color=BLACK, linestyle="--", linewidth=0.8)
    lettered(
        axes,
        [
            "Hertzsprung–Russell diagram",
            f"Temperature, median {median:.0f} K",
            "Radius",
            "Luminosity",
        ],
    )
    legend_below(figure, axes[0], handletextpad=0.1, columnspacing=0.8, markerscale=1.5)
    return figure
