"""The figures of a dose, drawn from plain data."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.style import BLUE, GREEN, GREY, ORANGE, styled
from gente._data.doses import DoseBins
from gente._report.canvas import canvas, effect_label, frame_of, legend, shortened


@styled
def dose_response(table: pd.DataFrame, bins: DoseBins, dose: str, outcome: str) -> Figure:
    """A point mass stands apart from the line, since the curve may jump there.

    A few distinct doses get a bar each and no band, since the doses between them are not supported.
    """
    figure, ax = canvas(shortened(dose), effect_label(outcome, "Mean of"))
    frame = frame_of(table[["estimate", "lower", "upper"]].to_numpy())
    table = table.assign(lower=table.lower.clip(*frame), upper=table.upper.clip(*frame))
    point, line = table[table.dose == bins.point_mass], table[table.dose != bins.point_mass]
    are_few, label = len(bins.levels) > 0, "95%, each alone"
    style = "o:" if are_few else ".-"
    ax.plot(line.dose, line.estimate.where(line.supported), style, color=BLUE, label="Estimate")
    ax.plot(point.dose, point.estimate.where(point.supported), "o", color=BLUE)
    bars = table.dose, table.lower.where(table.supported), table.upper, BLUE
    if are_few:
        ax.vlines(*bars, label=label)
    else:
        band = {"where": line.supported, "alpha": 0.15, "linewidth": 0}
        ax.fill_between(line.dose, line.lower, line.upper, color=BLUE, label=label, **band)
        ax.vlines(*bars, alpha=0.2)
    if len(outside := table[~table.supported]):
        ax.plot(outside.dose, outside.estimate, "x", color=GREY, label="Extrapolated")
    ax.set_ylim(*frame)
    legend(figure)
    return figure


@styled
def quantile_response(table: pd.DataFrame, dose: str, outcome: str) -> Figure:
    figure, ax = canvas(shortened(dose), effect_label(outcome, "Percentiles of"))
    frame = frame_of(table[["estimate", "lower", "upper"]].to_numpy())
    for i, ((q, own), shade) in enumerate(
        zip(table.groupby("q"), (ORANGE, BLUE, GREEN), strict=True)
    ):
        places = own.dose + 0.006 * (i - 1) * np.ptp(own.dose)
        ax.plot(places, own.estimate, "o-", color=shade, markersize=3, label=f"{100 * q:.0f}th")
        ax.vlines(places, own.lower.clip(*frame), own.upper.clip(*frame), shade, linewidth=0.8)
    ax.set_ylim(*frame)
    legend(figure)
    return figure


@styled
def rows(curves: pd.DataFrame, dose: str, outcome: str) -> Figure:
    """`curves` has a line for each dose, and a column for each of some rows."""
    figure, ax = canvas(shortened(dose), effect_label(outcome, "Change from the first dose, in"))
    ax.plot(curves.index, curves - curves.iloc[0], color=BLUE, alpha=0.35, linewidth=0.8)
    return figure


@styled
def doses(values: np.ndarray, support: list[list[float]], dose: str) -> Figure:
    figure, ax = canvas(shortened(dose), "Rows", height=2.2)
    ends = np.quantile(values, [0, 0.999], method="nearest")
    ax.hist(values.clip(*ends), 40, color=BLUE, alpha=0.8, label="Doses in the data")
    for i, span in enumerate(np.clip(support, *ends)):
        label = None if i else "Supported"
        ax.axvspan(*span, color=GREEN, alpha=0.15, linewidth=1.5, zorder=0, label=label)
    legend(figure)
    return figure
