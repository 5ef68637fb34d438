"""GenTE's intervals and tests in a random study, through the public class."""

import warnings

import numpy as np
import pandas as pd

from gente import DataWarning, GenTE, fit_many
from gente_study.designs.drawn.truths import QUARTILES
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, limits, p_values


def has_two_arms(sample: Sample) -> bool:
    question = sample.question
    return not question["dose"] and sample.train.Z is None and len(question["levels"]) == 2


def fit(sample: Sample) -> GenTE:
    train = sample.train
    x = pd.DataFrame(train.x).astype(dict.fromkeys(sample.question["categories"], "category"))
    estimator = GenTE(random_state=sample.seed, n_jobs=1)
    return fit_many(estimator, [(train.y, train.d, x, train.keywords)])[0]


def answers_of(model: GenTE, sample: Sample) -> Answers:
    answers: Answers = {"ate": model.ate_, "notices": float(bool(model.notices_))}
    answers |= limits("ate", model.average_effect())
    answers |= limits("att", model.average_effect(on="treated"))
    if "att_qte" in sample.question["asked"]:
        answers |= limits("att_qte", model.marginal_quantile_effect(QUARTILES, on="treated"))
    if sample.question["no_effect"]:
        answers |= p_values(model)
    if "qte" in sample.question["asked"]:
        answers |= limits("qte", model.marginal_quantile_effect(QUARTILES))
    return answers


def gente(sample: Sample) -> Answers:
    """GenTE takes two arms alone. Any other study gets no interval, and so has no coverage."""
    if not has_two_arms(sample):
        return {"ate_lower": np.nan, "ate_upper": np.nan}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return answers_of(fit(sample), sample)
