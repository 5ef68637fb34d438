"""Appendix D: GenTE's error under other assignment mechanisms and signal-to-noise ratios."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente_study.designs.cell import split_noise
from gente_study.exhibits import listing, names
from gente_study.exhibits.drawing import colour, labelled, line_style, panels
from gente_study.exhibits.layout import Panel, Table, number
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means
from gente_study.runner.records import CELL
from gente_study.studies.simulations import size_note

_ERROR = "Mean squared error of the effect"


def _one_axis(run: Run, study: str, axis: str, heading: str) -> Table:
    records = run.study(study)
    medians = records.groupby([*CELL, "method"], sort=False).mse.median()
    data = cell_means(records).assign(median=medians.to_numpy())
    shown = "mean", "sd", "se", "median"
    rows = [
        [names.pretty(row[axis]), run.label(row.method), str(row.n), str(row.p)]
        + ["" if np.isnan(row[name]) else number(row[name]) for name in shown]
        for _, row in data.iterrows()
    ]
    columns = [heading, "Method", "n", "p", "Mean", "SD", "SE", "Median"]
    return Table(data, [Panel(columns, rows, text_columns=2)], size_note(records))


@listing.table("Assignment mechanisms: values", place="Figure D.7a")
def assignment(run: Run) -> Table:
    """The second look sets these errors beside those of two peers and of one constant."""
    return _one_axis(run, "assignment", "assignment", "Assignment")


@listing.table("Signal-to-noise ratios: values", place="Figure D.7b")
def snr(run: Run) -> Table:
    """The effect's scale is the same in every row; only the noise changes."""
    return _one_axis(run, "snr", "noise", "Signal to noise")


@listing.figure("Assignment mechanisms", place="Figure D.7a")
def assignment_figure(run: Run) -> Figure:
    """Boxes at one height mean that the mechanism does not matter to the error."""
    records = run.study("assignment")
    groups = records[records.method == "gente"].groupby("assignment", sort=False).mse
    figure, (ax,) = panels(1, 1, 2.8)
    ax.boxplot(
        [errors for _, errors in groups],
        tick_labels=[names.pretty(name) for name, _ in groups],
        patch_artist=True,
        boxprops={"facecolor": (colour("gente"), 0.3), "edgecolor": colour("gente")},
        medianprops={"color": colour("gente"), "linewidth": 2},
        flierprops={"markersize": 3},
    )
    ax.set(xlabel="Assignment mechanism", ylabel=_ERROR, ylim=(0, None), title="GenTE")
    return figure


@listing.figure("Signal-to-noise ratios", place="Figure D.7b", cites_second_look=True)
def snr_figure(run: Run) -> Figure:
    """The error and its spread over replications fall as the noise does, and then flatten. The
    second panel enlarges the flat part. The error of one constant effect for everyone comes from
    the second look, if that has been run.
    """
    records = run.study("snr").query("method == 'gente'")
    if run.has_study("appendix_peers"):
        beside = run.study("appendix_peers").query("method == 'constant'")
        records = pd.concat([records, beside[beside.cell.isin(records.cell)]])
    means = cell_means(records)
    means = means.assign(ratio=[split_noise(noise)[1][0] for noise in means.noise]).sort_values(
        "ratio"
    )
    figure, axes = panels(2, 2, 2.8)
    for ax, shown in zip(axes, (means, means[means.ratio > means.ratio.min()]), strict=True):
        for method, own in shown.groupby("method"):
            ax.plot(own.ratio, own["mean"], label=run.label(method), **line_style(method))
        own = shown[shown.method == "gente"]
        low, high, shade = own["mean"] - own.sd, own["mean"] + own.sd, colour("gente")
        ax.fill_between(own.ratio, low, high, color=shade, alpha=0.2, lw=0, label="GenTE ± 1 SD")
        ax.set(xlabel="Signal-to-noise ratio", ylabel=_ERROR, ylim=(0, None))
        ax.set_xticks(own.ratio, [f"{ratio:g}" for ratio in own.ratio])
    return labelled(figure, ["All ratios", "Without the lowest ratio"])
