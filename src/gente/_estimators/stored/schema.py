"""A fit as the document of the present format, and back.

Every key is spelt out in both directions, so that classes and fields can be renamed freely.
"""

from typing import Any

import numpy as np

from gente._data.arms import Arms
from gente._data.doses import Ranges
from gente._estimators.fits import AdaptiveFit, Fit, Fitted
from gente._estimators.kinds.arms import ArmsFit
from gente._estimators.kinds.compliers import ComplierFit
from gente._estimators.kinds.dose import DoseFit
from gente._estimators.stored import laws, parts
from gente._estimators.stored.container import Document
from gente._inference.compliers import Ratio
from gente._inference.overlap import Scarcity
from gente._learners.paper.model import PaperModel

_MEDIAN = np.array([0.5])


def _write_parameters(parameters: dict[str, Any]) -> Document:
    drawn = isinstance(parameters["random_state"], np.random.RandomState | np.random.Generator)
    state = None if drawn else parameters["random_state"]
    return parameters | {"device": str(parameters["device"]), "random_state": state}


def _write_adaptive(fit: AdaptiveFit) -> Document:
    results: Document = {
        "reach": parts.write_limit(fit.reach),
        "no_effect_p_value": fit.no_effect_p_value(),
    }
    if isinstance(fit, ArmsFit):
        results |= {
            "averages": list(map(parts.write_estimate, fit.averages)),
            "overlaps": list(map(parts.write_overlap, fit.scarcity.arms)),
            "lower_is_better": fit.lower_is_better,
        }
    else:
        results |= parts.write_estimate(fit.averages[0])
    return {"estimator": "AdaptiveGenTE", "law": laws.write_adaptive(fit.law), "results": results}


def _read_adaptive(document: Document, common: dict[str, Any]) -> AdaptiveFit:
    results = document["results"]
    common = common | {
        "law": laws.read_adaptive(document["law"]),
        "reach": parts.read_limit(results["reach"]),
        "saved_p_value": results["no_effect_p_value"],
    }
    if len(document["arms"]) == 2:
        return AdaptiveFit(**common, averages=[parts.read_estimate(results)])
    return ArmsFit(
        **common,
        averages=list(map(parts.read_estimate, results["averages"])),
        scarcity=Scarcity(list(map(parts.read_overlap, results["overlaps"]))),
        lower_is_better=results["lower_is_better"],
    )


def _write_compliers(fit: ComplierFit) -> Document:
    results = {
        "instrument": list(fit.instrument),
        "on_outcome": parts.write_estimate(fit.average.top),
        "on_treatment": parts.write_estimate(fit.average.bottom),
        "covariance": fit.average.covariance,
        "reach": parts.write_limit(fit.reach),
    }
    return {"estimator": "ComplierGenTE", "law": laws.write_compliers(fit.law), "results": results}


def _read_compliers(document: Document, common: dict[str, Any]) -> ComplierFit:
    results = document["results"]
    top, bottom = (parts.read_estimate(results[key]) for key in ("on_outcome", "on_treatment"))
    return ComplierFit(
        **common,
        law=laws.read_compliers(document["law"]),
        instrument=Arms(results["instrument"]),
        average=Ratio(top, bottom, results["covariance"]),
        reach=parts.read_limit(results["reach"]),
    )


def _write_dose(fit: DoseFit) -> Document:
    results = parts.write_estimate(fit.average) | {
        "cuts": fit.ranges.cuts,
        "shares": fit.shares,
        "support": fit.support,
        "landmarks": fit.landmarks,
        "step": fit.step,
    }
    return {"estimator": "DoseGenTE", "law": laws.write_dose(fit.law), "results": results}


def _read_dose(document: Document, common: dict[str, Any]) -> DoseFit:
    law, results = laws.read_dose(document["law"]), document["results"]
    return DoseFit(
        **common,
        law=law,
        ranges=Ranges(results["cuts"], law.heap),
        shares=results["shares"],
        support=results["support"],
        landmarks=results["landmarks"],
        step=tuple(results["step"]),
        average=parts.read_estimate(results),
    )


def write_fit(fit: Fitted, parameters: dict[str, Any]) -> Document:
    document = {
        "parameters": _write_parameters(parameters),
        "covariates": parts.write_covariates(fit.encoder),
        "rows_used": fit.n_used,
    }
    if isinstance(fit, DoseFit):
        return document | _write_dose(fit)
    assert isinstance(fit, Fit)
    document |= {"arms": list(fit.arms), "overlap": parts.write_overlap(fit.overlap)}
    if isinstance(fit, AdaptiveFit):
        return document | _write_adaptive(fit)
    if isinstance(fit, ComplierFit):
        return document | _write_compliers(fit)
    assert isinstance(fit.law, PaperModel)
    return document | {"estimator": "GenTE", "law": laws.write_paper(fit.law)}


def _read_paper(document: Document, common: dict[str, Any]) -> Fit:
    return Fit(**common, law=laws.read_paper(document["law"]))


_READERS = {"GenTE": _read_paper, "AdaptiveGenTE": _read_adaptive, "ComplierGenTE": _read_compliers}


def read_fit(document: Document) -> Fitted:
    """Parts that do not fit together fail here, and not in the middle of a prediction."""
    common: dict[str, Any] = {
        "encoder": parts.read_covariates(document["covariates"]),
        "n_used": document["rows_used"],
        "notices": [],  # they can quote a row's values, so they go with the rows
    }
    x = np.zeros((1, common["encoder"].width))
    if document["estimator"] == "DoseGenTE":
        dose = _read_dose(document, common)
        dose.quantiles(x, dose.step[0], _MEDIAN)
        dose.supports(x, dose.step[1])
        return dose
    common |= {"arms": Arms(document["arms"]), "overlap": parts.read_overlap(document["overlap"])}
    fit = _READERS[document["estimator"]](document, common)
    fit.between((0, len(fit.arms) - 1)).quantile_effect(x, _MEDIAN)
    fit.poor_overlap(x)
    return fit
