"""A table's content, and its CSV, Markdown and LaTeX forms. The report's template has HTML."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from gente._base.spreadsheet import as_text

_ROWS_ON_A_PAGE = 44
TICK, TILDE, CROSS = "✓", "≈", "✗"


class Marked(str):
    """A cell that stands out."""


Row = list[str] | str  # a lone string is a heading across the table


def marked_if(stands_out: object, text: str) -> str:
    return Marked(text) if stands_out else text


def missed_if(misses: object, text: str) -> str:
    """A figure that misses its target has a cross, so that it is not taken for a winner."""
    return Marked(f"{CROSS} {text}") if misses else text


@dataclass
class Panel:
    columns: list[str]
    rows: Sequence[Row]
    groups: list[tuple[str, int]] = field(default_factory=list)  # headings over runs of columns
    text_columns: int = 1  # the leading ones, set to the left
    prose: bool = False  # cells hold sentences, which wrap

    @property
    def is_long(self) -> bool:
        """Whether it may run over pages."""
        return len(self.rows) > _ROWS_ON_A_PAGE


@dataclass
class Table:
    data: pd.DataFrame
    panels: list[Panel]
    note: str


def number(value: float, digits: int = 3) -> str:
    return "failed" if math.isnan(value) else f"{value:.{digits}f}".replace("-", "−")


def two_decimals(value: float) -> str:
    return number(value, 2)


def general(value: float) -> str:
    """Three significant digits at any size."""
    if math.isnan(value):
        return "–"
    rounded = float(f"{value:.3g}")
    return (f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}").replace("-", "−")


def percent(share: float, digits: int = 1) -> str:
    return number(100 * share, digits) + ("" if math.isnan(share) else "%")


def to_csv(table: Table) -> str:
    return as_text(table.data).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def _markdown_cell(text: str) -> str:
    plain = re.sub(r"([\\|*`\[\]])", r"\\\1", html.escape(text, quote=False))
    return f"**{plain}**" if isinstance(text, Marked) else plain


def markdown_panel(panel: Panel) -> str:
    over = [name for name, span in panel.groups for _ in range(span)] or [""] * len(panel.columns)
    header = [
        f"{group} {column}".strip() for group, column in zip(over, panel.columns, strict=True)
    ]
    left = len(header) if panel.prose else panel.text_columns
    padding = [""] * (len(header) - 1)
    rows = [[Marked(row), *padding] if isinstance(row, str) else row for row in panel.rows]
    lines = [[_markdown_cell(cell) for cell in row] for row in (header, *rows)]
    lines.insert(1, [":--" if i < left else "--:" for i in range(len(header))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def to_markdown(table: Table) -> str:
    return "\n\n".join([*map(markdown_panel, table.panels), _markdown_cell(table.note)]) + "\n"


_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "–": "--"}
    | {"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "θ": r"$\theta$"}
    | {TICK: r"$\surd$", TILDE: r"$\approx$", CROSS: r"$\times$", "³": "$^3$"}
    | {"β": r"$\beta$", "ψ": r"$\psi$", "φ": r"$\varphi$", "π": r"$\pi$"}
    | {"≤": r"$\leq$", "≥": r"$\geq$", "§": r"\S{}"}
)


def _latex_cell(text: str) -> str:
    plain = text.translate(_LATEX)
    return rf"\textbf{{{plain}}}" if isinstance(text, Marked) else plain


def _latex_header(panel: Panel) -> list[str]:
    lines, rules, first = [r"\toprule"], [], 1
    for name, span in panel.groups:
        rules += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] if name else []
        first += span
    if panel.groups:
        groups = (rf"\multicolumn{{{n}}}{{c}}{{{_latex_cell(name)}}}" for name, n in panel.groups)
        lines += [" & ".join(groups) + r" \\", "".join(rules)]
    return [*lines, " & ".join(map(_latex_cell, panel.columns)) + r" \\"]


def _latex_panel(panel: Panel) -> str:
    count, body = len(panel.columns), []
    for i, row in enumerate(panel.rows):
        body += [r"\midrule"] if i == 0 or isinstance(row, str) else []
        if isinstance(row, str):
            body.append(rf"\multicolumn{{{count}}}{{l}}{{\textit{{{_latex_cell(row)}}}}} \\")
        else:
            end = r" \\[2pt]" if panel.prose else r" \\"
            body.append(" & ".join(map(_latex_cell, row)) + end)
    align = "l" * panel.text_columns + "r" * (count - panel.text_columns)
    if panel.prose:
        lengths = [
            max(len(row[i]) for row in panel.rows if not isinstance(row, str)) for i in range(count)
        ]
        shares = [math.sqrt(length + 10) for length in lengths]
        align = "".join(rf"p{{{0.86 * share / sum(shares):.2f}\linewidth}}" for share in shares)
    header, body = _latex_header(panel), [*body, r"\bottomrule"]
    if panel.prose:
        start = rf"{{\scriptsize\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{align}}}"
        return "\n".join(
            [start, *header, r"\endhead", *body, r"\end{longtable}}\addtocounter{table}{-1}"]
        )
    width = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
    start = rf"\begin{{center}}\footnotesize\resizebox{{{width}}}{{!}}{{%"
    lines = [start, rf"\begin{{tabular}}{{{align}}}", *header, *body, r"\end{tabular}}\end{center}"]
    return "\n".join(lines)


def _by_page(panel: Panel) -> list[Panel]:
    """A table of figures is scaled to the page's width, and so cannot break by itself."""
    if panel.prose or not panel.is_long:
        return [panel]
    firsts = range(0, len(panel.rows), _ROWS_ON_A_PAGE)
    return [replace(panel, rows=panel.rows[first : first + _ROWS_ON_A_PAGE]) for first in firsts]


def to_latex(table: Table, name: str, title: str) -> str:
    """It is no float, since its panels can run over several pages. Its label is `tab:NAME`."""
    needs = r"% \input this after \usepackage{booktabs,graphicx,longtable}"
    caption = (
        rf"\par\noindent\begin{{minipage}}{{\linewidth}}\expandafter\def\csname @captype\endcsname"
        rf"{{table}}\caption{{{_latex_cell(title)}}}\label{{tab:{name}}}\end{{minipage}}\par\nobreak"
    )
    note = rf"{{\noindent\footnotesize {_latex_cell(table.note)}\par}}"
    panels = [_latex_panel(page) for panel in table.panels for page in _by_page(panel)]
    return "\n".join([needs, caption, *panels, note]) + "\n"


def rendered(table: Table, name: str, title: str) -> dict[str, str]:
    """The table's text in each format, by file suffix."""
    return {"csv": to_csv(table), "md": to_markdown(table), "tex": to_latex(table, name, title)}
