"""What an analysis asks of two arms, or of several."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gente._base.schema import Document
from gente._estimands.sensitivity import robustness_value
from gente._fits.fit import ALPHA, QUANTILE_COLUMNS
from gente._inference.aipw import POPULATIONS
from gente._kinds.arms.fit import ArmsFit
from gente._kinds.arms.tables import benefit_table, beside_predictions, calibration_table, toc_table
from gente._sections import figures, shared
from gente._sections.shared import (
    arm_outcomes,
    ate_keys,
    draw_predicted_effects,
    stored_averages,
    two_levels,
)
from gente._sections.study import Figures, Section, Study
from gente._sections.words import Words
from gente._tables.averages import averages
from gente._tables.descriptions import (
    CURVE_LEVELS,
    EVEN_LEVELS,
    arm_means,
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
from gente._tables.layout import stacked
from gente._tables.subgroups import labels_for_a_report

_REDRAWS = 999
ESTIMANDS = {"all": "ATE", "treated": "ATT", "control": "ATC", "overlap": "overlap-weighted ATE"}


def ate(study: Study[ArmsFit]) -> Section:
    rows, (contrast,) = study.rows, study.fit.pairwise
    each = stacked(averages(contrast, on, None, ALPHA) for on in POPULATIONS)
    summary = {"average_effects": each.drop(columns="arm").set_axis(POPULATIONS).to_dict("index")}
    y, weight = np.nan_to_num(rows.outcome.values), rows.sampling.weight * rows.outcome.seen
    raw_gap = float(np.diff(arm_means(y, rows.treatment, weight))[0])
    return Section(two_levels(study) | ate_keys(study.fit) | summary, {"raw_gap": raw_gap})


def _draw_heterogeneity(found: Document, study: Study) -> Figures:
    if not study.fit.encoder.columns:
        return {}
    drawn = draw_predicted_effects(found, study)
    drawn["groups"] = figures.groups(found["predicted_groups"], study.words.measured)
    if study.on == "all" and not found["policy"]:  # a rule has a curve of its own
        orders = found["targeting"], found["targeting_lowest_first"]
        drawn["targeting"] = figures.targeting(*orders, study.words.measured)
    return drawn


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
    return Section(
        summary,
        {"importance": importance, "effects": study.typical_effects()},
        draw=_draw_heterogeneity,
    )


def _draw_conditional_quantile_effects(found: Document, study: Study) -> Figures:
    if "curves" not in found:
        return {}
    return {"quantiles": figures.quantile_effects(found["curves"], study.words.measured)}


def conditional_quantile_effects(study: Study[ArmsFit]) -> Section:
    columns = study.effects[QUANTILE_COLUMNS].rename(columns=lambda name: name[len("effect_") :])
    summary = {"mean_quantile_effects": columns.apply(np.average, weights=study.weight).to_dict()}
    if study.rows.outcome.is_binary:
        return Section(summary | {"variation": None, "if_ranks_kept": None})
    sample = study.typical(study.x, 20_000)
    whole = study.fit.conditional_qte(some_rows(sample, 5000), EVEN_LEVELS)
    summary |= {"variation": variation(whole), "if_ranks_kept": moved_if_ranks_kept(whole)}
    return Section(
        summary,
        {"curves": study.fit.conditional_qte(sample, CURVE_LEVELS)},
        draw=_draw_conditional_quantile_effects,
    )


def _draw_diagnostics(found: Document, study: Study) -> Figures:
    drawn, arms, d = {}, study.fit.arms, study.rows.treatment
    if study.fit.encoder.columns:
        drawn["balance"] = figures.balance(found["balance"])
        if np.ptp(found["propensity"]):
            drawn["overlap"] = figures.overlap(found["propensity"], d, arms, found["limits"])
    if found["coverage"] is not None:
        drawn["calibration"] = figures.quantile_calibration(found["coverage"], arms)
    return drawn


def benefit(study: Study[ArmsFit]) -> Section:
    """The share who are harmed is what is left by those whose effect is above a tiny loss."""
    tiny_loss = -1e-9 * float(np.ptp(study.rows.outcome.limits))
    ask = partial(benefit_table, study.fit.contrasts(), alpha=ALPHA, on=study.on)
    spared = ask(tiny_loss)
    harmed = spared.assign(lower=1 - spared.upper, upper=1 - spared.lower)
    return Section({"benefit_bounds": ask(0), "harm_bounds": harmed})


def diagnostics(study: Study[ArmsFit]) -> Section:
    rows, (contrast,) = study.rows, study.fit.pairwise
    d, propensity, weight = rows.treatment, contrast.cross_fit.propensity, rows.sampling.weight
    slope = calibration_table(contrast, ALPHA).iloc[0]
    coverage = quantile_coverage(contrast.own_rank, d, weight)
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
        "tolerable_gap": tolerable_gap(d[rows.outcome.seen]),
    }
    return Section(summary, details, draw=_draw_diagnostics, is_diagnostic=True)


def _draw_arm_effects(found: Document, study: Study) -> Figures:
    table = found["headline"]
    return {
        "averages": figures.estimates(
            table, list(table.arm), study.words.measured, study.words.treatment
        )
    }


def arm_effects(study: Study[ArmsFit]) -> Section:
    arms, counts = study.fit.arms, np.bincount(study.rows.treatment).tolist()
    summary = {
        "arms": list(arms),
        "control": arms.control,
        "n_in_arms": dict(zip(arms, counts, strict=True)),
        "average_effects": stored_averages(study.fit),
    }
    return Section(summary, draw=_draw_arm_effects)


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


def _all_pairs(fit: ArmsFit, on: str) -> pd.DataFrame:
    """Every arm against each earlier one, with intervals that hold at once."""
    pairs = list(combinations(range(len(fit.arms)), 2))
    table = stacked(averages(fit.contrast(pair), on, None, ALPHA / len(pairs)) for pair in pairs)
    table.insert(1, "against", [fit.arms[first] for first, _ in pairs])
    return table


def quantile_effects(study: Study[ArmsFit]) -> Section:
    """With two arms, summary.json does not name the arm."""
    found = shared.quantile_effects(study)
    if len(study.fit.arms) == 2 and found.details:
        found.summary["marginal_quantile_effects"] = found.details["qte"].drop(columns="arm")
    return found


def tests(study: Study[ArmsFit]) -> Section:
    """An experiment also gets the randomization test."""
    found, rows = shared.tests(study), study.rows
    p_value = None if rows.known is None else study.fit.randomization_p_value(_REDRAWS, rows.seed)
    found.summary["randomization_p_value"] = p_value
    return found


class ArmsStudy(Study[ArmsFit]):
    wording = Words

    @property
    def templates(self) -> list[Path]:
        return [Path(__file__).with_name("templates")]

    @property
    def estimand(self) -> str:
        return ESTIMANDS[self.on]

    def beside_headline(self, headline: pd.DataFrame) -> Section:
        fit, several = self.fit, len(self.fit.arms) > 2
        found = Section(({"kind": "arms"} if several else {}) | arm_outcomes(self))
        if fit.rows is None:
            return found
        if several:
            found.summary["comparisons"] = _all_pairs(fit, self.on)
        else:
            found.summary["robustness_value"] = robustness_value(fit.pairwise[0].cross_fit, self.on)
        if not headline.supported.all():
            each = (averages(one, "overlap", None, ALPHA) for one in self.contrasts())
            found.details["on_overlap"] = stacked(each)
        return found

    def further(self) -> Sequence[Callable[[Any], Section]]:
        if len(self.fit.arms) > 2:
            return arm_effects, best_arm, quantile_effects, benefit, tests, arm_overlap
        conditional = conditional_quantile_effects
        return ate, heterogeneity, quantile_effects, conditional, benefit, tests, diagnostics
