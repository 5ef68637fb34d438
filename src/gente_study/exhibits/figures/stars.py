"""Estimates on the held-out stars."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import BLACK, GREY
from gente_study.exhibits.figures.catalogue import LUMINOSITY, by_class, hertzsprung_russell
from gente_study.exhibits.figures.common import (
    colour,
    density,
    diagonal,
    filled,
    legend_below,
    lettered,
    log_density,
    notice,
    panels,
)
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.layout import general
from gente_study.exhibits.tables.stars import NOT_RUN
from gente_study.jobs.restrictions import OVERLAP, outside_overlap

_EFFECT = r"Estimated effect ($L_\odot$)"
_SETS = {"full": "full covariates", "radius": "radius alone"}


def _gente_fits(run: Run) -> list[pd.DataFrame]:
    """GenTE's rows for each covariate set; none if the catalogue was missing."""
    stars = run.product("star_effects")
    if stars.empty:
        return []
    return [stars[(stars.method == "gente") & (stars.covariates == name)] for name in _SETS]


def _left_out(values: pd.Series, fate: str = "not shown") -> str:
    """What a log axis cannot show is counted in the panel's title."""
    count = (~(values > 0)).sum()
    return f"\n{count} at or below zero {fate}" if count else ""


def _effect_density(ax: Axes, effects: pd.Series, shade: str) -> str:
    values, mostly_positive = effects.to_numpy(), (effects > 0).mean() > 0.9
    if mostly_positive:
        log_density(ax, values[values > 0], shade)
    else:
        grid = np.linspace(
            values.min() - 1.5 * values.std(), values.max() + 1.5 * values.std(), 400
        )
        filled(ax, grid, density(values, grid), shade)
        ax.set_ylabel(r"Density per $L_\odot$")
        ax.locator_params(nbins=4)
        ax.xaxis.set_major_formatter(lambda value, _: general(value))
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.axvline(effects.median(), color=BLACK, linestyle="--", linewidth=0.8, label="Median")
    ax.set_xlabel(_EFFECT)
    summary = f"\nmedian {general(effects.median())}, minimum {general(effects.min())}"
    return summary + (_left_out(effects) if mostly_positive else "")


def stars_effects(run: Run) -> Figure:
    stars = run.product("star_effects")
    if stars.empty:
        return notice(NOT_RUN)
    fits = [(name, method) for name in _SETS for method in stars.method.unique()[::-1]]
    (figure, axes), titles = panels(len(fits), 2, 2.6), []
    for ax, (name, method) in zip(axes, fits, strict=True):
        effects = stars.effect[(stars.covariates == name) & (stars.method == method)]
        summary = _effect_density(ax, effects, colour(method))
        titles.append(f"{run.label(method)}, {_SETS[name]}{summary}")
    lettered(axes, titles)
    legend_below(figure, axes[0])
    return figure


def stars_hr(run: Run) -> Figure:
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(3, 3, 3.0)
    hertzsprung_russell(axes[0], fits[0], "luminosity")
    axes[0].set_ylabel(LUMINOSITY)
    for ax, stars in zip(axes[1:], fits, strict=True):
        hertzsprung_russell(ax, stars[stars.effect > 0], "effect")
        ax.set_ylabel(_EFFECT)
    titles = [
        f"GenTE, {name}{_left_out(s.effect)}" for name, s in zip(_SETS.values(), fits, strict=True)
    ]
    lettered(axes, ["Observed", *titles])
    legend_below(figure, axes[0], handletextpad=0.1, columnspacing=0.8, markerscale=1.5)
    return figure


def stars_propensity(run: Run) -> Figure:
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    (figure, axes), titles = panels(2, 2, 2.7), []
    for ax, name, stars in zip(axes, _SETS.values(), fits, strict=True):
        for strip in ((0, OVERLAP[0]), (OVERLAP[1], 1)):
            ax.axvspan(*strip, color=GREY, alpha=0.2, linewidth=0)
        arms = [stars.propensity[stars.hot == hot] for hot in (0, 1)]
        ax.hist(
            arms,
            40,
            range=(0, 1),
            stacked=True,
            color=["#CC6677", "#332288"],
            label=["Cool", "Hot"],
        )
        ax.set(xlabel="Probability of being hot", ylabel="Held-out stars", xlim=(0, 1))
        outside = outside_overlap(stars.propensity).sum()
        titles.append(f"{name.capitalize()}: {outside} of {len(stars)} in a strip")
    lettered(axes, titles)
    legend_below(figure, axes[0])
    return figure


def stars_fit(run: Run) -> Figure:
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(2, 2, 3.3)
    for ax, stars in zip(axes, fits, strict=True):
        floor = min(stars.luminosity.min(), stars.predicted[stars.predicted > 0].min()) / 10
        shown = stars.assign(predicted=stars.predicted.where(stars.predicted > 0, floor))
        by_class(ax, shown, "luminosity", "predicted")
        ax.axhspan(floor / 3, floor * 3, color=GREY, alpha=0.15, linewidth=0, zorder=0)
        ax.set(xscale="log", yscale="log", xlabel=r"Observed luminosity ($L_\odot$)")
        ax.set_ylabel(r"Predicted luminosity ($L_\odot$)")
        diagonal(ax)
    lettered(
        axes,
        (
            f"GenTE, {n}{_left_out(s.predicted, 'in the strip')}"
            for n, s in zip(_SETS.values(), fits, strict=True)
        ),
    )
    legend_below(figure, axes[0], handletextpad=0.1, columnspacing=0.8, markerscale=1.5)
    return figure


def stars_simulated(run: Run) -> Figure:
    stars = run.product("simulated_star_effects").sort_values("radius")
    figure, (ax,) = panels(1, 1, 3.2)
    for method, own in stars.groupby("method"):
        shown, label = own[own.effect > 0], run.label(method) + _left_out(own.effect)
        ax.scatter(shown.radius, shown.effect, s=10, c=colour(method), linewidths=0, label=label)
    ax.plot(stars.radius, stars.truth, color=BLACK, linestyle="--", linewidth=0.8, label="The law")
    ax.set(xscale="log", yscale="log", xlabel=r"Radius ($R_\odot$)", ylabel=_EFFECT)
    ax.set_title("Simulated catalogue")
    ax.legend(loc="lower right")
    return figure
