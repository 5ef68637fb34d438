"""An analysis as `summary.json` and `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gente import __version__
from gente._base.html import embedded, page
from gente._base.style import image
from gente._data.columns import Numeric
from gente._estimators import diagnostics
from gente._estimators.analysis import Analysis
from gente._estimators.base import fitted
from gente._inference.scores import POOR_SHARE, poor_overlap
from gente._report import drawing

FORMAT_VERSION = 1


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def summarise(analysis: Analysis, effects: pd.DataFrame, names: dict[str, str]) -> dict[str, Any]:
    """`names` are those of the file, the outcome and the treatment."""
    model, adaptive, data = analysis.model, analysis.adaptive, analysis.data
    (lower, upper), slope = adaptive.ate_interval(), analysis.calibration
    curve = effects[data.used.to_numpy()].filter(regex=r"^effect_q\d+$").mean()
    return {
        "format_version": FORMAT_VERSION,
        "gente_version": __version__,
        **names,
        "estimator": type(model).__name__,
        "seed": model.random_state,
        "treated": data.arms.treated,
        "control": data.arms.control,
        "ate": adaptive.ate_,
        "ate_se": adaptive.ate_se_,
        "ate_lower": lower,
        "ate_upper": upper,
        "no_effect_p_value": adaptive.no_effect_p_value_,
        "mean_quantile_effects": {name.removeprefix("effect_"): v for name, v in curve.items()},
        "calibration_slope": _finite(slope.slope),
        "calibration_slope_se": _finite(slope.se),
        "n_rows": len(effects),
        "n_used": len(data.y),
        "n_treated": int(data.d.sum()),
        "n_poor_overlap": int(effects.poor_overlap.sum()),
        "covariates": [column.name for column in data.encoder.columns],
        "set_aside": data.encoder.set_aside,
    }


def _by_driver(
    analysis: Analysis, covariates: pd.DataFrame, moved: pd.Series
) -> dict[str, pd.DataFrame]:
    data = analysis.data
    numeric = {column.name for column in data.encoder.columns if isinstance(column, Numeric)}
    leading = moved[moved >= 0.2 * moved.max()].head(3).index
    return {
        name: diagnostics.group_effects(
            analysis.held_out,
            diagnostics.covariate_groups(covariates[name][data.used.to_numpy()], name in numeric),
        )
        for name in leading
    }


def render(
    analysis: Analysis, covariates: pd.DataFrame, effects: pd.DataFrame, summary: dict[str, Any]
) -> str:
    model, data, held_out, outcome = (
        analysis.model,
        analysis.data,
        analysis.held_out,
        summary["outcome"],
    )
    used, binary = effects[data.used.to_numpy()], len(np.unique(data.y)) == 2
    moved, groups = diagnostics.drivers(fitted(model), data.x), diagnostics.ranked_groups(held_out)
    balance = diagnostics.balance(data.encoder, data.x, data.d, used.propensity.to_numpy())
    coverage = diagnostics.quantile_coverage(held_out)
    figures = {
        "effects": drawing.effects(used.effect.to_numpy(), outcome),
        "groups": drawing.groups(groups, outcome),
        "drivers": drawing.drivers(moved),
        "overlap": drawing.overlap(used.propensity.to_numpy(), data.d, data.arms),
        "balance": drawing.balance(balance),
    }
    if not binary:
        rows = diagnostics.some_rows(data.x, 20_000)
        curves = fitted(model).quantile_effect(rows, drawing.CURVE_LEVELS)
        figures["quantiles"] = drawing.quantile_effects(curves, outcome)
        figures["calibration"] = drawing.quantile_calibration(coverage, data.arms)
    shares = effects.poor_overlap.mean(), poor_overlap(held_out.propensity.to_numpy()).mean()
    smaller_arm = min(data.d.sum(), (1 - data.d).sum())
    return page(
        Path(__file__).with_name("report.html.j2"),
        title=f"The effect of {summary['treatment']} on {outcome}",
        s=summary,
        n=diagnostics.short,
        z=diagnostics.Z,
        binary=binary,
        figures={name: embedded(image(figure, dpi=150)) for name, figure in figures.items()},
        raw_gap=data.y[data.d == 1].mean() - data.y[data.d == 0].mean(),
        groups=groups,
        calibration=analysis.calibration,
        by_driver=_by_driver(analysis, covariates, moved),
        poor_overlap=max(shares) > POOR_SHARE,
        rare_arm=smaller_arm < 0.1 * len(data.d),
        unbalanced=list(balance.index[balance.after > 0.1]),
        quantile_gap=abs(coverage.sub(coverage.index.to_series(), axis=0)).max(axis=None),
        quantile_allowance=0.02 + 1.5 / np.sqrt(smaller_arm),  # three SEs of a share, and a little
    )
