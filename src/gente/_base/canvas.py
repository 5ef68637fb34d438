"""What every figure of an analysis starts from."""

import textwrap
import unicodedata

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter
from numpy.typing import ArrayLike

from gente._base.display import short
from gente._base.style import BLUE, literal

_UNBOUNDED = "No useful limit"
_UNITS = {10**6: " m", 10**9: " bn"}


class _Ticks(Formatter):
    """Each tick in full. A factor or an offset in the axis's corner is easily missed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        assert self.axis is not None
        low, high = self.axis.get_view_interval()
        if abs(x) < 1e-9 * abs(high - low):
            return "0"
        units = (unit for unit in _UNITS if unit <= max(abs(low), abs(high)) < 1000 * unit)
        unit = next(units, 1)
        return short(x / unit, 10) + _UNITS.get(unit, "")


def canvas(xlabel: str, ylabel: str = "", height: float = 2.9) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, height))
    ax = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_Ticks())
    ax.locator_params(axis="x", nbins=7)
    return figure, ax


def _has_wide_characters(text: str) -> bool:
    """A Chinese, Japanese or Korean character is as wide as two Latin ones."""
    return any(unicodedata.east_asian_width(character) in "WF" for character in text)


def shortened(text: str, most: int = 32) -> str:
    """A user's text as a label: on one line, without control characters, and not too wide."""
    text = "".join(character if character.isprintable() else " " for character in text)
    most //= 2 if _has_wide_characters(text) else 1
    tail = most // 3
    return literal(text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}")


def effect_label(outcome: str, lead: str = "Effect on") -> str:
    if _has_wide_characters(outcome):
        return f"{lead}\n{shortened(outcome)}"
    return textwrap.fill(f"{lead} {shortened(outcome)}", 36)


def legend(figure: Figure) -> None:
    figure.legend(loc="outside upper right", ncols=3)


def frame_of(drawn: np.ndarray) -> tuple[float, float]:
    """An axis's limits around what is finite, with room for the arrows of what is unbounded."""
    finite = drawn[np.isfinite(drawn)]
    if not finite.size:
        return -1.0, 1.0
    room = 0.4 if np.isinf(drawn).any() else 0.08
    margin = room * (np.ptp(finite) or abs(finite[0]) or 1.0)
    return finite.min() - margin, finite.max() + margin


def intervals(
    ax: Axes,
    places: ArrayLike,
    limits: np.ndarray,
    frame: tuple[float, float],
    *,
    colour: str = BLUE,
    label: str = "",
    upright: bool = True,
) -> None:
    """Draw a bar for each row of `limits`. An unbounded one runs to the frame, as an arrow."""
    places, ends = np.asarray(places, float), limits.clip(*frame)
    draw = ax.vlines if upright else ax.hlines
    draw(places, ends[:, 0], ends[:, 1], colour, linewidth=1.1, label=label)
    for side, head in enumerate("v^" if upright else "<>"):
        if (is_open := np.isinf(limits[:, side])).any():
            points = places[is_open], ends[is_open, side]
            is_first = _UNBOUNDED not in ax.get_legend_handles_labels()[1]
            ax.plot(
                *(points if upright else points[::-1]),
                head,
                color=colour,
                clip_on=False,
                label=_UNBOUNDED if is_first else None,
            )
    (ax.set_ylim if upright else ax.set_xlim)(*frame)
