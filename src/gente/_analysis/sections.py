"""The questions of an analysis. Each gives one section, which the report has a template for."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from gente._analysis.averages import averages, complier_share
from gente._analysis.descriptions import (
    CURVE_LEVELS,
    EVEN_LEVELS,
    balance,
    covariate_groups,
    moved_if_ranks_kept,
    permutation_importance,
    quantile_coverage,
    some_rows,
    variation,
)
from gente._analysis.distributions import outcome_shares, qte_table
from gente._analysis.doses import dose_response_table, usual_doses
from gente._analysis.effects import ALPHA, QUANTILE_COLUMNS
from gente._analysis.heterogeneity import beside_predictions, calibration_table, toc_table
from gente._analysis.tables import stacked, table_of, unexplained_table
from gente._base.arrays import Floats
from gente._base.schema import Document
from gente._data.training import Training
from gente._data.treatments import Variable
from gente._inference.aipw import POPULATIONS
from gente._inference.diagnostics import arm_means
from gente._inference.overlap import is_poor
from gente._inference.sensitivity import robustness_value
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit
from gente._learners.scaling import is_binary

_DOSE_LEVELS = np.array([0.1, 0.5, 0.9])
_REDRAWS = 999

F = TypeVar("F", bound=Fit)


class Study(NamedTuple, Generic[F]):
    data: Training
    fit: F
    predictor: Fit
    effects: pd.DataFrame  # of the rows in the fit
    rank: Floats  # with two arms: each outcome's out-of-fold level in its fitted distribution

    @property
    def weight(self) -> Floats:
        return self.fit.training_rows().sampling.weight

    def typical_effects(self) -> Floats:
        """The CATEs of a sample that stands for the population."""
        return some_rows(self.effects.effect.to_numpy(), len(self.effects), self.data.weight)


@dataclass
class Section:
    summary: Document  # by their keys in summary.json
    details: Document = field(default_factory=dict)  # what only the report needs


def _headline(fit: Fit) -> Document:
    (row,) = unexplained_table(fit.averages, ALPHA, fit.largest_effect).to_dict("records")
    return {"ate": row.pop("estimate")} | {f"ate_{name}": value for name, value in row.items()}


def _two_levels(treatment: Variable) -> Document:
    levels, count = treatment.levels, int(treatment.values.sum())
    return {"treated": levels.treated, "control": levels.control, "n_treated": count}


def ate(study: Study[ArmsFit]) -> Section:
    data, (contrast,) = study.data, study.fit.pairwise
    each = stacked(averages(contrast, on, None, ALPHA) for on in POPULATIONS)
    table = each.drop(columns="arm").set_axis(POPULATIONS)
    flagged = is_poor(study.effects.poor_overlap.to_numpy(), contrast.rows.sampling)
    summary = {"average_effects": table.to_dict("index")}
    details = {
        "raw_gap": float(np.diff(arm_means(data.y, data.treatment.values, study.weight))[0]),
        "poor_overlap": flagged or bool(study.fit.overlap.gaps),
    }
    return Section(_two_levels(data.treatment) | _headline(study.fit) | summary, details)


def heterogeneity(study: Study[ArmsFit]) -> Section:
    """The leading covariates were picked from all, so α is divided among all."""
    data, (contrast,) = study.data, study.fit.pairwise
    importance = permutation_importance(cast(DiscreteFit, study.predictor), data.x)
    covariates, by_covariate = {column.name: column for column in data.encoder.columns}, {}
    for name in importance[importance >= 0.2 * importance.max()].head(3).index:
        labels = covariate_groups(covariates[name], data.covariates[name])
        by_covariate[name] = beside_predictions(contrast, labels, ALPHA / len(covariates))
    summary = {
        "predicted_groups": beside_predictions(contrast, None, ALPHA),
        "covariate_groups": by_covariate,
        "targeting": toc_table(contrast, ALPHA, lowest_first=False),
        "targeting_lowest_first": toc_table(contrast, ALPHA, lowest_first=True),
    }
    return Section(summary, {"importance": importance, "effects": study.typical_effects()})


def quantile_effects(study: Study[DiscreteFit]) -> Section:
    """A binary outcome has none."""
    if is_binary(study.data.y):
        return Section({"marginal_quantile_effects": None})
    contrasts = study.fit.contrasts()
    table = qte_table(contrasts, CURVE_LEVELS, ALPHA)
    details = {"qte": table, "shares": {one.name: outcome_shares(one) for one in contrasts}}
    names_arm = study.data.kind == "instrument" or len(contrasts) > 1
    summary = {"marginal_quantile_effects": table if names_arm else table.drop(columns="arm")}
    return Section(summary, details)


def conditional_quantile_effects(study: Study[ArmsFit]) -> Section:
    data, predictor = study.data, cast(DiscreteFit, study.predictor)
    columns = study.effects[QUANTILE_COLUMNS].rename(columns=lambda name: name[len("effect_") :])
    summary = {"mean_quantile_effects": columns.apply(np.average, weights=study.weight).to_dict()}
    if is_binary(data.y):
        return Section(summary | {"variation": None, "if_ranks_kept": None})
    sample = some_rows(data.x, 20_000, data.weight)
    whole = predictor.conditional_qte(some_rows(sample, 5000), EVEN_LEVELS)
    summary |= {"variation": variation(whole), "if_ranks_kept": moved_if_ranks_kept(whole)}
    return Section(summary, {"curves": predictor.conditional_qte(sample, CURVE_LEVELS)})


def tests(study: Study[Fit]) -> Section:
    p_values, rows = study.fit.p_values(), study.fit.training_rows()
    summary: Document = {"tests": p_values, "no_effect_p_value": p_values["no_effect"]}
    if isinstance(study.fit, ArmsFit):
        known = rows.known is not None
        p_value = study.fit.randomization_p_value(_REDRAWS, rows.seed) if known else None
        summary["randomization_p_value"] = p_value
    return Section(summary)


def diagnostics(study: Study[ArmsFit]) -> Section:
    data, (contrast,) = study.data, study.fit.pairwise
    d, propensity = data.treatment.values, contrast.cross_fit.propensity
    slope = calibration_table(contrast, ALPHA).iloc[0]
    summary = {
        "robustness_value": robustness_value(contrast.cross_fit),
        "calibration_slope": slope.estimate,
        "calibration_slope_se": slope.se,
    }
    details = {
        "calibration": slope,
        "propensity": propensity,
        "limits": study.fit.overlap.limits,
        "balance": balance(data.encoder, data.x, d, propensity, study.weight),
        "coverage": None if is_binary(data.y) else quantile_coverage(study.rank, d, study.weight),
    }
    return Section(summary, details)


def arm_effects(study: Study[ArmsFit]) -> Section:
    fit, arms = study.fit, study.fit.arms
    pairs = list(combinations(range(len(arms)), 2))
    each = stacked(averages(fit.contrast(pair), "all", None, ALPHA / len(pairs)) for pair in pairs)
    each.insert(1, "against", [arms[first] for first, _ in pairs])
    counts = np.bincount(study.data.treatment.values).tolist()
    summary = {
        "arms": list(arms),
        "control": arms.control,
        "n_in_arms": dict(zip(arms, counts, strict=True)),
        "average_effects": table_of(fit.averages, ALPHA, fit.largest_effect, arm=arms[1:]),
        "comparisons": each,
    }
    return Section(summary)


def best_arm(study: Study[ArmsFit]) -> Section:
    best = study.effects.best_arm
    shares = {arm: np.average(best == arm, weights=study.weight) for arm in study.fit.arms}
    return Section({"lower_is_better": study.fit.lower_is_better, "best_arm_shares": shares})


def arm_overlap(study: Study[ArmsFit]) -> Section:
    table = stacked(averages(one, "overlap", None, ALPHA) for one in study.fit.contrasts())
    return Section({"effects_on_the_overlap": table})


def dose_response(study: Study[DoseFit]) -> Section:
    fit, doses = study.fit, np.union1d(usual_doses(study.fit), study.fit.landmarks)
    summary = {
        "support": fit.support.tolist(),
        "heap": fit.bins.point_mass,
        "dose_response": dose_response_table(fit, doses, None, ALPHA),
        "landmarks": fit.landmarks.tolist(),
    }
    return Section(_headline(fit) | summary, {"bins": fit.bins})


def dose_curves(study: Study[DoseFit]) -> Section:
    fit, some = study.fit, some_rows(study.data.x, 30)
    curves = pd.DataFrame({dose: fit.mean(some, dose) for dose in usual_doses(fit)}).T
    return Section({"from_dose": fit.step[0], "to_dose": fit.step[1]}, {"curves": curves})


def dose_quantiles(study: Study[DoseFit]) -> Section:
    fit, table = study.fit, None
    if not is_binary(study.data.y):
        table = dose_response_table(fit, fit.landmarks, _DOSE_LEVELS, ALPHA)
    return Section({"quantile_response": table})


def late(study: Study[InstrumentFit]) -> Section:
    fit, d, z = study.fit, study.data.treatment, study.data.assignment
    reduced_form = table_of([fit.late.numerator], ALPHA, fit.largest_effect)
    summary = {
        "instrument": z.name,
        "instrument_levels": list(z.levels),
        "treated_by_instrument": arm_means(d.values, z.values, study.weight).tolist(),
        "compliers": complier_share(fit.late, ALPHA).to_dict("records")[0],
        "weak": fit.is_weak,
        "instrument_effect": reduced_form.to_dict("records")[0],
    }
    return Section(_two_levels(d) | _headline(fit) | summary)


def complier_heterogeneity(study: Study[InstrumentFit]) -> Section:
    return Section({}, {"effects": study.typical_effects()})
