"""One look for every figure, applied without touching matplotlib's global settings."""

import io
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILLION, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, BLACK = "#E69F00", "#56B4E9", "#777777", "#000000"
ARM_COLOURS = ORANGE, BLUE, GREEN, PINK, VERMILLION, SKY, GREY, BLACK  # from the control

_RC: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text, which the reader's browser sets in its own fonts
    "svg.hashsalt": "gente",  # in place of a random one, so that a figure's bytes repeat
}

# Fonts for Chinese, Japanese and Korean that come with Linux, Windows and macOS.
_CJK_FONTS = (
    *("Noto Sans CJK JP", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans GB", "Hiragino Sans", "Arial Unicode MS"),
)

_P = ParamSpec("_P")
_R = TypeVar("_R")


@cache
def _fonts() -> list[str]:
    """The usual font, and for the characters that it lacks, those of `_CJK_FONTS` that are here."""
    installed = {font.name for font in fontManager.ttflist}
    return ["sans-serif", *(name for name in _CJK_FONTS if name in installed)]


def styled(draw: Callable[_P, _R]) -> Callable[_P, _R]:
    @wraps(draw)
    def inside(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        with matplotlib.rc_context(_RC | {"font.family": _fonts()}):
            return draw(*arguments, **keywords)

    return inside


def literal(text: str) -> str:
    """A user's text, kept out of matplotlib's mathematics."""
    return text.replace("$", r"\$")


@styled
def image(figure: Figure, kind: str = "png", dpi: int = 170) -> bytes:
    """Without a date or version stamp, so that the same figure gives the same bytes."""
    buffer, stamp = io.BytesIO(), {"png": {"Software": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=stamp[kind])
    return buffer.getvalue()


@styled
def svg(figure: Figure) -> bytes:
    """A label in any script is legible in it, whichever fonts this machine has."""
    buffer, stamp = io.BytesIO(), dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(buffer, format="svg", metadata=stamp)
    return buffer.getvalue()
