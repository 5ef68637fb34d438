"""The sections that lead an analysis, and make up its summary: the answers that were asked for."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import cast

import numpy as np
import pandas as pd

from gente._analysis import policies
from gente._analysis.averages import averages, complier_share, has_one_population, outcome_table
from gente._analysis.doses import dose_response_table, usual_doses
from gente._analysis.effects import ALPHA
from gente._analysis.study import Section, Study, layout_of
from gente._analysis.subgroups import (
    find_covariate,
    labels_for_a_report,
    same_for_all_groups,
)
from gente._analysis.tables import groups_of, stacked, unexplained_table
from gente._base.errors import InputError, collected
from gente._base.schema import Document
from gente._inference.sensitivity import robustness_value
from gente._kinds.arms import ArmsFit
from gente._kinds.contrast import Contrast
from gente._kinds.dose import DoseFit
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit

ESTIMANDS = {"all": "ATE", "treated": "ATT", "control": "ATC", "overlap": "overlap-weighted ATE"}


def _contrasts(fit: Fit) -> Sequence[Contrast]:
    """A dose is led by the contrast of a low and a high dose, since slopes can cancel."""
    return [fit.between(*fit.step)] if isinstance(fit, DoseFit) else fit.contrasts()


def stored_averages(fit: Fit) -> pd.DataFrame:
    """They need no rows: the ATE of each arm, the LATE, or a dose's average slope."""
    table = unexplained_table(fit.averages, ALPHA, fit.largest_effect)
    table.insert(0, "arm", list(fit.arms[1:]) if isinstance(fit, DiscreteFit) else "slope")
    return table


def _estimand(study: Study[Fit]) -> str:
    if isinstance(study.fit, DoseFit):
        return "dose contrast" if study.fit.rows else "average slope"
    return "LATE" if isinstance(study.fit, InstrumentFit) else ESTIMANDS[study.on]


def _all_pairs(fit: ArmsFit, on: str) -> pd.DataFrame:
    """Every arm against each earlier one, with intervals that hold at once."""
    pairs = list(combinations(range(len(fit.arms)), 2))
    table = stacked(averages(fit.contrast(pair), on, None, ALPHA / len(pairs)) for pair in pairs)
    table.insert(1, "against", [fit.arms[first] for first, _ in pairs])
    return table


def headline(study: Study[Fit]) -> Section:
    """The estimate for the target population. A model without its rows has the stored one."""
    fit, on = study.fit, study.on
    summary: Document = {"on": on, "estimand": _estimand(study)}
    details: Document = {}
    if isinstance(fit, InstrumentFit):
        summary["compliers"] = complier_share(fit.late, ALPHA).to_dict("records")[0]
        summary["weak"] = fit.is_weak
        details["encourages"] = fit.late.denominator.value >= 0
    if fit.rows is None:
        return Section(summary | {"headline": stored_averages(fit)}, details)

    contrasts = _contrasts(fit)
    summary["headline"] = table = stacked(averages(one, on, None, ALPHA) for one in contrasts)
    if isinstance(fit, DoseFit):
        doses, given = np.union1d(usual_doses(fit), fit.landmarks), study.rows.treatment
        summary["dose_response"] = dose_response_table(fit, doses, None, ALPHA)
        details["share_in_step"] = np.mean((fit.step[0] <= given) & (given <= fit.step[1]))
    elif has_one_population(contrasts, on):
        with suppress(InputError):  # a pickle of release 0.1 holds no outcomes
            summary["average_outcomes"] = outcome_table(contrasts, on, None, ALPHA)
    if layout_of(fit) == "two arms":
        (contrast,) = cast(ArmsFit, fit).pairwise
        summary["robustness_value"] = robustness_value(contrast.cross_fit, on)
    if layout_of(fit) == "arms":
        summary["comparisons"] = _all_pairs(cast(ArmsFit, fit), on)
    if isinstance(fit, ArmsFit) and not table.supported.all():
        details["on_overlap"] = stacked(averages(one, "overlap", None, ALPHA) for one in contrasts)
    return Section(summary, details)


def subgroups(study: Study[Fit]) -> Section:
    """The groups were named in advance, so each interval and each test stands alone."""
    tables, p_values, causes = {}, {}, {}
    for given in study.questions.by:
        name = find_covariate(study.fit.encoder, given).name
        labels = labels_for_a_report(study.fit, name)
        contrasts, sizes = _contrasts(study.fit), [np.sum(one) for one in groups_of(labels)[1]]
        each = (averages(one, study.on, labels, ALPHA).assign(rows=sizes) for one in contrasts)
        with collected() as causes[name]:
            tables[name] = stacked(each)
        p_values[name] = same_for_all_groups(contrasts, study.on, labels)
    return Section({"subgroups": tables, "same_for_all_groups": p_values}, {"wide_groups": causes})


def rule(study: Study[Fit]) -> Section:
    """A model without its rows can state its rule, but not measure it."""
    if (policy := study.questions.policy) is None:
        return Section({"policy": None})
    found = policy.rule.terms._asdict() | {"rule": policies.sentences(policy)}
    if study.fit.rows:
        found["shares"] = policies.share_table(policy)
        found["value"] = policies.value_table(policy, ALPHA)
        found["gain_by_budget"] = policies.budget_table(policy, ALPHA)
    return Section({"policy": found})
