"""An analysis as `report.html`: its summary, and then a template for each further section."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gente import __version__
from gente._analysis.analysis import Analysis
from gente._analysis.effects import ALPHA
from gente._analysis.study import Study, layout_of
from gente._base import display
from gente._base.html import embedded, page
from gente._base.notices import Consequence
from gente._base.style import svg
from gente._data.context import Context
from gente._inference.ratios import WEAK_F
from gente._inference.scores import MOST_EXTRAPOLATED
from gente._report import blocks, trust
from gente._report.drawing import SMALL_GAP
from gente._report.figures import DRAWERS, Figures
from gente._report.limits import with_readable_limits
from gente._report.names import Names
from gente._report.summary import TEMPLATES, Summary

# Once a notice voids the estimates, these sections still help to see why.
_DESPITE_A_FAULT = "diagnostics", "dose_response"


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
        "lacks_overlap": trust.is_extrapolated(analysis)
        or any(one.consequence <= Consequence.EXTRAPOLATED for one in grave),
        "choice_matters": choice_matters,
        "void": trust.is_void(analysis),
        "extrapolated": trust.is_extrapolated(analysis),
    }


def _design(study: Study) -> Context:
    """A pickle of an earlier release has its clusters and weights, but not their names."""
    names, rows = study.fit.context, study.rows
    is_clustered = rows.given_cluster.max() + 1 < len(rows.y)
    return names._replace(
        cluster=names.cluster or ("group" if is_clustered else None),
        weights=names.weights or ("sampling weights" if np.ptp(rows.sampling.weight) else None),
    )


def _figures(analysis: Analysis, sections: list[str], names: Names) -> dict[str, str]:
    figures: Figures = {}
    for name in filter(DRAWERS.__contains__, [*analysis.leading, *sections]):
        figures |= DRAWERS[name](analysis.summary | analysis.details, analysis.study, names)
    return {name: embedded(svg(figure), "svg+xml") for name, figure in figures.items()}


def render(analysis: Analysis, estimator: str, file: str | None = None) -> str:
    """`estimator` names the class that gave each row's effects. Only the command has a `file`."""
    analysis = with_readable_limits(analysis)
    study, summary = analysis.study, Summary(analysis)
    fit, names, is_void = study.fit, Names(study.fit, study.on), trust.is_void(analysis)
    sections = [name for name in analysis.further if not is_void or name in _DESPITE_A_FAULT]
    return page(
        TEMPLATES / "report.html.j2",
        title=summary.title,
        summary=summary,
        sections=sections,
        figures=_figures(analysis, sections, names),
        s=analysis.summary,
        found=analysis.details,
        notes=trust.closing_notes(analysis),
        **_verdicts(analysis),
        kind=layout_of(fit),
        names=names,
        design=_design(study),
        randomised=trust.is_randomised(fit),
        covariates=[column.name for column in fit.encoder.columns],
        largest_dose=study.rows.treatment.max(),
        n_used=fit.n_used,
        clusters=int(study.rows.given_cluster.max() + 1),
        some_left_out=not study.rows.used.all(),
        made={"by": estimator, "version": __version__, "seed": study.rows.seed, "file": file},
        most_extrapolated=MOST_EXTRAPOLATED,
        weak_f=WEAK_F,
        alpha=ALPHA,
        small_gap=SMALL_GAP,
        cells=blocks.cells,
        with_interval=blocks.with_interval,
        sign=blocks.sign,
        shown=display.shown,
        n=display.short,
        joined=display.joined,
        rounded=display.rounded,
        percent=display.percent,
        p=display.p_value,
        percentiles=_percentiles,
    )
