"""Which figures each section of an analysis gets."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from gente._analysis.study import Study
from gente._base.schema import Document
from gente._data.arms import Arms
from gente._report import curves, drawing
from gente._report.names import Names

Figures = dict[str, Figure]
_Drawer = Callable[[Document, Study, Names], Figures]
DRAWERS: dict[str, _Drawer] = {}


def _draws(function: _Drawer) -> None:
    """The function draws the figures of the section that it is named after."""
    DRAWERS[function.__name__.lstrip("_")] = function


@_draws
def _subgroups(found: Document, study: Study, names: Names) -> Figures:
    figures = {}
    for name, table in ({} if found.get("weak") else found["subgroups"]).items():
        labels = table.group.astype(str)
        labels = labels if table.arm.nunique() == 1 else table.arm + ": " + labels
        if table.estimate.notna().any() and len(table) <= drawing.MOST_ESTIMATES:
            figures[f"by {name}"] = drawing.estimates(table, list(labels), names.outcome, name)
    return figures


@_draws
def _rule(found: Document, study: Study, names: Names) -> Figures:
    if not (policy := found["policy"]):
        return {}
    own = policy["value"][policy["value"].against == "nobody"]
    budget = 1.0 if policy["budget"] is None else policy["budget"]
    figure = drawing.gain_by_budget(policy["gain_by_budget"], own, budget, names.outcome)
    return {"budgets": figure}


def _predicted_effects(found: Document, names: Names) -> Figures:
    figures = {"effects": drawing.effects(found["effects"], names.outcome)}
    if found["importance"].max() > 0:
        figures["importance"] = drawing.importance(found["importance"])
    return figures


@_draws
def _heterogeneity(found: Document, study: Study, names: Names) -> Figures:
    if not study.fit.encoder.columns:
        return {}
    figures = _predicted_effects(found, names)
    figures["groups"] = drawing.groups(found["predicted_groups"], names.outcome)
    if study.on == "all" and not found["policy"]:  # a rule has a curve of its own
        orders = found["targeting"], found["targeting_lowest_first"]
        figures["targeting"] = drawing.targeting(*orders, names.outcome)
    return figures


@_draws
def _complier_heterogeneity(found: Document, study: Study, names: Names) -> Figures:
    return {} if found["weak"] else _predicted_effects(found, names)


@_draws
def _quantile_effects(found: Document, study: Study, names: Names) -> Figures:
    figures, labels = {}, (names.outcome, names.members)
    for arm, shares in ({} if found.get("weak") else found.get("shares", {})).items():
        table, arms = found["qte"], Arms([study.fit.arms.control, arm])
        figures[f"arms {arm}"] = drawing.distributions(shares, arms, *labels)
        figures[f"marginal {arm}"] = drawing.marginal_quantile_effects(
            table[table.arm == arm], *labels
        )
    return figures


@_draws
def _conditional_quantile_effects(found: Document, study: Study, names: Names) -> Figures:
    if "curves" not in found:
        return {}
    return {"quantiles": drawing.quantile_effects(found["curves"], names.outcome)}


@_draws
def _diagnostics(found: Document, study: Study, names: Names) -> Figures:
    figures, arms, d = {}, study.fit.arms, study.rows.treatment
    if study.fit.encoder.columns:
        figures["balance"] = drawing.balance(found["balance"])
        if np.ptp(found["propensity"]):
            figures["overlap"] = drawing.overlap(found["propensity"], d, arms, found["limits"])
    if found["coverage"] is not None:
        figures["calibration"] = drawing.quantile_calibration(found["coverage"], arms)
    return figures


@_draws
def _arm_effects(found: Document, study: Study, names: Names) -> Figures:
    table = found["headline"]
    return {"averages": drawing.estimates(table, list(table.arm), names.outcome, names.treatment)}


@_draws
def _dose_response(found: Document, study: Study, names: Names) -> Figures:
    labels = names.treatment, names.outcome
    return {
        "response": curves.dose_response(
            found["dose_response"], found["bins"], *labels, study.fit.step
        ),
        "doses": curves.doses(study.rows.treatment, found["support"], names.treatment),
    }


@_draws
def _dose_curves(found: Document, study: Study, names: Names) -> Figures:
    return {"rows": curves.rows(found["curves"], names.treatment, names.outcome)}


@_draws
def _dose_quantiles(found: Document, study: Study, names: Names) -> Figures:
    if (table := found["quantile_response"]) is None:
        return {}
    return {"quantiles": curves.quantile_response(table, names.treatment, names.outcome)}
