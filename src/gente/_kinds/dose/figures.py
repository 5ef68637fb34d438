"""The figures of a dose, drawn from plain data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.canvas import canvas, effect_label, frame_of, intervals, legend, shortened
from gente._base.style import BLUE, GREEN, GREY, ORANGE, styled
from gente._kinds.dose.input import DoseBins


@styled
def dose_response(
    table: pd.DataFrame, bins: DoseBins, dose: str, outcome: str, step: Sequence[float] = ()
) -> Figure:
    """A point mass stands apart from the line, since the curve may jump there.

    A few distinct doses get a bar each and no band, since the doses between them are not supported.
    """
    figure, ax = canvas(shortened(dose), effect_label(outcome, "Mean of"))
    known = table[table.supported]
    frame = frame_of(np.append(known[["lower", "upper"]], table.estimate))
    point, line = table[table.dose == bins.point_mass], table[table.dose != bins.point_mass]
    are_few, label = len(bins.levels) > 0, "95% interval"
    style = "o:" if are_few else ".-"
    ax.plot(line.dose, line.estimate.where(line.supported), style, color=BLUE, label="Estimate")
    ax.plot(point.dose, point.estimate.where(point.supported), "o", color=BLUE)
    if not are_few:
        band = {"where": line.supported, "color": BLUE, "alpha": 0.15, "linewidth": 0}
        ax.fill_between(line.dose, line.lower.clip(*frame), line.upper.clip(*frame), **band)
    intervals(ax, known.dose, known[["lower", "upper"]].to_numpy(), frame, label=label)
    if step:
        ax.vlines(
            step,
            frame[0],
            frame[1],
            colors=GREY,
            linestyles=":",
            linewidth=1,
            label="The step in the text",
        )
    if len(outside := table[~table.supported]):
        ax.plot(outside.dose, outside.estimate, "x", color=GREY, label="Extrapolated")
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
        intervals(ax, places, own[["lower", "upper"]].to_numpy(), frame, colour=shade)
    legend(figure)
    return figure


@styled
def rows(curves: pd.DataFrame, dose: str, outcome: str) -> Figure:
    """`curves` has a line for each dose, and a column for each of some rows."""
    figure, ax = canvas(shortened(dose), effect_label(outcome, "Change from the left end, in"))
    ax.plot(curves.index, curves - curves.iloc[0], color=BLUE, alpha=0.35, linewidth=0.8)
    return figure


@styled
def doses(values: np.ndarray, support: list[list[float]], dose: str) -> Figure:
    figure, ax = canvas(shortened(dose), "Rows", height=2.2)
    low, usual, high = np.quantile(values, [0, 0.999, 1], method="nearest")
    ends = low, high if high - low < 2 * (usual - low) else usual  # without a far outlier
    ax.hist(values.clip(*ends), 40, color=BLUE, alpha=0.8, label="Doses in the data")
    for i, span in enumerate(np.clip(support, *ends)):
        label = None if i else "Supported"
        ax.axvspan(*span, color=GREEN, alpha=0.15, linewidth=1.5, zorder=0, label=label)
    legend(figure)
    return figure
