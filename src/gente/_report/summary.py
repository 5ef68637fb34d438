"""An analysis as `summary.json`."""

import json
import math
from typing import Any

import pandas as pd

from gente import __version__
from gente._estimators.analysis import Analysis
from gente._estimators.findings import Findings

FORMAT_VERSION = 1


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.drop(columns="arm", errors="ignore").to_dict("records")


def _framed(
    analysis: Analysis | Findings, given: dict[str, Any], own: dict[str, Any], notices: list[str]
) -> dict[str, Any]:
    """With the keys that every kind of treatment has."""
    data, effects = analysis.data, analysis.effects
    return {
        "format_version": FORMAT_VERSION,
        "gente_version": __version__,
        **given,
        "outcome": data.names[0],
        "treatment": data.treatment_name,
        "estimator": type(analysis.model).__name__,
        "seed": analysis.model.random_state,
        **own,
        "n_rows": len(effects),
        "n_used": len(data.y),
        "n_clusters": None if data.cluster is None else int(data.cluster.max() + 1),
        "n_poor_overlap": int(effects.poor_overlap.sum()),
        "covariates": [column.name for column in data.encoder.columns],
        "set_aside": data.encoder.set_aside,
        "notices": notices,
    }


def _two_arms(analysis: Analysis) -> dict[str, Any]:
    data, found = analysis.data, analysis.inference
    average, quantiles = found.averages.loc["all"], found.quantile_effects
    return {
        "treated": data.arms.treated,
        "control": data.arms.control,
        "ate": average.estimate,
        "ate_se": average.se,
        "ate_lower": average.lower,
        "ate_upper": average.upper,
        "average_effects": found.averages.to_dict("index"),
        "no_effect_p_value": found.p_values["no_effect"],
        "tests": found.p_values.to_dict(),
        "robustness_value": found.robustness_value,
        "predicted_groups": _records(found.predicted_groups),
        "covariate_groups": {name: _records(table) for name, table in found.by_covariate.items()},
        "targeting": _records(found.highest_first),
        "targeting_lowest_first": _records(found.lowest_first),
        "mean_quantile_effects": analysis.description.mean_quantile_effects,
        "marginal_quantile_effects": None if quantiles is None else _records(quantiles),
        "variation": analysis.description.variation,
        "if_ranks_kept": analysis.description.if_ranks_kept,
        "randomization_p_value": found.randomization_p_value,
        "calibration_slope": found.calibration.estimate,
        "calibration_slope_se": found.calibration.se,
        "n_treated": int(data.d.sum()),
    }


def summarise(
    analysis: Analysis | Findings, given: dict[str, Any], notices: list[str]
) -> dict[str, Any]:
    """`given` is what the command was told: the file's name, and the design's options."""
    if isinstance(analysis, Analysis):
        return _framed(analysis, given, _two_arms(analysis), notices)
    facts = {
        key: value.to_dict("records") if isinstance(value, pd.DataFrame) else value
        for key, value in analysis.facts.items()
    }
    return _framed(analysis, given, {"kind": analysis.kind} | facts, notices)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(summary: dict[str, Any]) -> str:
    """JSON has no NaN and no infinity, so they are null."""
    return json.dumps(_finite(summary), indent=1, allow_nan=False) + "\n"
