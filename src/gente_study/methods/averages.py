"""The averages of a random study: gente's, and those of an oracle that knows the nuisances."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.drawn.units import MODIFIER, SUBGROUP_ABOVE
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, limits

_QUARTILES = 0.25, 0.5, 0.75


def _in_subgroup(sample: Sample) -> np.ndarray:
    return sample.train.x[:, MODIFIER] > SUBGROUP_ABOVE


def _fit(sample: Sample) -> AdaptiveGenTE | ComplierGenTE | DoseGenTE:
    train, question = sample.train, sample.question
    kind = DoseGenTE if question["dose"] else AdaptiveGenTE if train.Z is None else ComplierGenTE
    x = pd.DataFrame(train.x).astype(dict.fromkeys(question["categories"], "category"))
    # Unlike `fit`, this leaves the quantiles until they are asked for.
    estimator = kind(random_state=sample.seed, n_jobs=1)
    return fit_many(estimator, [(train.y, train.d, x, train.keywords)])[0]


def _without_an_effect(model: AdaptiveGenTE | ComplierGenTE | DoseGenTE, sample: Sample) -> Answers:
    answers: Answers = {"no_effect_p_value": model.tests().p_value[0]}
    if not isinstance(model, DoseGenTE) and len(np.unique(sample.train.y)) > 2:
        answers |= limits("qte", model.marginal_quantile_effect(_QUARTILES))
    if isinstance(model, AdaptiveGenTE) and sample.train.keywords.keys() & {"propensity", "strata"}:
        answers["randomization_p_value"] = model.randomization_test(random_state=sample.seed)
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
        return answers | (_without_an_effect(model, sample) if sample.question["no_effect"] else {})


def oracle(sample: Sample) -> Answers:
    """Normal intervals from the true scores, with the sandwich variance over clusters."""
    train, answers = sample.train, Answers()
    weight = np.ones(len(train.y)) if train.sample_weight is None else train.sample_weight
    cluster = np.arange(len(train.y)) if train.groups is None else train.groups
    for name, own in {"ate": weight, "subgroup": weight * _in_subgroup(sample)}.items():
        score, mass = train.truth[f"{name}_score"], train.truth["mass"]
        value = own @ score / (own @ mass)
        errors = np.bincount(cluster, own * (score - value * mass)) / (own @ mass)
        margin = ndtri(0.975) * np.linalg.norm(errors)
        answers |= {name: value, f"{name}_lower": value - margin, f"{name}_upper": value + margin}
    return answers
