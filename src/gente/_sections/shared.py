"""The sections that several kinds of treatment have. Each has a template of its name."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gente._base.errors import InputError, collected
from gente._base.schema import Document
from gente._data.arms import Arms
from gente._fits.fit import ALPHA, Fit
from gente._sections import figures
from gente._sections.study import Figures, Section, Study
from gente._tables.averages import averages, has_one_population, outcome_table, ratio_table
from gente._tables.descriptions import CURVE_LEVELS
from gente._tables.distributions import outcome_shares, qte_table
from gente._tables.layout import groups_of, stacked, unexplained_table
from gente._tables.subgroups import find_covariate, labels_for_a_report, same_for_all_groups

SHARED_TEMPLATES = Path(__file__).with_name("templates")


def stored_averages(fit: Fit) -> pd.DataFrame:
    """They need no rows: the ATE of each arm, the LATE, or a dose's average slope."""
    table = unexplained_table(fit.averages, ALPHA, fit.largest_effect)
    table.insert(0, "arm", fit.compared)
    return table


def _draw_means(found: Document, study: Study) -> Figures:
    if (means := found.get("average_outcomes")) is None or not means.supported.all():
        return {}
    words = study.words
    names = list(map(words.arm, means.arm))
    return {"means": figures.arm_outcomes(means, names, words.outcome, words.is_yes_or_no)}


def headline(study: Study[Fit]) -> Section:
    """The estimate for the target population. A model without its rows has the stored one."""
    if study.fit.rows is None:
        table = stored_averages(study.fit)
    else:
        table = stacked(averages(one, study.on, None, ALPHA) for one in study.contrasts())
    found = study.beside_headline(table)
    summary = {"on": study.on, "estimand": study.estimand, "headline": table} | found.summary
    if study.fit.rows:
        summary["p_values"] = [one.average(study.on).p_value() for one in study.contrasts()]
    if study.scale == "ratio":
        summary["ratios"] = stacked(
            ratio_table(one, study.on, None, ALPHA) for one in study.contrasts()
        )
    return replace(found, summary=summary, draw=found.draw or _draw_means)


def arm_outcomes(study: Study[Any]) -> Document:
    """Each arm's mean potential outcome, if the model can tell."""
    if study.fit.rows and has_one_population(contrasts := study.contrasts(), study.on):
        with suppress(InputError):  # a pickle of release 0.1 holds no outcomes
            return {"average_outcomes": outcome_table(contrasts, study.on, None, ALPHA)}
    return {}


def _draw_subgroups(found: Document, study: Study) -> Figures:
    drawn = {}
    for name, table in ({} if found.get("weak") else found["subgroups"]).items():
        labels = table.group.astype(str)
        labels = labels if table.arm.nunique() == 1 else table.arm + ": " + labels
        if table.estimate.notna().any() and len(table) <= figures.MOST_ESTIMATES:
            drawn[f"by {name}"] = figures.estimates(
                table, list(labels), study.words.measured, study.words.column(name)
            )
    return drawn


def subgroups(study: Study[Fit]) -> Section:
    """The groups were named in advance, so each interval and each test stands alone."""
    tables, p_values, causes = {}, {}, {}
    for given in study.by:
        name = find_covariate(study.fit.encoder, given).name
        labels = labels_for_a_report(study.fit, name)
        contrasts, sizes = study.contrasts(), [np.sum(one) for one in groups_of(labels)[1]]
        each = (averages(one, study.on, labels, ALPHA).assign(rows=sizes) for one in contrasts)
        with collected() as causes[name]:
            tables[name] = stacked(each)
        p_values[name] = same_for_all_groups(contrasts, study.on, labels)
    return Section(
        {"subgroups": tables, "same_for_all_groups": p_values},
        {"wide_groups": causes},
        _draw_subgroups,
    )


def ate_keys(fit: Fit) -> Document:
    (row,) = stored_averages(fit).drop(columns="arm").to_dict("records")
    return {"ate": row.pop("estimate")} | {f"ate_{name}": value for name, value in row.items()}


def two_levels(study: Study[Any]) -> Document:
    levels, count = study.fit.arms, int(study.rows.treatment.sum())
    return {"treated": levels.treated, "control": levels.control, "n_treated": count}


def draw_predicted_effects(found: Document, study: Study) -> Figures:
    drawn = {"effects": figures.effects(found["effects"], study.words.measured)}
    if found["importance"].max() > 0:
        drawn["importance"] = figures.importance(found["importance"])
    return drawn


def _draw_quantile_effects(found: Document, study: Study) -> Figures:
    drawn, labels = {}, (study.words.measured, study.words.members)
    for arm, shares in ({} if found.get("weak") else found.get("shares", {})).items():
        table, arms = found["qte"], Arms([study.fit.arms.control, arm])
        drawn[f"arms {arm}"] = figures.distributions(shares, arms, *labels)
        drawn[f"marginal {arm}"] = figures.marginal_quantile_effects(
            table[table.arm == arm], *labels
        )
    return drawn


def quantile_effects(study: Study[Any]) -> Section:
    """A binary outcome has none."""
    y = study.rows.outcome.observed
    if study.rows.outcome.is_binary:
        return Section({"marginal_quantile_effects": None})
    contrasts = study.fit.contrasts()
    table = qte_table(contrasts, CURVE_LEVELS, ALPHA, study.on)
    values, counts = np.unique(y, return_counts=True)
    details = {
        "qte": table,
        "shares": {one.name: outcome_shares(one, study.on) for one in contrasts},
        "commonest": {"value": values[counts.argmax()], "share": counts.max() / len(y)},
    }
    return Section({"marginal_quantile_effects": table}, details, draw=_draw_quantile_effects)


def tests(study: Study[Any]) -> Section:
    p_values = study.fit.p_values()
    summary = {"tests": p_values, "no_effect_p_value": p_values["no_effect"]}
    return Section(summary, {"n_flagged": int(study.effects.poor_overlap.sum())})
