"""A fit as the document of the present format, and back.

Every key is spelt out in both directions, so that classes and fields can be renamed freely.
"""

from typing import Any

import numpy as np

from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._data.training import Arms
from gente._estimators.fits import AdaptiveFit, Fit, Rows
from gente._estimators.stored import laws
from gente._estimators.stored.container import Document
from gente._inference.scores import CrossFit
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


def write_fit(fit: Fit, parameters: dict[str, Any]) -> Document:
    document = {
        "parameters": _write_parameters(parameters),
        "covariates": _write_covariates(fit.encoder),
        "arms": [fit.arms.control, fit.arms.treated],
        "rows_used": fit.n_used,
    }
    if isinstance(fit, AdaptiveFit):
        law, results = laws.write_adaptive(fit.law), fit.all_results()
        return document | {"estimator": "AdaptiveGenTE", "law": law, "results": results}
    assert isinstance(fit.law, PaperModel)
    return document | {"estimator": "GenTE", "law": laws.write_paper(fit.law)}


def read_fit(document: Document) -> Fit:
    encoder = _read_covariates(document["covariates"])
    common = encoder, Arms(*document["arms"]), document["rows_used"]
    if document["estimator"] == "AdaptiveGenTE":
        fit: Fit = AdaptiveFit(
            laws.read_adaptive(document["law"]), *common, None, document["results"]
        )
    else:
        fit = Fit(laws.read_paper(document["law"]), *common)
    # Parts that do not fit together should fail here, not in the middle of a prediction.
    fit.quantile_effect(np.zeros((1, encoder.width)), np.array([0.5]))
    return fit


def write_rows(fit: Fit) -> Document | None:
    """The training rows, which a pickle keeps and a model's file does not."""
    if not isinstance(fit, AdaptiveFit) or fit.rows is None:
        return None
    crossed = fit.rows.crossed
    return {
        "index": fit.rows.index,
        "outcome": crossed.y,
        "arm": crossed.d,
        "fold": crossed.fold,
        "propensity": crossed.propensity,
        "means": crossed.means,
        "ranks": fit.rows.ranks,
    }


def read_rows(rows: Document | None, fit: Fit) -> None:
    if rows is not None and isinstance(fit, AdaptiveFit):
        crossed = CrossFit(
            y=rows["outcome"],
            d=rows["arm"],
            fold=rows["fold"],
            propensity=rows["propensity"],
            means=rows["means"],
        )
        fit.rows = Rows(rows["index"], crossed, lambda: rows["ranks"])
