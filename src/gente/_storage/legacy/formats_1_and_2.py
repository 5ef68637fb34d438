"""Formats 1 and 2, and the pickles of gente 0.1, as documents of format 3.

All three stored that release's objects under their class and field names. The names below are
therefore those of the files, and owe nothing to today's classes.
"""

from collections import namedtuple
from types import SimpleNamespace
from typing import Any

import numpy as np

from gente._base.schema import Document

_RECORDS = "Encoder Numeric Categorical PaperModel Ensemble Settings Model Location Path Ranked"
TYPES: dict[str, Any] = {
    **{
        name: type(name, (SimpleNamespace,), {})
        for name in (*_RECORDS.split(), "Shape", "Quantiles")
    },
    "Scale": namedtuple("Scale", "centre unit"),
    "Arms": namedtuple("Arms", "control treated"),
}
RESULTS = "ate_", "ate_se_", "no_effect_p_value_"


def _objects(packed: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Every value was a plain one, or a mapping from its type's name to its content."""
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind in ("array", "tensor"):
        return arrays[content]
    if kind in ("list", "tuple"):
        return [_objects(item, arrays) for item in content]
    fields = {key: _objects(item, arrays) for key, item in content.items()}
    return fields if kind == "dict" else TYPES[kind](**fields)


def _layers(weights: dict[str, Any]) -> Document:
    return {name: np.asarray(value) for name, value in weights.items()}


def _networks(path: Any) -> Document:
    return {"layers": _layers(path.weights), "blend": path.blend}


def _paper(model: Any) -> Document:
    return {
        "x_centre": model.centre,
        "x_unit": model.spread,
        "specification": model.ensemble.settings.specification,
        "first_frequency": model.ensemble.settings.first_frequency,
        "quadrature": "monte_carlo" if model.monte_carlo else "grid",
        "drawn_levels": np.asarray(model.ensemble.draws),
        "layers": _layers(model.ensemble.weights),
    }


def _adaptive(model: Any) -> Document:
    location, ranked, shape = model.location, model.location.ranked, model.shape
    if ranked is not None:
        ranked = _networks(ranked.path) | {"smeared": ranked.smeared, "share": ranked.share}
    if shape is not None:
        shape = _networks(shape.path) | {
            "rises": shape.family.rises,
            "exact": shape.exact,
            "whole_numbers": False,
            "latent_knots": np.empty(0),
            "outcome_knots": np.empty(0),
            "arm_rows": None,
        }
    return {
        "x_centre": location.x_scale.centre,
        "x_unit": location.x_scale.unit,
        "y_centre": location.y_scale.centre,
        "y_unit": location.y_scale.unit,
        "y_range": location.extent,
        "bounds": location.bounds,
        "two_valued": location.binary,
        "mean": _networks(location.outcome),
        "normal_scores": ranked,
        "propensity": _networks(location.assignment),
        "stack": None,
        "shifts": location.shifts,
        "shift_variances": location.shift_variance * (1 - np.eye(2)),
        "fold_shifts": None,
        "shape": shape,
    }


def _column(column: Any) -> Document:
    if type(column) is TYPES["Numeric"]:
        own = {"kind": "number", "fill": column.mean, "indicator": column.had_missing}
    else:
        own = {
            "kind": "category",
            "keys": column.keys,
            "labels": column.spellings,
            "shares": column.shares,
        }
    return {"name": column.name} | own


def _results(results: Document, location: Any) -> Document:
    """The average effect's interval was the normal one."""
    return {
        "ate": results["ate_"],
        "ate_se": results["ate_se_"],
        "degrees_of_freedom": None,
        "arm_variances": [],
        "arm_skews": [],
        "reach": float(np.ptp(location.extent)) if location.binary else None,
        "no_effect_p_value": results["no_effect_p_value_"],
    }


def _document(state: Document) -> Document:
    model, encoder, arms, n_used = state["fitted"]
    adaptive = type(model) is TYPES["Model"]
    return {
        "estimator": "AdaptiveGenTE" if adaptive else "GenTE",
        "parameters": state["parameters"],
        "covariates": {
            "given": encoder.names,
            "by_name": encoder.named,
            "columns": [_column(column) for column in encoder.columns],
            "set_aside": list(encoder.set_aside.items()),
            "reads_labels": True,
        },
        "arms": [arms.control, arms.treated],
        "rows_used": n_used,
        "law": _adaptive(model) if adaptive else _paper(model),
        "overlap": {"limits": [0.05, 0.95], "one_arm": []},
        "results": _results(state["results"], model.location) if adaptive else None,
    }


def to_format_3(header: Document, arrays: dict[str, np.ndarray]) -> Document:
    """Formats 1 and 2 differ only in that 1 cut its quantile curves before interpolation."""
    state = _objects(header["state"], arrays)
    if header["format_version"] == 1 and (shape := getattr(state["fitted"][0], "shape", None)):
        shape.exact = False
    return _document(state)


def pickled_fit(attributes: dict[str, Any]) -> Document:
    """Remove the fit from a pickled estimator's attributes, and return its document."""
    parts = [attributes.pop(name) for name in ("_model", "_encoder", "_arms", "n_used_")]
    results = {name: attributes.pop(name) for name in RESULTS if name in attributes}
    return _document({"fitted": parts, "parameters": {}, "results": results})


def pickled_rows(frame: Any) -> Document | None:
    """The training rows of such a pickle, from its `out_of_fold_`.

    The outcomes themselves were not kept, but a score gives its row's residual back, and that is
    all that averages, groups and targeting need.
    """
    if frame is None:
        return None
    d, e, effect = (frame[name].to_numpy() for name in ("treated", "propensity", "effect"))
    treated, control = d / e.clip(0.01, 0.99), ~d / (1 - e.clip(0.01, 0.99))
    inverse = treated / treated.mean() - control / control.mean()
    return {
        "index": frame.index,
        "used": np.ones(len(d), bool),
        "outcome": d * effect + (frame.score.to_numpy() - effect) / inverse,
        "arm": d.astype(int),
        "fold": frame.fold.to_numpy(),
        "propensity": e,
        "known": False,
        "means": np.stack([0 * effect, effect]),
        "weight": np.ones(len(d)),
        "cluster": np.arange(len(d)),
        "ranks": np.stack([frame["rank"]] * 2),
        "learnt": None,
        "notices": [],
    }
