"""The stars' luminosity as a function of temperature."""

from matplotlib.figure import Figure

from gente._base.style import BLACK, GREY, ORANGE
from gente_study.exhibits.figures.common import legend_below, lettered, panels
from gente_study.exhibits.run import Run


def stars_response(run: Run) -> Figure:
    data = run.product("star_doses")
    curves = dict(list(data[data.part == "curve"].groupby("catalogue", sort=False)))
    figure, axes = panels(len(curves), 2, 3.0)
    for ax, curve in zip(axes, curves.values(), strict=True):
        supported = curve.supported.astype(bool)
        ax.plot(curve.dose, curve.estimate.where(supported), ".-", color=ORANGE, label="DoseGenTE")
        limits = curve.lower.where(supported), curve.upper.where(supported)
        ax.fill_between(curve.dose, *limits, color=ORANGE, alpha=0.25, linewidth=0, label="95%")
        ax.plot(curve.dose, curve.estimate.mask(supported), "x", color=GREY, label="Extrapolated")
        ax.plot(curve.dose, curve.law, color=BLACK, linestyle="--", linewidth=0.8, label="The law")
        ax.set(
            xlabel=r"$\log_{10}$ temperature (K)", ylabel=r"Mean $\log_{10}$ luminosity ($L_\odot$)"
        )
    lettered(axes, (f"{name.capitalize()} catalogue" for name in curves))
    legend_below(figure, axes[0])
    return figure
