"""The three regimes of §4.2: the paper's figure, and our estimator's error over many samples."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.special import ndtri

from gente_study.exhibits import listing, names
from gente_study.exhibits.drawing import DASHED, labelled, panels
from gente_study.exhibits.layout import Panel, Table, number
from gente_study.exhibits.run import Run
from gente_study.runner.collect import Answered

_SCORES = {"profile_effect_mse": "mse_profiles", "quantile_effect_mse": "mse_new_rows"}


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


@listing.table(
    "AdaptiveGenTE: quantile effects", "adaptive", "regime_errors", studies=("regime_errors",)
)
def adaptive_regimes(run: Run) -> Table:
    """A ratio below 1 is a smaller error than GenTE's."""
    records = run.study("regime_errors")
    keys = [records.design.rename("regime"), records.method.str.removesuffix("_quantiles")]
    data = records.groupby(keys, sort=False)[list(_SCORES)].mean(skipna=False)
    rows = []
    for regime in records.design.unique():
        pairs = [data.loc[regime].loc[["gente", "adaptive"], score] for score in _SCORES]
        cells = [[number(old, 4), number(new, 4), number(new / old, 2)] for old, new in pairs]
        rows.append([names.pretty(regime), *cells[0], *cells[1]])
    groups = [("", 1), ("Five profiles:", 3), ("New rows:", 3)]
    panel = Panel(["Regime", *["GenTE", "Adaptive", "ratio"] * 2], rows, groups)
    size = f"{records.seed.nunique()} samples of {records.n.max()}"
    note = f"Mean squared error of θ(x, q) at 19 levels, over {size}."
    return Table(data.rename(columns=_SCORES).reset_index(), [panel], note)
