"""The averages of a random study: gente's, and those of an oracle that knows the nuisances."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.drawn.truths import PROJECTION, QUARTILES
from gente_study.designs.drawn.units import MODIFIER, PROJECTED_ON, SUBGROUP_ABOVE
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, limits

Model = AdaptiveGenTE | ComplierGenTE | DoseGenTE


def _in_subgroup(sample: Sample) -> np.ndarray:
    return sample.train.x[:, MODIFIER] > SUBGROUP_ABOVE


def _fit(sample: Sample) -> Model:
    train, question = sample.train, sample.question
    kind = DoseGenTE if question["dose"] else AdaptiveGenTE if train.Z is None else ComplierGenTE
    x = pd.DataFrame(train.x).astype(dict.fromkeys(question["categories"], "category"))
    # Unlike `fit`, this leaves the quantiles until they are asked for.
    estimator = kind(random_state=sample.seed, n_jobs=1)
    return fit_many(estimator, [(train.y, train.d, x, train.keywords)])[0]


def _tests(model: Model, sample: Sample) -> Answers:
    """The groups are the modifier's quartiles."""
    p_values = model.tests(by=str(MODIFIER)).set_index("hypothesis").p_value
    hypotheses = ["same_for_all_groups", *["no_effect"] * sample.question["no_effect"]]
    return {f"{name}_p_value": p_values[name] for name in hypotheses}


def _without_an_effect(model: Model, sample: Sample) -> Answers:
    answers = Answers()
    if not isinstance(model, DoseGenTE) and len(np.unique(sample.train.y)) > 2:
        answers |= limits("qte", model.marginal_quantile_effect(QUARTILES))
    if isinstance(model, AdaptiveGenTE) and sample.train.keywords.keys() & {"propensity", "strata"}:
        answers["randomization_p_value"] = model.randomization_test(random_state=sample.seed)
    return answers


def _of_means(model: Model, sample: Sample) -> dict[str, pd.DataFrame]:
    """The arms' means or the contrast of two doses, and their ratio."""
    subgroup, asked = _in_subgroup(sample), sample.question["asked"]
    effect: Callable[..., pd.DataFrame] = model.average_effect
    if isinstance(model, DoseGenTE):
        start, end = sample.question["two_doses"]
        effect = partial(effect, T0=start, T1=end)
        tables = {"two_doses": effect(), "subgroup_two_doses": effect(by=subgroup).query("group")}
    else:
        means = model.average_outcome()
        tables = {"control_mean": means, "treated_mean": means[1:]}
        tables["subgroup_mean"] = model.average_outcome(by=subgroup).query("group")[1:]
        if "att_control_mean" in asked:
            tables["att_control_mean"] = model.average_outcome(on="treated")
    if "ratio" in asked:
        tables["ratio"] = effect(scale="ratio")
        tables["subgroup_ratio"] = effect(by=subgroup, scale="ratio").query("group")
    return tables


def _further_questions(model: Model, sample: Sample) -> Answers:
    """A question that gets no estimate counts as one whose interval is unbounded."""
    tables, answers = _of_means(model, sample), Answers()
    projection = model.best_linear_projection([str(column) for column in PROJECTED_ON])
    tables |= {name: projection[place:] for place, name in enumerate(PROJECTION)}
    if isinstance(model, AdaptiveGenTE) and "att_qte" in sample.question["asked"]:
        tables["att_sd"] = model.distribution_effect(np.std, on="treated")
        quartiles = model.marginal_quantile_effect(QUARTILES, on="treated")[: len(QUARTILES)]
        answers |= {"att_qte": quartiles.estimate} | limits("att_qte", quartiles)
    for name, table in tables.items():
        first = table[:1].fillna({"lower": -np.inf, "upper": np.inf})
        answers |= {name: first.estimate.item()} | limits(name, first)
    return answers


def gente(sample: Sample) -> Answers:
    """Of several arms, the first treated one is asked about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        model = _fit(sample)
        tables = {"ate": model.average_effect()}
        tables["subgroup"] = model.average_effect(by=_in_subgroup(sample)).query("group")
        if isinstance(model, AdaptiveGenTE):
            tables["att"] = model.average_effect(on="treated")
            tables["overlap"] = model.average_effect(on="overlap")
        answers: Answers = {"notices": float(bool(model.notices_))}
        answers["unsupported"] = float(not tables["ate"].supported.iloc[0])
        for name, table in tables.items():
            answers |= {name: table.estimate.iloc[0]} | limits(name, table[:1])
        answers |= _further_questions(model, sample)
        answers |= _tests(model, sample) if sample.question["tests"] else {}
        return answers | (_without_an_effect(model, sample) if sample.question["no_effect"] else {})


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
