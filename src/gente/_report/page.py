"""An analysis as `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.display import short
from gente._base.html import embedded, page
from gente._base.style import image
from gente._data.arms import Arms
from gente._estimators.analysis import ALPHA, Analysis
from gente._estimators.findings import Findings
from gente._report import curves, drawing


def _figures(analysis: Analysis) -> dict[str, Figure]:
    data, found, seen = analysis.data, analysis.inference, analysis.description
    outcome, propensity = data.names[0], analysis.effects.propensity[data.used.to_numpy()]
    figures = {}
    if data.encoder.columns:
        figures["groups"] = drawing.groups(found.predicted_groups, outcome)
        figures["targeting"] = drawing.targeting(found.highest_first, found.lowest_first, outcome)
        figures["effects"] = drawing.effects(seen.row_effects, outcome)
        figures["drivers"] = drawing.drivers(seen.drivers)
        figures["balance"] = drawing.balance(seen.balance)
        if propensity.nunique() > 1:
            figures["overlap"] = drawing.overlap(
                propensity.to_numpy(), data.d, data.arms, seen.overlap.limits
            )
    if seen.curves is not None:
        figures["arms"] = drawing.distributions(found.arm_masses, data.arms, outcome)
        figures["marginal"] = drawing.marginal_quantile_effects(found.quantile_effects, outcome)
        figures["quantiles"] = drawing.quantile_effects(seen.curves, outcome)
        figures["calibration"] = drawing.quantile_calibration(seen.quantile_coverage, data.arms)
    return figures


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


def _kind_figures(found: Findings) -> dict[str, Figure]:
    facts, drawn, data = found.facts, found.drawn, found.data
    outcome, figures = data.names[0], {}
    if found.kind == "dose":
        names = data.treatment_name, outcome
        figures["response"] = curves.dose_response(facts["dose_response"], facts["heap"], *names)
        figures["doses"] = curves.doses(drawn["doses"], facts["support"], names[0])
        figures["rows"] = curves.rows(drawn["curves"], *names)
        if facts["quantile_response"] is not None:
            figures["quantiles"] = curves.quantile_response(facts["quantile_response"], *names)
        return figures
    if found.kind == "arms":
        figures["averages"] = drawing.arm_effects(
            facts["average_effects"], facts["control"], outcome
        )
    else:
        figures["effects"] = drawing.effects(drawn["effects"], outcome)
    who = "population" if found.kind == "arms" else "compliers"
    for arm, masses in drawn["masses"].items():
        table, arms = facts["marginal_quantile_effects"], Arms([facts["control"], arm])
        figures[f"arms {arm}"] = drawing.distributions(masses, arms, outcome, who)
        figures[f"marginal {arm}"] = drawing.marginal_quantile_effects(
            table[table.arm == arm], outcome, who
        )
    return figures


def render(analysis: Analysis | Findings, summary: dict[str, Any]) -> str:
    own: dict[str, Any]
    if isinstance(analysis, Analysis):
        template, figures = "two_arms", _figures(analysis)
        own = {"found": analysis.inference, "seen": analysis.description}
    else:
        template, figures, own = analysis.kind, _kind_figures(analysis), {"found": analysis.facts}
    return page(
        Path(__file__).with_name("templates") / f"{template}.html.j2",
        title=f"The effect of {summary['treatment']} on {summary['outcome']}",
        s=summary,
        rejected={name: p_value < ALPHA for name, p_value in summary["tests"].items()},
        n=short,
        p=_p_value,
        percentiles=_percentiles,
        figures={name: embedded(image(one, dpi=150)) for name, one in figures.items()},
        **own,
    )
