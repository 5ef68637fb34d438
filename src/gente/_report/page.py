"""An analysis as `report.html`. Each section has a template, and may have figures."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._analysis.analysis import Analysis
from gente._analysis.effects import ALPHA
from gente._base.display import short
from gente._base.html import embedded, page
from gente._base.schema import Document
from gente._base.style import image
from gente._data.arms import Arms
from gente._data.training import Training
from gente._report import curves, drawing

Figures = dict[str, Figure]
_DRAWN: dict[str, Callable[[Document, Training], Figures]] = {}


def _draws(function: Callable[[Document, Training], Figures]) -> None:
    """The function draws the figures of the section that it is named after."""
    _DRAWN[function.__name__.lstrip("_")] = function


@_draws
def _heterogeneity(found: Document, data: Training) -> Figures:
    if not data.encoder.columns:
        return {}
    outcome, orders = data.outcome_name, (found["targeting"], found["targeting_lowest_first"])
    return {
        "groups": drawing.groups(found["predicted_groups"], outcome),
        "targeting": drawing.targeting(*orders, outcome),
        "effects": drawing.effects(found["effects"], outcome),
        "importance": drawing.importance(found["importance"]),
    }


@_draws
def _complier_heterogeneity(found: Document, data: Training) -> Figures:
    return {"effects": drawing.effects(found["effects"], data.outcome_name)}


@_draws
def _quantile_effects(found: Document, data: Training) -> Figures:
    who, figures = "compliers" if data.kind == "instrument" else "population", {}
    for arm, shares in found.get("shares", {}).items():
        table, arms = found["qte"], Arms([data.treatment.levels.control, arm])
        figures[f"arms {arm}"] = drawing.distributions(shares, arms, data.outcome_name, who)
        figures[f"marginal {arm}"] = drawing.marginal_quantile_effects(
            table[table.arm == arm], data.outcome_name, who
        )
    return figures


@_draws
def _conditional_quantile_effects(found: Document, data: Training) -> Figures:
    if "curves" not in found:
        return {}
    return {"quantiles": drawing.quantile_effects(found["curves"], data.outcome_name)}


@_draws
def _diagnostics(found: Document, data: Training) -> Figures:
    figures, arms, d = {}, data.treatment.levels, data.treatment.values
    if data.encoder.columns:
        figures["balance"] = drawing.balance(found["balance"])
        if np.ptp(found["propensity"]):
            figures["overlap"] = drawing.overlap(found["propensity"], d, arms, found["limits"])
    if found["coverage"] is not None:
        figures["calibration"] = drawing.quantile_calibration(found["coverage"], arms)
    return figures


@_draws
def _arm_effects(found: Document, data: Training) -> Figures:
    table, control = found["average_effects"], found["control"]
    return {"averages": drawing.arm_effects(table, control, data.outcome_name)}


@_draws
def _dose_response(found: Document, data: Training) -> Figures:
    names = data.treatment.name, data.outcome_name
    return {
        "response": curves.dose_response(found["dose_response"], found["bins"], *names),
        "doses": curves.doses(data.treatment.values, found["support"], data.treatment.name),
    }


@_draws
def _dose_curves(found: Document, data: Training) -> Figures:
    return {"rows": curves.rows(found["curves"], data.treatment.name, data.outcome_name)}


@_draws
def _dose_quantiles(found: Document, data: Training) -> Figures:
    if (table := found["quantile_response"]) is None:
        return {}
    return {"quantiles": curves.quantile_response(table, data.treatment.name, data.outcome_name)}


def _p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _percentiles(levels: pd.Series) -> str:
    """As in "10th to 25th and 90th percentiles". The index counts the levels that were tried."""
    runs = levels.groupby(levels.index - np.arange(len(levels)))
    spans = [
        " to ".join(dict.fromkeys(f"{100 * q:.0f}th" for q in (run.min(), run.max())))
        for _, run in runs
    ]
    joined = " and ".join(filter(None, [", ".join(spans[:-1]), spans[-1]]))
    return f"{joined} percentile{'s' * (len(levels) > 1)}"


def render(analysis: Analysis, summary: Document) -> str:
    figures: Figures = {}
    details: Document = {}
    for name, section in analysis.sections.items():
        details |= section.details
        if name in _DRAWN:
            figures |= _DRAWN[name](section.summary | section.details, analysis.data)
    return page(
        Path(__file__).with_name("templates") / "report.html.j2",
        title=f"The effect of {summary['treatment']} on {summary['outcome']}",
        kind=summary.get("kind", "two arms"),
        sections=list(analysis.sections),
        s=summary,
        found=details,
        rejected={name: p_value < ALPHA for name, p_value in summary["tests"].items()},
        n=short,
        p=_p_value,
        percentiles=_percentiles,
        figures={name: embedded(image(one, dpi=150)) for name, one in figures.items()},
    )
