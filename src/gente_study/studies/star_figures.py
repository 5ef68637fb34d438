"""The figures of the star catalogue, and of the estimates on its held-out stars."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import GREY
from gente_study.designs.stars import COMPACT, GIANT, MIDDLE, observed
from gente_study.exhibits import listing
from gente_study.exhibits.drawing import (
    DASHED,
    colour,
    density,
    diagonal,
    filled,
    labelled,
    log_density,
    notice,
    panels,
    plain_log,
)
from gente_study.exhibits.layout import general
from gente_study.exhibits.run import Run
from gente_study.stars.restrictions import OVERLAP, outside_overlap
from gente_study.studies.stars import NOT_RUN

_EFFECT = r"Estimated effect ($L_\odot$)"
_SETS = {"full": "full covariates", "radius": "radius alone"}
_LUMINOSITY = r"Luminosity ($L_\odot$)"
# Paul Tol's muted colours: classes must not be mistaken for methods.
_SHADES = "#882255", "#CC6677", "#88CCEE", "#999933", "#117733", "#332288"
_CLASS_LEGEND = {"handletextpad": 0.1, "columnspacing": 0.8, "markerscale": 1.5}

_figure = partial(listing.figure, products=("star_effects",))


def _by_class(ax: Axes, stars: pd.DataFrame, x: str, y: str) -> None:
    for name, shade, marker in zip(COMPACT + MIDDLE + GIANT, _SHADES, "vosD^P", strict=True):
        own = stars[stars.category == name]
        label = name.capitalize()
        ax.scatter(own[x], own[y], s=14, c=shade, marker=marker, linewidths=0, label=label)


def _hertzsprung_russell(ax: Axes, stars: pd.DataFrame, y: str) -> None:
    _by_class(ax, stars, "temperature", y)
    ax.set(xscale="log", xlabel="Temperature (K)")
    if (stars[y] > 0).all():
        ax.set_yscale("log")
    else:
        _through_zero(ax, "y", stars[y].to_numpy())
    ax.set_ylabel(_EFFECT if y == "effect" else _LUMINOSITY)
    ax.invert_xaxis()
    plain_log(ax.xaxis)


@_figure("Stars: the catalogue", "stars", place="Figures F.8 and F.9")
def stars_characteristics(run: Run) -> Figure:
    """Radius and luminosity fall into dwarf and giant groups. The dashed line is the median
    temperature, which defines the treatment.
    """
    stars = observed(run.folder / "stars" / "catalogue.json")
    if stars is None:
        return notice(NOT_RUN)
    figure, axes = panels(4, 2, 2.6)
    _hertzsprung_russell(axes[0], stars, "luminosity")
    labels = {
        "temperature": "Temperature (K)",
        "radius": r"Radius ($R_\odot$)",
        "luminosity": _LUMINOSITY,
    }
    for ax, (column, label) in zip(axes[1:], labels.items(), strict=True):
        log_density(ax, stars[column].to_numpy(), GREY)
        ax.set_xlabel(label)
    median = stars.temperature.median()
    for ax in axes[:2]:
        ax.axvline(median, **DASHED)
    titles = ["Hertzsprung–Russell diagram", f"Temperature, median {median:.0f} K"]
    return labelled(figure, [*titles, "Radius", "Luminosity"], **_CLASS_LEGEND)


def _gente_fits(run: Run) -> dict[str, pd.DataFrame]:
    """GenTE's rows for each covariate set, by its label; none if the catalogue was missing."""
    stars = run.product("star_effects")
    if stars.empty:
        return {}
    own = stars[stars.method == "gente"]
    return {label: own[own.covariates == name] for name, label in _SETS.items()}


def _left_out(values: pd.Series, fate: str = "not shown") -> str:
    """The values that a log axis cannot show are counted in the panel's title."""
    count = (~(values > 0)).sum()
    return f"\n{count} at or below zero {fate}".rstrip() if count else ""


def _through_zero(ax: Axes, axis: str, values: np.ndarray) -> None:
    """Logarithmic on both sides of zero and linear near it, with the negative side shaded."""
    getattr(ax, f"set_{axis}scale")("asinh", linear_width=2)
    low, high = 3 * min(values.min(), -1), 3 * values.max()
    ticks = [tick for tick in (-1e3, -10, 0, 10, 1e3, 1e5) if low <= tick <= high]
    getattr(ax, f"set_{axis}ticks")(ticks, list(map(general, ticks)))
    getattr(ax, f"set_{axis}ticks")([], minor=True)
    (ax.axvspan if axis == "x" else ax.axhspan)(low, 0, color=GREY, alpha=0.15, linewidth=0)
    ax.set(**{f"{axis}lim": (low, high)})


def _effect_density(ax: Axes, effects: pd.Series, shade: str) -> str:
    """The density is drawn over the range of the effects, and a tick marks each of them."""
    values = effects.to_numpy()
    if (values > 0).all():
        log_density(ax, values, shade)
    elif (values > 0).mean() > 0.5:
        squeezed = np.arcsinh(values / 2) / np.log(10)  # log₁₀ far from zero, and linear near it
        grid = np.linspace(squeezed.min(), squeezed.max(), 400)
        filled(ax, 2 * np.sinh(grid * np.log(10)), density(squeezed, grid), shade)
        _through_zero(ax, "x", values)
        ax.set_ylabel("Density per decade")
    else:
        grid = np.linspace(values.min(), values.max(), 400)
        filled(ax, grid, density(values, grid), shade)
        ax.set_ylabel(r"Density per $L_\odot$")
        ax.locator_params(nbins=4)
        ax.xaxis.set_major_formatter(lambda value, _: general(value))
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.vlines(values, 0, 0.04, color=shade, linewidth=0.6, transform=ax.get_xaxis_transform())
    ax.axvline(effects.median(), label="Median", **DASHED)
    ax.set_xlabel(_EFFECT)
    summary = f"\nmedian {general(effects.median())}, minimum {general(effects.min())}"
    return summary + _left_out(effects, "")


@_figure("Stars: the effect of temperature on luminosity", "stars", place="Figure 4")
def stars_effects(run: Run) -> Figure:
    """The law makes every effect positive and spreads them over decades. With the full covariates
    there is almost no overlap, so both methods extrapolate. Where some effects are negative, the
    axis is linear near zero, and its negative side is shaded.
    """
    stars = run.product("star_effects")
    if stars.empty:
        return notice(NOT_RUN)
    fits = [(name, method) for name in _SETS for method in stars.method.unique()[::-1]]
    figure, axes = panels(len(fits), 2, 2.6)
    titles = []
    for ax, (name, method) in zip(axes, fits, strict=True):
        effects = stars.effect[(stars.covariates == name) & (stars.method == method)]
        summary = _effect_density(ax, effects, colour(method))
        titles.append(f"{run.label(method)}, {_SETS[name]}{summary}")
    return labelled(figure, titles)


@_figure("Stars: Hertzsprung–Russell diagrams", "stars", place="Figure 5")
def stars_hr(run: Run) -> Figure:
    """Held-out stars. By the law, effects rise from dwarfs through the main sequence to giants."""
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(3, 3, 3.0)
    _hertzsprung_russell(axes[0], fits[_SETS["full"]], "luminosity")
    for ax, stars in zip(axes[1:], fits.values(), strict=True):
        _hertzsprung_russell(ax, stars, "effect")
    titles = [f"GenTE, {name}{_left_out(stars.effect, '')}" for name, stars in fits.items()]
    return labelled(figure, ["Observed", *titles], **_CLASS_LEGEND)


@_figure("Stars: propensity scores", "stars", place="Figure G.10")
def stars_propensity(run: Run) -> Figure:
    """From a penalised logistic regression. A star in a shaded strip has almost no counterpart in
    the other temperature regime.
    """
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(2, 2, 2.7)
    titles = []
    for ax, (name, stars) in zip(axes, fits.items(), strict=True):
        for strip in ((0, OVERLAP[0]), (OVERLAP[1], 1)):
            ax.axvspan(*strip, color=GREY, alpha=0.2, linewidth=0)
        arms = [stars.propensity[stars.hot == hot] for hot in (0, 1)]
        shades = "#CC6677", "#332288"
        ax.hist(arms, 40, range=(0, 1), stacked=True, color=shades, label=["Cool", "Hot"])
        ax.set(xlabel="Probability of being hot", ylabel="Held-out stars", xlim=(0, 1))
        outside = outside_overlap(stars.propensity).sum()
        titles.append(f"{name.capitalize()}: {outside} of {len(stars)} in a strip")
    return labelled(figure, titles)


@_figure("Stars: predicted against observed luminosity", "stars", place="Figure H.11")
def stars_fit(run: Run) -> Figure:
    """Compare the bright end with the faint: a fit on the raw scale is ruled by the giants."""
    if not (fits := _gente_fits(run)):
        return notice(NOT_RUN)
    figure, axes = panels(2, 2, 3.3)
    titles = []
    for ax, (name, stars) in zip(axes, fits.items(), strict=True):
        floor = min(stars.luminosity.min(), stars.predicted[stars.predicted > 0].min()) / 10
        shown = stars.assign(predicted=stars.predicted.where(stars.predicted > 0, floor))
        _by_class(ax, shown, "luminosity", "predicted")
        ax.axhspan(floor / 3, floor * 3, color=GREY, alpha=0.15, linewidth=0, zorder=0)
        ax.set(xscale="log", yscale="log", xlabel=r"Observed luminosity ($L_\odot$)")
        ax.set_ylabel(r"Predicted luminosity ($L_\odot$)")
        diagonal(ax)
        titles.append(f"GenTE, {name}{_left_out(stars.predicted, 'in the strip')}")
    return labelled(figure, titles, **_CLASS_LEGEND)
