"""What every figure of an analysis starts from."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gente._base.style import literal


def canvas(xlabel: str, ylabel: str = "", height: float = 2.9) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, height))
    return figure, figure.add_subplot(xlabel=xlabel, ylabel=ylabel)


def shortened(text: str) -> str:
    return literal(text if len(text) <= 32 else f"{text[:20]}…{text[-11:]}")


def effect_label(outcome: str, lead: str = "Effect on") -> str:
    return textwrap.fill(f"{lead} {shortened(outcome)}", 40)


def legend(figure: Figure) -> None:
    figure.legend(loc="outside upper right", ncols=3)


def frame_of(drawn: np.ndarray) -> tuple[float, float]:
    """An axis's limits around what is finite. Whatever is unbounded is drawn up to them."""
    finite = drawn[np.isfinite(drawn)]
    margin = 0.08 * np.ptp(finite) or 1.0
    return finite.min() - margin, finite.max() + margin
