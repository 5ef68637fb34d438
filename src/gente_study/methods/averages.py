"""The answers in a random study: gente's, and those of an oracle that knows the nuisances."""

import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente import DataWarning, GenTE, fit_many
from gente_study.designs.drawn.study import FEATURES, PROJECTION, QUARTILES, TIMES
from gente_study.designs.drawn.units import MODIFIER, PROJECTED_ON, SUBGROUP_ABOVE
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, estimator_for, p_values
from gente_study.scoring import ALPHA

_REPORT_LEVELS = np.arange(1, 20) / 20
_ROWS = 200  # the first rows, whose own intervals are judged

# A question is put only if the study asks it. Its answer has the columns `lower` and `upper`.
Questions = dict[str, Callable[[], pd.DataFrame]]


def _in_subgroup(sample: Sample) -> np.ndarray:
    return sample.train.x[:, MODIFIER] > SUBGROUP_ABOVE


def _of_any_treatment(model: Any, effect: Callable[..., Any], subgroup: np.ndarray) -> Questions:
    projection = cache(lambda: model.best_linear_projection(list(map(str, PROJECTED_ON))))
    return {
        "ate": model.average_effect,
        "subgroup": lambda: model.average_effect(by=subgroup).query("group"),
        "ratio": partial(effect, scale="ratio"),
        "subgroup_ratio": lambda: effect(by=subgroup, scale="ratio").query("group"),
        PROJECTION[0]: projection,
        PROJECTION[1]: lambda: projection()[1:],
        PROJECTION[2]: lambda: projection()[2:],
    }


def _of_a_dose(model: Any, subgroup: np.ndarray, doses: list[float]) -> Questions:
    effect = partial(model.average_effect, T0=doses[0], T1=doses[1])
    return _of_any_treatment(model, effect, subgroup) | {
        "two_doses": effect,
        "subgroup_two_doses": lambda: effect(by=subgroup).query("group"),
        "curve": partial(model.dose_response, doses),
        "dose_quantiles": partial(model.dose_response, doses, QUARTILES),
    }


def _band(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"lower": table.band_lower, "upper": table.band_upper})


def _of_arms(model: Any, subgroup: np.ndarray) -> Questions:
    qte = cache(partial(model.marginal_quantile_effect, QUARTILES))
    return _of_any_treatment(model, model.average_effect, subgroup) | {
        "att": partial(model.average_effect, "treated"),
        "atc": partial(model.average_effect, "control"),
        "overlap": partial(model.average_effect, "overlap"),
        "control_mean": model.average_outcome,
        "treated_mean": lambda: model.average_outcome()[1:],
        "subgroup_mean": lambda: model.average_outcome(by=subgroup).query("group")[1:],
        "att_control_mean": partial(model.average_outcome, "treated"),
        "compliers": lambda: model.complier_share(),
        "attrition_bounds": lambda: model.attrition_bounds(),
        "survival": lambda: model.survival_effect(TIMES),
        "survival_band": lambda: _band(model.survival_effect(TIMES)),
        "qte": qte,
        "band": lambda: _band(qte()),
        "subgroup_qte": lambda: model.marginal_quantile_effect(QUARTILES, by=subgroup).query(
            "group"
        ),
        "benefit": lambda: model.benefit_bounds().iloc[[0, 0]],
        "att_qte": partial(model.marginal_quantile_effect, QUARTILES, on="treated"),
        "att_sd": partial(model.distribution_effect, np.std, on="treated"),
        **{name: partial(model.distribution_effect, one) for name, one in FEATURES.items()},
    }


def _worst_pick(model: Any, x: pd.DataFrame) -> pd.DataFrame:
    """The report picks covariates that stand out, and divides α by their number.

    These are the subgroups of the covariate with the most misses, the worst that a pick could do.
    """
    names = x.select_dtypes("number").columns
    tables = [model.average_effect(by=str(name), alpha=ALPHA / len(names)) for name in names]
    return max(tables, key=lambda table: ((table.lower > 0) | (table.upper < 0)).mean())


def _for_rows(model: Any, method: str, *arguments: Any) -> pd.DataFrame:
    limits = [getattr(model, method)(*arguments, T1=arm) for arm in model.arms_[1:]]
    lower, upper = np.stack(limits, axis=1)
    return pd.DataFrame({"lower": lower.ravel(), "upper": upper.ravel()})


def _without_an_effect(model: Any, x: pd.DataFrame) -> Questions:
    """Every other interval that an analyst can get. With no effect, all of them should hold 0."""
    against = partial(model.average_effect, alpha=ALPHA / 3)  # three arms make three pairs
    gains = (model.targeting(lower_is_better=lower) for lower in (False, True))
    questions: Questions = {
        "pairs": lambda: pd.concat(against(T0=arm) for arm in model.arms_),
        "picked_groups": partial(_worst_pick, model, x),
        "predicted_groups": partial(model.average_effect, by="predicted"),
        "targeting": partial(pd.concat, gains),
        "calibration": lambda: model.calibration(),
        "whole_band": lambda: _band(model.marginal_quantile_effect(_REPORT_LEVELS)),
    }
    if isinstance(model, GenTE):  # it has no intervals for a row
        return questions
    rows = x[:_ROWS]
    return questions | {
        "cate": partial(_for_rows, model, "effect_interval", rows),
        "conditional_qte": partial(_for_rows, model, "quantile_effect_interval", rows, QUARTILES),
    }


def _answers(model: Any, x: pd.DataFrame, sample: Sample) -> Answers:
    """Of several arms, the first treated one is asked about, unless all have the same truth."""
    question, subgroup = sample.question, _in_subgroup(sample)
    if question["dose"]:
        questions = _of_a_dose(model, subgroup, question["two_doses"])
    else:
        questions = _of_arms(model, subgroup) | _without_an_effect(model, x)
    answers = Answers()
    for name in filter(questions.__contains__, question["asked"]):
        table = questions[name]()[: question["asked"][name]]
        # A question that gets no answer counts as one whose interval is unbounded.
        answers[f"{name}_lower"] = table.lower.fillna(-np.inf)
        answers[f"{name}_upper"] = table.upper.fillna(np.inf)
        answers |= {name: table.estimate.squeeze()} if "estimate" in table else {}
    if question["tests"]:
        answers |= p_values(model, by=str(MODIFIER))
        if hasattr(model, "randomization_test") and sample.train.event is None:
            answers["randomization_p_value"] = model.randomization_test(random_state=sample.seed)
    return answers


def gente(sample: Sample, paper: bool = False) -> Answers:
    """With `paper`, the estimator is GenTE, which takes two arms alone."""
    train = sample.train
    estimator = (GenTE if paper else estimator_for(sample))(random_state=sample.seed, n_jobs=1)
    x = pd.DataFrame(train.x).astype(dict.fromkeys(sample.question["categories"], "category"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        # Unlike `fit`, this leaves the quantiles until they are asked for.
        (model,) = fit_many(estimator, [(train.y, train.d, x, sample.keywords)])
        return {"notices": float(bool(model.notices_))} | _answers(model, x, sample)


def oracle(sample: Sample) -> Answers:
    """Normal intervals from the true scores, with the sandwich variance over clusters."""
    train, answers = sample.train, Answers()
    weight = np.ones(len(train.y)) if train.sample_weight is None else train.sample_weight
    cluster = np.arange(len(train.y)) if train.groups is None else train.groups

    def solve(
        names: Sequence[str], score: np.ndarray, mass: np.ndarray | float, terms: np.ndarray
    ) -> None:
        """Solve Σ weight × terms × (score − mass × terms′β) = 0."""
        if names[0] not in sample.question["asked"]:
            return
        weighted = terms.T * weight
        solver = np.linalg.solve(weighted * mass @ terms, weighted)
        values = solver @ score
        influence = solver * (score - mass * (terms @ values))
        for name, value, own in zip(names, values, influence, strict=True):
            margin = ndtri(0.975) * np.linalg.norm(np.bincount(cluster, own))
            answers.update({name: value, f"{name}_lower": value - margin})
            answers[f"{name}_upper"] = value + margin

    truth, ones = train.truth, np.ones((len(weight), 1))
    subgroup, covariates = ones * _in_subgroup(sample)[:, None], train.x[:, PROJECTED_ON]
    solve(["ate"], truth["ate_score"], truth["mass"], ones)
    solve(["subgroup"], truth["subgroup_score"], truth["mass"], subgroup)
    solve(PROJECTION, truth["projection_score"], truth["mass"], np.hstack([ones, covariates]))
    if "arm_scores" in truth:  # a continuous dose and an instrument have none
        control, treated = truth["arm_scores"].T
        solve(["control_mean"], control, 1.0, ones)
        solve(["treated_mean"], treated, 1.0, ones)
        solve(["subgroup_mean"], treated, 1.0, subgroup)
        for prefix, rows in {"": ones, "subgroup_": subgroup}.items():
            solve([f"{prefix}two_doses"], treated - control, 1.0, rows)
            solve([f"{prefix}ratio"], treated, control, rows)
    return answers
