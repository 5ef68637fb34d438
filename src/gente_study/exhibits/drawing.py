"""Each method's colour, and the pieces that several figures share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy  # loads its slow parts only when they are used
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gente._base.style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, SKY, VERMILLION

WIDTH = 7.2  # inches: a journal's full text width
DASHED: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 0.8}  # a reference line
# Each method's colour, dashes and marker. Any two that share a figure differ in all three.
_LOOKS: dict[str, tuple[str, Any, str]] = {
    "gente": (BLUE, "-", "o"),
    "gente_mc": (SKY, (0, (6, 1)), "h"),
    "gente_direct": (BLACK, (0, (1, 2)), "p"),
    "gente_separate": (GREY, (0, (2, 2)), "<"),
    "gente_fresh_seeds": ("#332288", (0, (6, 1.5, 1, 1.5, 1, 1.5)), "X"),
    "gente_as_described": ("#999933", (0, (2, 1)), "P"),
    "gente_default": ("#44AA99", (0, (9, 2)), "*"),
    "grf": (VERMILLION, (0, (4, 2)), "s"),
    "grf_econml": ("#882255", (0, (4, 4)), ">"),
    "dml_xgb": (GREEN, "-.", "D"),
    "ganite": (PINK, ":", "^"),
    "adaptive": (ORANGE, (0, (3, 1, 1, 1)), "v"),
    "constant": ("#444444", (0, (1, 1)), "_"),
}
_LENT = ["dml_xgb", "ganite", "gente_mc", "gente_direct", "grf", "gente", "adaptive", "grf_econml"]


def line_style(method: str, others: Sequence[str] = (), **changes: Any) -> dict[str, Any]:
    """A method's own look. Any other method borrows one that none of the `others` has."""
    borrowers = [name for name in dict.fromkeys([*others, method]) if name not in _LOOKS]
    free = [name for name in _LENT if name not in others] or _LENT
    owner = method if method in _LOOKS else free[borrowers.index(method) % len(free)]
    shade, dashes, marker = _LOOKS[owner]
    return {"color": shade, "linestyle": dashes, "marker": marker, "markersize": 4} | changes


def colour(method: str) -> str:
    return line_style(method)["color"]


def panels(count: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """`height` is that of one row."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH if count > 1 else 4.8, rows * height + 0.3))
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def lettered(axes: Iterable[Axes], titles: Iterable[str]) -> None:
    for i, (ax, title) in enumerate(zip(axes, titles, strict=True)):
        ax.set_title(f"({chr(ord('a') + i)}) {title}")


def legend_below(figure: Figure, ax: Axes, **options: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    options = {"ncols": len(labels)} | options
    legend = figure.legend(handles, labels, loc="outside lower center", **options)
    for handle in filter(None, legend.legend_handles):
        handle.set_alpha(max(handle.get_alpha() or 1, 0.6))


def labelled(figure: Figure, titles: Iterable[str], **legend: Any) -> Figure:
    """Letter the panels, and put the first panel's legend below them all."""
    lettered(figure.axes, titles)
    legend_below(figure, figure.axes[0], **legend)
    return figure


def diagonal(ax: Axes) -> None:
    """Equal limits on both axes, and the line of equality."""
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(limits, limits, zorder=0.9, **DASHED)
    ax.set(xlim=limits, ylim=limits)


def plain_log(axis: Any, steps: tuple[int, ...] = (1, 3)) -> None:
    """Label a log axis 0.1, 0.3, 1 rather than with powers."""
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def density(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.ptp(values) == 0:
        return np.full(len(grid), np.nan)
    return scipy.stats.gaussian_kde(values)(grid)


def log_density(ax: Axes, values: np.ndarray, shade: str) -> None:
    """The density of log₁₀ of positive values, on a log axis."""
    logs = np.log10(values)
    grid = np.linspace(logs.min(), logs.max(), 400)  # smoothing says nothing beyond the data
    filled(ax, 10**grid, density(logs, grid), shade)
    ax.set(xscale="log", ylabel="Density per decade")
    if np.ptp(grid) < 2.5:
        plain_log(ax.xaxis, (1, 3) if np.ptp(grid) > 1 else (1, 2, 5))


def filled(ax: Axes, grid: np.ndarray, height: np.ndarray, shade: str) -> None:
    ax.fill_between(grid, height, color=shade, alpha=0.2, linewidth=0)
    ax.plot(grid, height, color=shade)
    ax.set_ylim(bottom=0)


def notice(text: str) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.6))
    figure.text(0.5, 0.5, text, ha="center", va="center", color=GREY)
    return figure


def log_log(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    diagonal(ax)
    for axis in (ax.xaxis, ax.yaxis):
        plain_log(axis, (1,) if ax.get_xlim()[1] / ax.get_xlim()[0] > 300 else (1, 3))
