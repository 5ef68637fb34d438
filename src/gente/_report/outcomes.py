"""Several outcomes side by side, with p-values that are adjusted for their number."""

from collections.abc import Iterator, Mapping
from urllib.parse import quote

import numpy as np
import pandas as pd

from gente import __version__
from gente._base.arrays import Floats
from gente._base.blocks import Block, Line, Table, cells
from gente._base.display import in_ascii, joined, p_value
from gente._base.html import page
from gente._fits.fit import ALPHA
from gente._report.document import FORMAT_VERSION, json_text
from gente._report.readable import readable
from gente._report.summary import TEMPLATES, Summary
from gente._sections.words import ANSWER
from gente._tables.layout import stacked


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) adjustment, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(1, stepped)[np.argsort(order)]


def _compared(summaries: Mapping[str, Summary]) -> pd.DataFrame:
    """An effect that the data do not measure is no finding, whatever its p-value."""
    tables = []
    for folder, summary in summaries.items():
        analysis = summary.analysis
        found = analysis.summary["headline"].assign(p_value=analysis.summary["p_values"])
        found["supported"] &= not analysis.is_void
        keys = {"outcome": analysis.study.fit.names.outcome, "folder": folder}
        tables.append(pd.DataFrame(keys, found.index).join(found))
    table = stacked(tables)
    return table.assign(adjusted_p_value=holm(table.p_value.where(table.supported, 1).to_numpy()))


class Comparison:
    """`summaries` are keyed by their outcomes' folders."""

    def __init__(self, summaries: Mapping[str, Summary]) -> None:
        self.summaries, self.table = summaries, _compared(summaries)
        first = next(iter(summaries.values())).analysis.study.words
        self.title = f"The effect of {first.treatment} on {len(summaries)} outcomes"
        self.block = Block(
            ANSWER,
            [*self._lines(), Line(rest="Each outcome's own report says what its answer assumes.")],
        )

    def _lines(self) -> Iterator[Line | Table]:
        rows, found = [], []
        for folder, own in self.table.groupby("folder", sort=False):
            analysis = readable(self.summaries[folder].analysis)
            words = analysis.study.words
            for row, shown in zip(
                own.itertuples(), analysis.summary["headline"].itertuples(), strict=True
            ):
                text = cells(shown._replace(supported=row.supported))
                p = p_value(row.adjusted_p_value) if row.supported else ""
                rows.append((words.measured, words.comparison(row.arm)[0], *text, p))
                found += [words.outcome] * (row.adjusted_p_value < ALPHA)
        allowance = f"Allowing for all {len(rows)} comparisons, the data show"
        yield Line(
            f"{allowance} an effect on {joined(list(dict.fromkeys(found)))}."
            if found
            else f"{allowance} no effect on any outcome."
        )
        yield Table(
            ("Outcome", "Effect of", "Estimate", "95% interval", "Adjusted p-value"), rows, 2
        )
        yield Line(
            rest="Each interval is for its own outcome alone. The p-values are adjusted by Holm's "
            "method, so that the chance of any false finding among them is at most 5%."
        )

    @property
    def text(self) -> str:
        return in_ascii("\n".join([self.title, "", *self.block.lines()]))

    def files(self, file: str) -> tuple[str, str]:
        """summary.json and report.html."""
        document = {"format_version": FORMAT_VERSION, "gente_version": __version__, "file": file}
        document |= {"kind": "outcomes", "adjustment": "holm", "outcomes": self.table}
        links = {quote(folder): one.title for folder, one in self.summaries.items()}
        html = page(TEMPLATES / "outcomes.html.j2", title=self.title, block=self.block, links=links)
        return json_text(document, {}), html
