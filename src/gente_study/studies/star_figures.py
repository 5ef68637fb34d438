"""Estimates on the held-out stars."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import BLACK, GREY
from gente_study.exhibits import listing
from gente_study.exhibits.drawing import (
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
from gente_study.exhibits.layout import general
from gente_study.exhibits.run import Run
from gente_study.stars.restrictions import OVERLAP, outside_overlap
from gente_study.studies.star_catalogue import LUMINOSITY, by_class, hertzsprung_russell
from gente_study.studies.stars import NOT_RUN

EFFECT = r"Estimated effect ($L_\odot$)"
_SETS = {"full": "full covariates", "radius": "radius alone"}


def _gente_fits(run: Run) -> list[pd.DataFrame]:
    """GenTE's rows for each covariate set; none if the catalogue was missing."""
    stars = run.product("star_effects")
    if stars.empty:
        return []
    return [stars[(stars.method == "gente") & (stars.covariates == name)] for name in _SETS]


def left_out(values: pd.Series, fate: str = "not shown") -> str:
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
    ax.set_xlabel(EFFECT)
    summary = f"\nmedian {general(effects.median())}, minimum {general(effects.min())}"
    return summary + (left_out(effects) if mostly_positive else "")


@listing.figure(
    "Stars: the effect of temperature on luminosity",
    "stars",
    place="Figure 4",
    products=("star_effects",),
)
def stars_effects(run: Run) -> Figure:
    """The law makes every effect positive and spreads them over decades. With the full covariates
    there is almost no overlap, so both methods extrapolate.
    """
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


@listing.figure(
    "Stars: Hertzsprung–Russell diagrams", "stars", place="Figure 5", products=("star_effects",)
)
def stars_hr(run: Run) -> Figure:
    """Held-out stars. By the law, effects rise from dwarfs through the main sequence to giants."""
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(3, 3, 3.0)
    hertzsprung_russell(axes[0], fits[0], "luminosity")
    axes[0].set_ylabel(LUMINOSITY)
    for ax, stars in zip(axes[1:], fits, strict=True):
        hertzsprung_russell(ax, stars[stars.effect > 0], "effect")
        ax.set_ylabel(EFFECT)
    titles = [
        f"GenTE, {name}{left_out(s.effect)}" for name, s in zip(_SETS.values(), fits, strict=True)
    ]
    lettered(axes, ["Observed", *titles])
    legend_below(figure, axes[0], handletextpad=0.1, columnspacing=0.8, markerscale=1.5)
    return figure


@listing.figure(
    "Stars: propensity scores", "stars", place="Figure G.10", products=("star_effects",)
)
def stars_propensity(run: Run) -> Figure:
    """From a penalised logistic regression. A star in a shaded strip has almost no counterpart in
    the other temperature regime.
    """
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


@listing.figure(
    "Stars: predicted against observed luminosity",
    "stars",
    place="Figure H.11",
    products=("star_effects",),
)
def stars_fit(run: Run) -> Figure:
    """Compare the bright end with the faint: a fit on the raw scale is ruled by the giants."""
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
            f"GenTE, {n}{left_out(s.predicted, 'in the strip')}"
            for n, s in zip(_SETS.values(), fits, strict=True)
        ),
    )
    legend_below(figure, axes[0], handletextpad=0.1, columnspacing=0.8, markerscale=1.5)
    return figure
