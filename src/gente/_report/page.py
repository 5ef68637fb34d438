"""An analysis as `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.display import short
from gente._base.html import embedded, page
from gente._base.style import image
from gente._estimators.analysis import ALPHA, Analysis
from gente._report import drawing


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


def render(analysis: Analysis, summary: dict[str, Any]) -> str:
    return page(
        Path(__file__).with_name("report.html.j2"),
        title=f"The effect of {summary['treatment']} on {summary['outcome']}",
        s=summary,
        found=analysis.inference,
        seen=analysis.description,
        rejected=(analysis.inference.p_values < ALPHA).to_dict(),
        n=short,
        p=_p_value,
        percentiles=_percentiles,
        figures={name: embedded(image(one, dpi=150)) for name, one in _figures(analysis).items()},
    )
