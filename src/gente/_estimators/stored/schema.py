"""A fit as the document of the present format, and back.

Every key is spelt out in both directions, so that classes and fields can be renamed freely.
"""

from typing import Any

import numpy as np

from gente._data.arms import Arms
from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._estimators.fits import AdaptiveFit, Fit
from gente._estimators.stored import laws
from gente._estimators.stored.container import Document
from gente._inference.estimates import Estimate
from gente._inference.overlap import OneArm, Overlap
from gente._learners.paper.model import PaperModel


def _write_column(column: Numeric | Categorical) -> Document:
    if isinstance(column, Numeric):
        own = {"kind": "number", "fill": column.mean, "indicator": column.had_missing}
        own |= {"kind": "time", "day_first": column.day_first} if isinstance(column, Time) else {}
    else:
        own = {
            "kind": "category",
            "keys": column.keys,
            "labels": column.spellings,
            "shares": column.shares,
        }
    return {"name": column.name} | own


def _read_column(column: Document) -> Numeric | Categorical:
    if column["kind"] == "number":
        return Numeric(column["name"], column["fill"], column["indicator"])
    if column["kind"] == "time":
        return Time(column["name"], column["fill"], column["indicator"], column["day_first"])
    return Categorical(column["name"], column["keys"], column["labels"], column["shares"])


def _write_covariates(encoder: Encoder) -> Document:
    return {
        "given": encoder.names,
        "by_name": encoder.named,
        "columns": [_write_column(column) for column in encoder.columns],
        "set_aside": list(encoder.set_aside.items()),
        "reads_labels": encoder.reads_labels,
    }


def _read_covariates(covariates: Document) -> Encoder:
    return Encoder(
        names=covariates["given"],
        named=covariates["by_name"],
        columns=[_read_column(column) for column in covariates["columns"]],
        set_aside=dict(covariates["set_aside"]),
        reads_labels=covariates["reads_labels"],
    )


def _write_parameters(parameters: dict[str, Any]) -> Document:
    drawn = isinstance(parameters["random_state"], np.random.RandomState | np.random.Generator)
    state = None if drawn else parameters["random_state"]
    return parameters | {"device": str(parameters["device"]), "random_state": state}


def _write_overlap(overlap: Overlap) -> Document:
    groups = [(group.column, group.low, group.high, group.arm) for group in overlap.one_arm]
    return {"limits": overlap.limits, "one_arm": np.array(groups, dtype=float).reshape(-1, 4)}


def _read_overlap(overlap: Document) -> Overlap:
    groups = [OneArm(int(j), low, high, int(arm)) for j, low, high, arm in overlap["one_arm"]]
    return Overlap(tuple(overlap["limits"]), groups)


def _unless_infinite(value: float) -> float | None:
    return None if np.isinf(value) else value


def _write_results(fit: AdaptiveFit) -> Document:
    return {
        "ate": fit.average.value,
        "ate_se": fit.average.se,
        "degrees_of_freedom": _unless_infinite(fit.average.degrees_of_freedom),
        "arm_variances": fit.average.arm_variances,
        "arm_skews": fit.average.arm_skews,
        "reach": _unless_infinite(fit.reach),
        "no_effect_p_value": fit.no_effect_p_value(),
    }


def _read_results(results: Document) -> dict[str, Any]:
    freedom, reach = (results[key] for key in ("degrees_of_freedom", "reach"))
    average = Estimate(
        value=results["ate"],
        se=results["ate_se"],
        degrees_of_freedom=np.inf if freedom is None else freedom,
        arm_variances=tuple(results["arm_variances"]),
        arm_skews=tuple(results["arm_skews"]),
    )
    return {
        "average": average,
        "reach": np.inf if reach is None else reach,
        "saved_p_value": results["no_effect_p_value"],
    }


def write_fit(fit: Fit, parameters: dict[str, Any]) -> Document:
    document = {
        "parameters": _write_parameters(parameters),
        "covariates": _write_covariates(fit.encoder),
        "arms": [fit.arms.control, fit.arms.treated],
        "rows_used": fit.n_used,
        "overlap": _write_overlap(fit.overlap),
    }
    if isinstance(fit, AdaptiveFit):
        law, results = laws.write_adaptive(fit.law), _write_results(fit)
        return document | {"estimator": "AdaptiveGenTE", "law": law, "results": results}
    assert isinstance(fit.law, PaperModel)
    return document | {"estimator": "GenTE", "law": laws.write_paper(fit.law)}


def read_fit(document: Document) -> Fit:
    common: dict[str, Any] = {
        "encoder": _read_covariates(document["covariates"]),
        "arms": Arms(*document["arms"]),
        "n_used": document["rows_used"],
        "overlap": _read_overlap(document["overlap"]),
        "notices": [],  # they can quote a row's values, so they go with the rows
    }
    if document["estimator"] == "AdaptiveGenTE":
        law, results = laws.read_adaptive(document["law"]), _read_results(document["results"])
        fit: Fit = AdaptiveFit(law, **common, **results, population=None)
    else:
        fit = Fit(laws.read_paper(document["law"]), **common)
    # Parts that do not fit together should fail here, not in the middle of a prediction.
    x = np.zeros((1, fit.encoder.width))
    fit.quantile_effect(x, np.array([0.5]))
    fit.overlap.poor(x, fit.propensity(x))
    return fit
