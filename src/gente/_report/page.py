"""An analysis as `report.html`: its summary, and then a template for each further section."""

import math
import re
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from gente import __version__
from gente._base import blocks, display
from gente._base.html import embedded, page
from gente._base.notices import Consequence
from gente._base.style import svg
from gente._data.role_names import RoleNames
from gente._fits.fit import ALPHA
from gente._inference.ratios import WEAK_F
from gente._inference.weights import MOST_EXTRAPOLATED
from gente._report import trust
from gente._report.readable import readable
from gente._report.summary import TEMPLATES, Summary
from gente._sections.figures import SMALL_GAP
from gente._sections.shared import SHARED_TEMPLATES
from gente._sections.study import Analysis, Figures, Study

_LONG = 6  # main headings


def _percentiles(levels: pd.Series) -> str:
    """As in "10th to 25th and 90th percentiles". The index counts the levels that were tried."""
    runs = levels.groupby(levels.index - np.arange(len(levels)))
    spans = [
        " to ".join(dict.fromkeys(f"{100 * q:.0f}th" for q in (run.min(), run.max())))
        for _, run in runs
    ]
    return f"{display.joined(spans)} percentile{'s' * (len(levels) > 1)}"


def _verdicts(analysis: Analysis) -> dict[str, Any]:
    """What one section must know of the others' findings, so as not to seem to deny them."""
    found, qte = analysis.summary, analysis.details.get("qte")
    value = found["policy"]["value"].itertuples() if found["policy"] else ()
    choice_matters = any(row.against == "random" and blocks.sign(row) > 0 for row in value)
    grave = trust.grave_notices(analysis)
    averages = found["comparisons" if "comparisons" in found else "headline"]
    return {
        "rejected": {name: p_value < ALPHA for name, p_value in found["tests"].items()},
        "untested": [name for name, p_value in found["tests"].items() if math.isnan(p_value)],
        "average_moves": any(map(blocks.sign, averages.itertuples())),
        "percentiles_move": qte is not None
        and bool((qte.supported & ((qte.band_lower > 0) | (qte.band_upper < 0))).any()),
        "groups_differ": choice_matters
        or any(p_value < ALPHA for p_value in found["same_for_all_groups"].values()),
        "lacks_overlap": analysis.is_extrapolated
        or any(one.consequence <= Consequence.EXTRAPOLATED for one in grave),
        "choice_matters": choice_matters,
        "void": analysis.is_void,
        "extrapolated": analysis.is_extrapolated,
    }


def _design(study: Study) -> RoleNames:
    """A pickle of an earlier release has its clusters and weights, but not their names."""
    names, rows = study.fit.names, study.rows
    is_clustered = rows.given_cluster.max() + 1 < len(rows.fold)
    return names._replace(
        cluster=names.cluster or ("group" if is_clustered else None),
        weights=names.weights or ("sampling weights" if np.ptp(rows.sampling.weight) else None),
    )


def _figures(analysis: Analysis, further: list[str]) -> dict[str, str]:
    found, figures = analysis.summary | analysis.details, Figures()
    for section in [*analysis.leading.values(), *map(analysis.further.__getitem__, further)]:
        figures |= section.draw(found, analysis.study) if section.draw else {}
    return {name: embedded(svg(figure), "svg+xml") for name, figure in figures.items()}


def _with_contents(html: str) -> str:
    """Give each main heading an anchor, and a long page a list of them below its answer."""
    titles = list[str]()

    def anchored(heading: re.Match[str]) -> str:
        titles.append(heading[1])
        return f'<h2 id="part-{len(titles)}">{heading[1]}</h2>'

    html = re.sub(r"<h2>(.*?)</h2>", anchored, html)
    links = [f'<a href="#part-{i}">{title}</a>' for i, title in enumerate(titles, start=1)]
    contents = f"<b>Contents.</b> {' '.join(links[1:])}" if len(titles) >= _LONG else ""
    return html.replace("<nav></nav>", f'<nav class="note">{contents}</nav>')


def render(
    analysis: Analysis, estimator: str, file: str | None = None, is_exported: bool = False
) -> str:
    """`estimator` names the class that gave each row's effects. Only the command has a `file`."""
    study, summary, analysis = analysis.study, Summary(analysis), readable(analysis)
    fit, words, is_void = study.fit, study.words, analysis.is_void
    sections = [name for name, one in analysis.further.items() if not is_void or one.is_diagnostic]
    html = page(
        TEMPLATES / "report.html.j2",
        [*study.templates, SHARED_TEMPLATES],
        title=summary.title,
        summary=summary,
        sections=sections,
        figures=_figures(analysis, sections),
        s=analysis.summary,
        found=analysis.details,
        notes=trust.closing_notes(analysis),
        **_verdicts(analysis),
        words=words,
        design=_design(study),
        randomised=fit.is_randomised,
        covariates=[column.name for column in fit.encoder.columns],
        n_used=len(study.rows.fold),
        clusters=int(study.rows.given_cluster.max() + 1),
        some_left_out=not study.rows.used.all(),
        made={"by": estimator, "version": __version__, "seed": study.rows.seed, "file": file},
        is_exported=is_exported,
        most_extrapolated=MOST_EXTRAPOLATED,
        weak_f=WEAK_F,
        alpha=ALPHA,
        small_gap=SMALL_GAP,
        cells=blocks.cells,
        with_interval=blocks.with_interval,
        number=count(1).__next__,
        sign=blocks.sign,
        shown=display.shown,
        n=display.short,
        joined=display.joined,
        rounded=display.rounded,
        percent=display.percent,
        p=display.p_value,
        percentiles=_percentiles,
    )
    return _with_contents(html)
