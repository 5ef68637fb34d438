"""A simulated catalogue of stars, in which the law holds exactly and the effect is known."""

from matplotlib.figure import Figure

from gente_study.exhibits import listing
from gente_study.exhibits.drawing import DASHED, colour, panels
from gente_study.exhibits.layout import Panel, Table, general
from gente_study.exhibits.run import Run
from gente_study.studies.star_figures import EFFECT, left_out
from gente_study.studies.stars import by_fit


@listing.table("Simulated stars: errors", products=("simulated_star_statistics",))
def stars_simulated(run: Run) -> Table:
    """Meeting the law's restrictions is weaker than recovering it; this measures the gap."""
    data = run.product("simulated_star_statistics")
    errors = {
        "relative_rmse": "Relative RMSE",
        "median_decades_off": "Median decades off",
        "slope": "Slope (law: 2)",
    }
    rows = [
        [run.label(method), f"{fit.positive_effects:.0f} of {fit.held_out:.0f}"]
        + [general(fit[name]) for name in errors]
        for (_, method), fit in by_fit(data).items()
    ]
    note = (
        "A simulated catalogue in which the law holds exactly. Relative RMSE is the root mean "
        "squared error over the root mean squared true effect. The last two columns use the "
        "positive estimates: their distance from the truth, and the slope of log effect "
        "on log radius."
    )
    return Table(data, [Panel(["Simulated stars", "Positive", *errors.values()], rows)], note)


@listing.figure("Simulated stars, where the effect is known", products=("simulated_star_effects",))
def stars_simulated_figure(run: Run) -> Figure:
    """The law puts the effect on a line of slope 2. See over how many decades each method follows
    it.
    """
    stars = run.product("simulated_star_effects").sort_values("radius")
    figure, (ax,) = panels(1, 1, 3.2)
    for method, own in stars.groupby("method"):
        shown, label = own[own.effect > 0], run.label(method) + left_out(own.effect)
        ax.scatter(shown.radius, shown.effect, s=10, c=colour(method), linewidths=0, label=label)
    ax.plot(stars.radius, stars.truth, label="The law", **DASHED)
    ax.set(xscale="log", yscale="log", xlabel=r"Radius ($R_\odot$)", ylabel=EFFECT)
    ax.set_title("Simulated catalogue")
    ax.legend(loc="lower right")
    return figure
