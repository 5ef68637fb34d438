"""A new learner and a new estimand each work with every kind of treatment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtri
from sklearn.linear_model import LinearRegression, LogisticRegression

from gente import AdaptiveGenTE, ComplierGenTE, DoseGenTE, load
from gente._base.schema import record
from gente._inference.scores import average
from gente._learners.conditional import QuantileCurves
from gente._learners.interpolate import LEVELS
from gente._learners.protocol import Learner, NuisanceModel, OutOfFold
from gente._learners.registry import MODELS
from gente._tables.averages import averages

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")


class LinearModel(NuisanceModel):
    """Each fold's coefficients come first, and last those of all rows. The noise is normal."""

    def __init__(self, outcome, assignment, sd):
        self.outcome, self.assignment, self.sd = outcome, assignment, sd

    def means(self, x, fold=-1):
        return self.outcome[fold] @ np.c_[np.ones(len(x)), x].T

    def propensities(self, x, fold=None):
        odds = np.exp(self.assignment[-1 if fold is None else fold] @ np.c_[np.ones(len(x)), x].T)
        return odds / odds.sum(0)

    def quantiles(self, x, q, arm):
        return self.means(x)[arm, :, None] + self.sd * ndtri(q)

    def out_of_fold(self, x, fold, known=None):
        means = np.choose(fold, [self.means(x, k) for k in range(5)])
        propensities = np.choose(fold, [self.propensities(x, k) for k in range(5)])
        curves = means[:, :, None] + self.sd * ndtri(LEVELS.clip(1e-4, 1 - 1e-4))
        return OutOfFold(means, propensities, lambda: QuantileCurves(curves))


def coefficients(model, x, y):
    model.fit(x, y)
    return np.c_[np.atleast_1d(model.intercept_), np.atleast_2d(model.coef_)]


def linear_model(problem):
    x, d, y, arms = problem.x, problem.d, problem.y, problem.d.max() + 1
    outcome, assignment = np.zeros((2, 6, arms, x.shape[1] + 1))
    for k in range(6):
        kept = problem.fold != k
        for arm in range(arms):
            own = kept & (d == arm)
            outcome[k, arm] = coefficients(LinearRegression(), x[own], y[own])
        if arms > 1:
            logits = coefficients(LogisticRegression(), x[kept], d[kept])
            assignment[k, -len(logits) :] = logits
    model = LinearModel(outcome, assignment, 1.0)
    return LinearModel(outcome, assignment, np.std(y - np.choose(d, model.means(x))))


class LinearLearner(Learner):
    def fit(self, problems):
        return list(map(linear_model, problems))


N = 3000
rng = np.random.default_rng(0)
X, NOISE = rng.standard_normal((N, 2)), rng.standard_normal(N)
Z = rng.binomial(1, expit(X[:, 0]))
KINDS = {
    "two arms": (AdaptiveGenTE, Z, {}),
    "three arms": (AdaptiveGenTE, Z * rng.integers(1, 3, N), {}),
    "dose": (DoseGenTE, X[:, 0] / 2 + rng.standard_normal(N), {}),
    "instrument": (ComplierGenTE, np.where(rng.random(N) < 0.8, Z, NOISE > 0), {"Z": Z}),
}


def fit(kind, slope, monkeypatch, **design):
    estimator, t, keywords = KINDS[kind]
    monkeypatch.setattr(estimator, "_learner", lambda self: LinearLearner())
    return estimator().fit(X[:, 0] + slope * t + NOISE, t, X, **keywords, **design)


@pytest.mark.parametrize("kind", KINDS)
def test_a_learner_made_of_scikit_learn_models_serves_every_kind(kind, monkeypatch, tmp_path):
    model = fit(kind, 2, monkeypatch)
    truth = [2, 4] if kind == "three arms" else [2]
    table = model.average_effect(alpha=0.001)
    assert ((table.lower < truth) & (table.upper > truth) & (table.se < 0.1)).all()
    assert model.tests().p_value[0] < 1e-6
    if kind == "dose":
        assert model.dose_response([1], q=0.5).estimate[0] == pytest.approx(2, abs=0.2)
    else:
        np.testing.assert_allclose(model.marginal_quantile_effect(0.5).estimate, truth, atol=0.3)
    if "arms" in kind:
        assert model.randomization_test(99, random_state=0) < 0.03

    schema = record(LinearModel, outcome="outcome", assignment="assignment", sd="sd")
    monkeypatch.setitem(MODELS, "linear", (LinearModel, schema))
    model.save(tmp_path / "model.gente")
    effects = load(tmp_path / "model.gente").quantile_effect(X[:50], 0.3, T0=0, T1=1)
    np.testing.assert_allclose(effects, 2, atol=0.4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_estimand_gets_groups_weights_and_clusters(kind, monkeypatch):
    """The effect is 2 + x₂, so its mean over the rows with a positive x₂ is 2 + √(2 / π)."""

    def where_positive(scores):
        return average(replace(scores, rows=scores.rows & (X[:, 1] > 0)))

    design = {"groups": np.arange(N) // 30, "sample_weight": 1 + np.arange(N) % 3}
    contrast = fit(kind, 2 + X[:, 1], monkeypatch, **design)._fit.contrasts()[0]
    table = averages(contrast, "all", pd.Series(np.arange(N) % 2), 0.001, where_positive)
    assert ((table.lower < 2.798) & (table.upper > 2.798) & (table.se < 0.2)).all()
