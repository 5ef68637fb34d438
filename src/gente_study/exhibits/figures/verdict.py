"""Our errors against the published ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import GREY
from gente_study.exhibits.figures.common import (
    colour,
    diagonal,
    legend_below,
    lettered,
    notice,
    panels,
    plain_log,
)
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.adaptive import comparison
from gente_study.exhibits.verdict.means import compare, headline


def _log_log(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    diagonal(ax)
    for axis in (ax.xaxis, ax.yaxis):
        plain_log(axis, (1,) if ax.get_xlim()[1] / ax.get_xlim()[0] > 300 else (1, 3))


def replication(run: Run) -> Figure:
    data = compare(run)
    shown = data[data.ours.notna()]
    if shown.empty:
        return notice("This run holds none of the published cells.")
    groups, rng = shown.groupby("method", sort=False), np.random.default_rng(0)
    figure, (left, right) = panels(2, 2, 3.1)
    right.axvspan(-1, 1, color=GREY, alpha=0.15, linewidth=0)
    for place, (method, own) in enumerate(groups):
        heights = place + rng.uniform(-0.28, 0.28, len(own))
        left.scatter(own.published, own.ours, s=11, c=colour(method), alpha=0.8, linewidths=0)
        right.scatter(own.distance, heights, s=11, c=colour(method), alpha=0.8, linewidths=0)
    _log_log(left, "Published mean squared error", "Our mean squared error")
    reach = 1.1 * max(1.1, abs(shown.distance).max())
    right.set(xlabel="Ours − published, in Monte Carlo SEs", xlim=(-reach, reach))
    right.set_yticks(range(len(groups)), [run.label(method) for method, _ in groups])
    right.invert_yaxis()
    lettered([left, right], [f"{len(shown)} means", "Agreement: the shaded band"])
    small = f"A small run of {run.config['replications']} replications: too few to judge agreement"
    figure.suptitle(small if run.small else headline(data), fontsize=10, wrap=True)
    return figure


def adaptive(run: Run) -> Figure:
    data = comparison(run).dropna(subset="best_published")
    if data.empty:
        return notice("This run holds none of the published cells.")
    parts = {
        "Main cells": data[data.study == "benchmarks"],
        "Error laws, and p = 20": data[data.study != "benchmarks"],
    }
    parts = {title: part for title, part in parts.items() if len(part)}
    figure, axes = panels(len(parts), 2, 3.3)
    for ax, part in zip(axes, parts.values(), strict=True):
        for method, marker in {"gente": "s", "adaptive": "o", "least_squares": "_"}.items():
            style = {"c": colour(method), "marker": marker, "label": run.label(method)}
            ax.scatter(part.best_published, part[method], s=14, **style)  # type: ignore[arg-type]
        _log_log(ax, "Best published mean squared error", "Our mean squared error")
    lettered(axes, parts)
    legend_below(figure, axes[0])
    return figure
