"""The parts of a summary. The console, a notebook and the top of the report show the same ones."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gente._base.display import Shown, error_of, shown


class Line(NamedTuple):
    """A paragraph. A page stresses its claim."""

    claim: str = ""
    rest: str = ""

    def __str__(self) -> str:
        return f"{self.claim} {self.rest}".strip()


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the first ones; the others hold numbers

    def lines(self) -> Iterator[str]:
        rows = [self.header, *self.rows]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = []
            for place, (cell, width) in enumerate(zip(row, widths, strict=True)):
                padding = " " * (width - _width(cell))
                cells.append(cell + padding if place < self.text_columns else padding + cell)
            yield "  " + "  ".join(cells).rstrip()


class Points(NamedTuple):
    items: Sequence[str]
    are_warnings: bool = False


class Block(NamedTuple):
    title: str
    parts: Sequence[Line | Points | Table]
    figure: str = ""  # its name among the report's figures
    caption: Line | None = None  # says in words what that figure shows

    def lines(self) -> Iterator[str]:
        yield self.title
        for part in [*self.parts, *([self.caption] if self.caption else [])]:
            if isinstance(part, Table):
                yield from part.lines()
            elif isinstance(part, Points):
                yield from (f"  - {item}" for item in part.items)
            else:
                yield f"  {part}"


def _width(text: str) -> int:
    """On a console, a Chinese, Japanese or Korean character takes two places."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def _fields(row: Any) -> Mapping[str, Any]:
    return row._asdict() if isinstance(row, tuple) else row  # type: ignore[attr-defined]


def cells(row: Any) -> Shown:
    """One row of a table of estimates, as text. An extrapolated number is not shown."""
    found = _fields(row)
    if np.isnan(found["estimate"]) or not found.get("supported", True):
        return Shown("not measured", "")
    return shown(found["estimate"], found["lower"], found["upper"], found.get("se", np.nan))


def error(row: Any) -> float:
    """What sets the digits of the row, and of a number that is derived from it."""
    return error_of(row.estimate, row.lower, row.upper, row.se)


def with_interval(row: Any, unit: str = "") -> str:
    text = cells(row)
    return (
        f"{text.estimate}{unit} (95% interval {text.interval})" if text.interval else text.estimate
    )


def sign(row: Any) -> int:
    """+1 or −1 if the row is supported and its interval lies on that side of zero; else 0."""
    found = _fields(row)
    return (int(found["lower"] > 0) - int(found["upper"] < 0)) * bool(found.get("supported", True))
