"""The paper's simulation figures."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.special import ndtri

from gente._base.style import BLACK, GREY
from gente_study.designs.cell import split_noise
from gente_study.exhibits import names
from gente_study.exhibits.figures.common import (
    colour,
    density,
    diagonal,
    legend_below,
    lettered,
    panels,
    plain_log,
)
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means

_ERROR = "Mean squared error of the effect"
_SCATTERED = 1500  # points for each method


def cate_distributions(run: Run) -> Figure:
    groups = run.product("estimates").groupby("effect", sort=False)
    figure, axes = panels(len(groups), 2, 2.5)
    for ax, (_, own) in zip(axes, groups, strict=True):
        truth = own.truth[own.method == own.method.iloc[0]].to_numpy()
        low, high = np.quantile(truth, [0.005, 0.995])
        grid = np.linspace(low - 0.8, high + 0.8, 300)
        ax.fill_between(
            grid, density(truth, grid), color=GREY, alpha=0.3, linewidth=0, label="Truth"
        )
        for method, rows in own.groupby("method", sort=False):
            height = density(rows.estimate.to_numpy(), grid)
            ax.plot(grid, height, color=colour(method), label=run.label(method))
        ax.set(xlabel="Effect θ(x), in units of Y", ylabel="Density", ylim=(0, None))
    lettered(axes, (names.pretty(effect) for effect, _ in groups))
    legend_below(figure, axes[0])
    return figure


def cate_scatter(run: Run) -> Figure:
    groups = run.product("estimates").groupby("effect", sort=False)
    figure, axes = panels(len(groups), 2, 3.0)
    for ax, (_, own) in zip(axes, groups, strict=True):
        for method, rows in own.groupby("method", sort=False):
            shown = rows.sample(min(len(rows), _SCATTERED), random_state=0)
            style: dict[str, Any] = {"s": 5, "alpha": 0.4, "linewidths": 0, "rasterized": True}
            ax.scatter(
                shown.truth, shown.estimate, c=colour(method), label=run.label(method), **style
            )
        diagonal(ax)
        ax.set(xlabel="True effect, in units of Y", ylabel="Estimated effect")
    lettered(axes, (names.pretty(effect) for effect, _ in groups))
    legend_below(figure, axes[0], markerscale=3)
    return figure


def quantile_regimes(run: Run) -> Figure:
    groups = run.product("regime_curves").groupby("regime", sort=False)
    figure, axes = panels(len(groups), 3, 2.8, sharey=True)
    for ax, (_, own) in zip(axes, groups, strict=True):
        shades = colormaps["viridis"](np.linspace(0, 0.88, own.x1.nunique()))
        for shade, (x1, rows) in zip(shades, own.groupby("x1"), strict=True):
            ax.plot(ndtri(rows.q), rows.estimate, color=shade, label=f"$x_1 = {x1:g}$")
            ax.plot(ndtri(rows.q), rows.truth, color=BLACK, linestyle="--", linewidth=0.8)
        ax.set_xlabel(r"Level, $\Phi^{-1}(q)$")
    axes[0].set_ylabel("Effect θ(x, q), in units of Y")
    axes[0].lines[-1].set_label("Truth")
    lettered(axes, (names.pretty(regime) for regime, _ in groups))
    legend_below(figure, axes[0], columnspacing=1.2)
    return figure


def assignment(run: Run) -> Figure:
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


def snr(run: Run) -> Figure:
    means = cell_means(run.study("snr")).query("method == 'gente'")
    means = means.assign(ratio=[split_noise(noise)[1][0] for noise in means.noise]).sort_values(
        "ratio"
    )
    figure, (ax,) = panels(1, 1, 2.8)
    low, high = means["mean"] - means.sd, means["mean"] + means.sd
    ax.plot(means.ratio, means["mean"], "o-", color=colour("gente"), label="GenTE, mean")
    ax.fill_between(
        means.ratio, low, high, color=colour("gente"), alpha=0.2, linewidth=0, label="± 1 SD"
    )
    ax.set(xscale="log", yscale="log", xlabel="Signal-to-noise ratio", ylabel=_ERROR)
    ax.set_xticks(means.ratio, [f"{ratio:g}" for ratio in means.ratio])
    ax.set_xticks([], minor=True)
    plain_log(ax.yaxis, (1, 2, 5))
    ax.legend()
    return figure
