"""The paper's figures of estimated against true effects: CATEs, and the regimes of §4.2."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.special import ndtri

from gente._base.style import GREY
from gente_study.exhibits import listing, names
from gente_study.exhibits.drawing import (
    DASHED,
    colour,
    density,
    diagonal,
    labelled,
    line_style,
    panels,
)
from gente_study.exhibits.run import Run
from gente_study.runner.collect import Answered

_SCATTERED = 1500  # points for each method

_figure = partial(listing.figure, products=("estimates",))


@listing.product("distributions", digits=4)
def estimates(fits: Iterable[Answered]) -> pd.DataFrame:
    """Every held-out row's true and estimated effect."""
    frames = []
    for one in fits:
        names = {"effect": one.cell.partition("-")[0], "method": one.method}
        values = {"truth": one.sample.test.theta, "estimate": one.fit.answers.get("effect", np.nan)}
        frames.append(pd.DataFrame(names | values))
    return pd.concat(frames)


@_figure("Distributions of estimated effects", "cate_figures", place="Figure 2")
def cate_distributions(run: Run) -> Figure:
    """Held-out units of all replications, pooled. A good estimator's density follows the shaded
    true one; a narrow peak means that it misses heterogeneity.
    """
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
            ax.plot(grid, height, label=run.label(method), **line_style(method, marker=""))
        ax.set(xlabel="Effect θ(x), in units of Y", ylabel="Density", ylim=(0, None))
    return labelled(figure, (names.pretty(effect) for effect, _ in groups))


@_figure("Estimated against true effects", "cate_figures", place="Figure B.6")
def cate_scatter(run: Run) -> Figure:
    """The same sample of the pooled held-out units for every method. Points on the dashed line are
    exact; a flat cloud ignores the covariates.
    """
    estimates = run.product("estimates")
    groups, columns = (
        estimates.groupby(["effect", "method"], sort=False),
        estimates.method.nunique(),
    )
    figure, axes = panels(len(groups), columns, 2.0, sharex="row", sharey="row")
    style: dict[str, Any] = {"s": 4, "alpha": 0.4, "linewidths": 0, "rasterized": True}
    for ax, ((effect, method), rows) in zip(axes, groups, strict=True):
        shown = rows.sample(min(len(rows), _SCATTERED), random_state=0)
        ax.scatter(shown.truth, shown.estimate, c=colour(method), **style)
        ax.set_title(f"{names.pretty(effect)}: {run.label(method)}")
    for ax in axes:
        diagonal(ax)
    figure.supxlabel("True effect, in units of Y", fontsize=9)
    figure.supylabel("Estimated effect", fontsize=9)
    return figure


@listing.product("regimes")
def regime_curves(fits: Iterable[Answered]) -> pd.DataFrame:
    """One sample of each regime, at five profiles."""
    frames = []
    for one in (one for one in fits if one.replication == 0):
        levels, profiles = one.sample.question["quantiles"], one.sample.question["profiles"]
        columns = {
            "regime": one.cell.partition("-")[0],
            "x1": np.repeat([profile[0] for profile in profiles], len(levels)),
            "q": np.tile(levels, len(profiles)),
            "estimate": one.fit.answers["profile_effect"].ravel(),
            "truth": np.ravel(one.sample.truth["profile_effect"]),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


@listing.figure(
    "Covariate and quantile heterogeneity", "regimes", place="Figure 3", products=("regime_curves",)
)
def quantile_regimes(run: Run) -> Figure:
    """One sample of 2000. Gaps between lines are heterogeneity across covariates; slope is
    heterogeneity across the outcome's distribution.
    """
    groups = run.product("regime_curves").groupby("regime", sort=False)
    figure, axes = panels(len(groups), 3, 2.8, sharey=True)
    for ax, (_, own) in zip(axes, groups, strict=True):
        shades = colormaps["viridis"](np.linspace(0, 0.88, own.x1.nunique()))
        for shade, (x1, rows) in zip(shades, own.groupby("x1"), strict=True):
            ax.plot(ndtri(rows.q), rows.estimate, color=shade, label=f"$x_1 = {x1:g}$")
            ax.plot(ndtri(rows.q), rows.truth, **DASHED)
        ax.set_xlabel(r"Level, $\Phi^{-1}(q)$")
    axes[0].set_ylabel("Effect θ(x, q), in units of Y")
    axes[0].lines[-1].set_label("Truth")
    return labelled(figure, (names.pretty(regime) for regime, _ in groups), columnspacing=1.2)
