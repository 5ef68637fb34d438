"""Format 3, of gente 0.2, as a document of format 4."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gente._base.schema import Document
from gente._inference.estimates import Estimate
from gente._inference.overlap import Gap, Overlap
from gente._inference.ratios import Ratio
from gente._kinds.dose.model import Correction
from gente._kinds.dose.scale import DoseScale


def _estimate(old: Document) -> Document:
    unchecked = {"supported": True, "cause": None}
    return old | unchecked | {"form": "mean", "estimate": old["ate"], "se": old["ate_se"]}


def _adaptive(law: Document) -> Document:
    return law | {"learner": "adaptive" if law["stack"] else "adaptive 0.1"}


def _covariates(old: Document) -> Document:
    columns = [column | {"range": None} for column in old["columns"]]
    if not old["reads_labels"]:
        return old | {"reads": "codes", "columns": columns}
    kinds = {"number": "number", "category": "category 0.1"}
    columns = [column | {"kind": kinds[column["kind"]]} for column in columns]
    return old | {"reads": "labels", "columns": columns}


def _overlap(old: Document) -> Document:
    """A group was stored by the one arm that it had, and of several arms, in that arm's list."""
    if each := (old.get("results") or {}).get("overlaps"):
        limits = [one["limits"][0] for one in each]
        gaps = [[*group[:3], arm] for arm, one in enumerate(each) for group in one["one_arm"]]
    else:
        limits = [1 - old["overlap"]["limits"][1], old["overlap"]["limits"][0]]
        gaps = [[*group[:3], 1 - group[3]] for group in old["overlap"]["one_arm"]]
    return {"limits": limits, "gaps": gaps}


def _paper(law: Document, results: None) -> Document:
    return {"kind": "predictions", "model": law | {"learner": "paper"}, "averages": []}


def _arms(law: Document, results: Document) -> Document:
    return {
        "kind": "arms" if law["stack"] else "arms 0.1",
        "model": _adaptive(law),
        "averages": [_estimate(one) for one in results.get("averages", [results])],
        "lower_is_better": results.get("lower_is_better", False),
    }


def _dose(law: Document, results: Document) -> Document:
    outcome = law["outcome"]
    scale = {key: outcome[key][:-2] for key in ("x_centre", "x_unit")}
    model = {
        "outcome": _adaptive(outcome),
        "bins": scale | {"learner": "adaptive propensity", "propensity": law["ranges"]},
        "point_mass": law["heap"],
        "dose_scale": DoseScale()._asdict(),
        "dose_sd": abs(outcome["x_unit"][-2]),
        "correction": Correction()._asdict(),
    }
    bins = {"point_mass": law["heap"], "levels": np.empty(0)}
    return bins | {"kind": "dose", "model": model, "averages": [_estimate(results)]}


def _instrument(law: Document, results: Document) -> Document:
    top, bottom = _estimate(results["on_outcome"]), _estimate(results["on_treatment"])
    first_stage = Estimate(bottom["estimate"], bottom["se"])
    model = {
        "first_stage": _adaptive(law["uptake"]),
        "outcome": _adaptive(law["outcome"]),
        "deviation": _adaptive(law["departure"]),
        "late": law["average"],
        "share": law["share"],
        "f_statistic": Ratio(first_stage, first_stage, 0).f_statistic,
    }
    late = results | {"form": "ratio", "numerator": top, "denominator": bottom}
    return {"kind": "instrument", "model": model, "averages": [late]}


_KINDS: dict[str, Callable[[Document, Any], Document]] = {
    "GenTE": _paper,
    "AdaptiveGenTE": _arms,
    "DoseGenTE": _dose,
    "ComplierGenTE": _instrument,
}


def _two_arm_rows(old: Document, law: Document) -> Document:
    """Two arms kept their nuisance estimates, and the covariates in standard units alone."""
    e, learnt = old["propensity"], old["learnt"]
    if learnt and law["stack"]:
        x = law["x_centre"] + np.nan_to_num(law["x_unit"], posinf=0) * learnt["covariates"]
    else:  # see `models.Fit01`
        x = np.column_stack([*old["means"], e, old["ranks"][0]])
    return {
        "covariates": x,
        "treatment": old["arm"],
        "known_propensities": np.stack([1 - e, e]) if old["known"] else None,
        "possible": np.stack([e < 1, e > 0]),
        "seed": learnt["seed"] if learnt else 0,
    }


def _rows(old: Document, law: Document, overlap: Document) -> Document:
    old = old | {"site": None, "given_cluster": old["cluster"]}
    old["small_site_columns"] = np.empty(0, int)
    if "learnt" in old:
        return old | {"assignment": old["arm"]} | _two_arm_rows(old, law)
    gaps = [Gap(int(j), low, high, int(arm)) for j, low, high, arm in overlap["gaps"]]
    possible = Overlap(overlap["limits"], gaps).possible(old["covariates"])
    new = {"assignment": old["arm"], "known_propensities": old["chances"], "possible": possible}
    return old | new


def to_format_4(old: Document) -> Document:
    law, results = old["law"], old.get("results")
    overlap = _overlap(old) if "overlap" in old else {"limits": [], "gaps": []}
    new = old | (results or {}) | _KINDS[old["estimator"]](law, results)
    return new | {
        "covariates": _covariates(old["covariates"]),
        "largest_effect": new.get("reach"),
        "overlap": overlap,
        "rows": old["rows"] and _rows(old["rows"], law, overlap),
    }
