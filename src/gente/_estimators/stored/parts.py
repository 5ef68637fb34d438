"""The parts that several kinds of model have in their documents."""

import numpy as np

from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._estimators.stored.container import Document
from gente._inference.estimates import Estimate
from gente._inference.overlap import OneArm, Overlap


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


def write_covariates(encoder: Encoder) -> Document:
    return {
        "given": encoder.names,
        "by_name": encoder.named,
        "columns": [_write_column(column) for column in encoder.columns],
        "set_aside": list(encoder.set_aside.items()),
        "reads_labels": encoder.reads_labels,
    }


def read_covariates(covariates: Document) -> Encoder:
    return Encoder(
        names=covariates["given"],
        named=covariates["by_name"],
        columns=[_read_column(column) for column in covariates["columns"]],
        set_aside=dict(covariates["set_aside"]),
        reads_labels=covariates["reads_labels"],
    )


def write_overlap(overlap: Overlap) -> Document:
    groups = [(group.column, group.low, group.high, group.arm) for group in overlap.one_arm]
    return {"limits": overlap.limits, "one_arm": np.array(groups, dtype=float).reshape(-1, 4)}


def read_overlap(overlap: Document) -> Overlap:
    groups = [OneArm(int(j), low, high, int(arm)) for j, low, high, arm in overlap["one_arm"]]
    return Overlap(tuple(overlap["limits"]), groups)


def write_limit(value: float) -> float | None:
    """JSON has no infinity."""
    return None if np.isinf(value) else value


def read_limit(value: float | None) -> float:
    return np.inf if value is None else value


def write_estimate(found: Estimate) -> Document:
    return {
        "ate": found.value,
        "ate_se": found.se,
        "degrees_of_freedom": write_limit(found.degrees_of_freedom),
        "arm_variances": found.arm_variances,
        "arm_skews": found.arm_skews,
    }


def read_estimate(found: Document) -> Estimate:
    return Estimate(
        value=found["ate"],
        se=found["ate_se"],
        degrees_of_freedom=read_limit(found["degrees_of_freedom"]),
        arm_variances=tuple(found["arm_variances"]),
        arm_skews=tuple(found["arm_skews"]),
    )
