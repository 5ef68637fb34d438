"""An analysis's further questions. Each gives a section, which has a template in the report."""

import numpy as np
import pandas as pd

from gente._analysis.answers import stored_averages
from gente._analysis.averages import averages
from gente._analysis.descriptions import (
    CURVE_LEVELS,
    EVEN_LEVELS,
    balance,
    common_groups,
    largest_gap,
    moved_if_ranks_kept,
    permutation_importance,
    quantile_coverage,
    some_rows,
    tolerable_gap,
    variation,
)
from gente._analysis.distributions import outcome_shares, qte_table
from gente._analysis.doses import dose_response_table, usual_doses
from gente._analysis.effects import ALPHA, QUANTILE_COLUMNS
from gente._analysis.heterogeneity import beside_predictions, calibration_table, toc_table
from gente._analysis.study import Section, Study
from gente._analysis.subgroups import labels_for_a_report
from gente._analysis.tables import stacked, table_of
from gente._base.schema import Document
from gente._inference.aipw import POPULATIONS
from gente._inference.diagnostics import arm_means
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit
from gente._learners.scaling import is_binary

_DOSE_LEVELS = np.array([0.1, 0.5, 0.9])
_REDRAWS = 999


def _ate_keys(fit: Fit) -> Document:
    (row,) = stored_averages(fit).drop(columns="arm").to_dict("records")
    return {"ate": row.pop("estimate")} | {f"ate_{name}": value for name, value in row.items()}


def _two_levels(study: Study[ArmsFit] | Study[InstrumentFit]) -> Document:
    levels, count = study.fit.arms, int(study.rows.treatment.sum())
    return {"treated": levels.treated, "control": levels.control, "n_treated": count}


def ate(study: Study[ArmsFit]) -> Section:
    rows, (contrast,) = study.rows, study.fit.pairwise
    each = stacked(averages(contrast, on, None, ALPHA) for on in POPULATIONS)
    summary = {"average_effects": each.drop(columns="arm").set_axis(POPULATIONS).to_dict("index")}
    raw_gap = float(np.diff(arm_means(rows.y, rows.treatment, rows.sampling.weight))[0])
    return Section(_two_levels(study) | _ate_keys(study.fit) | summary, {"raw_gap": raw_gap})


def heterogeneity(study: Study[ArmsFit]) -> Section:
    """The leading covariates were picked from all, so α is divided among all."""
    fit, on, (contrast,) = study.fit, study.on, study.fit.pairwise
    importance, by_covariate = permutation_importance(fit, study.typical(study.x, 1000)), {}
    for name in importance[importance >= 0.2 * importance.max()].head(3).index:
        labels, alpha = common_groups(labels_for_a_report(fit, name)), ALPHA / len(importance)
        by_covariate[name] = beside_predictions(contrast, labels, alpha, on)
    summary = {
        "predicted_groups": beside_predictions(contrast, None, ALPHA, on),
        "covariate_groups": by_covariate,
        "targeting": toc_table(contrast, ALPHA, lowest_first=False),
        "targeting_lowest_first": toc_table(contrast, ALPHA, lowest_first=True),
    }
    return Section(summary, {"importance": importance, "effects": study.typical_effects()})


def quantile_effects(study: Study[DiscreteFit]) -> Section:
    """A binary outcome has none."""
    if is_binary(y := study.rows.y):
        return Section({"marginal_quantile_effects": None})
    contrasts = study.fit.contrasts()
    table = qte_table(contrasts, CURVE_LEVELS, ALPHA, study.on)
    values, counts = np.unique(y, return_counts=True)
    details = {
        "qte": table,
        "shares": {one.name: outcome_shares(one, study.on) for one in contrasts},
        "commonest": {"value": values[counts.argmax()], "share": counts.max() / len(y)},
    }
    names_arm = isinstance(study.fit, InstrumentFit) or len(contrasts) > 1
    summary = {"marginal_quantile_effects": table if names_arm else table.drop(columns="arm")}
    return Section(summary, details)


def conditional_quantile_effects(study: Study[ArmsFit]) -> Section:
    columns = study.effects[QUANTILE_COLUMNS].rename(columns=lambda name: name[len("effect_") :])
    summary = {"mean_quantile_effects": columns.apply(np.average, weights=study.weight).to_dict()}
    if is_binary(study.rows.y):
        return Section(summary | {"variation": None, "if_ranks_kept": None})
    sample = study.typical(study.x, 20_000)
    whole = study.fit.conditional_qte(some_rows(sample, 5000), EVEN_LEVELS)
    summary |= {"variation": variation(whole), "if_ranks_kept": moved_if_ranks_kept(whole)}
    return Section(summary, {"curves": study.fit.conditional_qte(sample, CURVE_LEVELS)})


def tests(study: Study[Fit]) -> Section:
    p_values, rows = study.fit.p_values(), study.rows
    summary: Document = {"tests": p_values, "no_effect_p_value": p_values["no_effect"]}
    if isinstance(study.fit, ArmsFit):
        known = rows.known is not None
        p_value = study.fit.randomization_p_value(_REDRAWS, rows.seed) if known else None
        summary["randomization_p_value"] = p_value
    return Section(summary, {"n_flagged": int(study.effects.poor_overlap.sum())})


def diagnostics(study: Study[ArmsFit]) -> Section:
    rows, (contrast,) = study.rows, study.fit.pairwise
    d, propensity, weight = rows.treatment, contrast.cross_fit.propensity, rows.sampling.weight
    slope = calibration_table(contrast, ALPHA).iloc[0]
    coverage = None if is_binary(rows.y) else quantile_coverage(contrast.own_rank, d, weight)
    summary = {
        "calibration_slope": slope.estimate,
        "calibration_slope_se": slope.se,
    }
    details = {
        "calibration": slope,
        "propensity": propensity,
        "limits": study.fit.overlap.limits,
        "balance": balance(study.fit.encoder, study.x, d, propensity, weight, study.on),
        "coverage": coverage,
        "coverage_gap": None if coverage is None else largest_gap(coverage),
        "tolerable_gap": tolerable_gap(d),
    }
    return Section(summary, details)


def arm_effects(study: Study[ArmsFit]) -> Section:
    arms, counts = study.fit.arms, np.bincount(study.rows.treatment).tolist()
    summary = {
        "arms": list(arms),
        "control": arms.control,
        "n_in_arms": dict(zip(arms, counts, strict=True)),
        "average_effects": stored_averages(study.fit),
    }
    return Section(summary)


def best_arm(study: Study[ArmsFit]) -> Section:
    best = study.effects.best_arm
    shares = {arm: np.average(best == arm, weights=study.weight) for arm in study.fit.arms}
    some, leading = study.typical(study.x, 1000), {}
    for arm, level in enumerate(study.fit.arms[1:], start=1):
        importance = permutation_importance(study.fit, some, (0, arm))
        if importance.max() > 0:
            leading[level] = importance.index[0]
    summary = {"lower_is_better": study.fit.lower_is_better, "best_arm_shares": shares}
    return Section(summary, {"leading_covariates": leading})


def arm_overlap(study: Study[ArmsFit]) -> Section:
    table = stacked(averages(one, "overlap", None, ALPHA) for one in study.fit.contrasts())
    return Section({"effects_on_the_overlap": table})


def dose_response(study: Study[DoseFit]) -> Section:
    fit = study.fit
    summary = {
        "support": fit.support.tolist(),
        "heap": fit.bins.point_mass,
        "landmarks": fit.landmarks.tolist(),
    }
    return Section(_ate_keys(fit) | summary, {"bins": fit.bins})


def dose_curves(study: Study[DoseFit]) -> Section:
    fit, some = study.fit, some_rows(study.x, 30)
    curves = pd.DataFrame({dose: fit.mean(some, dose) for dose in usual_doses(fit)}).T
    return Section({"from_dose": fit.step[0], "to_dose": fit.step[1]}, {"curves": curves})


def dose_quantiles(study: Study[DoseFit]) -> Section:
    fit, table = study.fit, None
    if not is_binary(study.rows.y):
        table = dose_response_table(fit, fit.landmarks, _DOSE_LEVELS, ALPHA)
    return Section({"quantile_response": table})


def late(study: Study[InstrumentFit]) -> Section:
    fit, rows = study.fit, study.rows
    reduced_form = table_of([fit.late.numerator], ALPHA, fit.largest_effect)
    summary = {
        "instrument": fit.context.instrument,
        "instrument_levels": list(fit.instrument),
        "treated_by_instrument": arm_means(rows.treatment, rows.assignment, study.weight).tolist(),
        "instrument_effect": reduced_form.to_dict("records")[0],
    }
    return Section(_two_levels(study) | _ate_keys(fit) | summary)


def complier_heterogeneity(study: Study[InstrumentFit]) -> Section:
    importance = permutation_importance(study.fit, study.typical(study.x, 1000))
    return Section({}, {"importance": importance, "effects": study.typical_effects()})
