"""A real fit's ATE, ATT and LATE, against DoubleML's from the same nuisance estimates.

DoubleML neither balances its weights nor allows for the nuisances' errors. Given our propensity
scores it must come near our answer, and given our balanced weights it must give our estimate.
"""

import doubleml
import numpy as np
import pytest
from doubleml.utils import DMLDummyClassifier, DMLDummyRegressor
from scipy.special import expit

from gente import AdaptiveGenTE, ComplierGenTE, fit_many
from gente._estimators.base import fitted
from gente._inference.aipw import aipw_scores

N = 1500
rng = np.random.default_rng(0)
X, HIDDEN = rng.standard_normal((N, 3)), rng.standard_normal(N)
Z = rng.binomial(1, expit(X[:, 0] / 2))
D = 1 * (HIDDEN + 1.5 * Z > 0.7)
Y = X[:, 0] + D * (1 + X[:, 1]) + HIDDEN


def solved(peer, rows, propensity, **more):
    nuisances = {"ml_g0": rows.means[0], "ml_g1": rows.means[1], "ml_m": propensity} | more
    peer.fit(external_predictions={"d": {name: one[:, None] for name, one in nuisances.items()}})
    return peer.coef[0], peer.se[0]


def implied(rows):
    """The propensity scores whose inverse weights are the balanced ones."""
    weight = abs(aipw_scores(rows).riesz)
    return np.where(Z, 1 / weight, 1 - 1 / weight)


def assert_is_near(ours, peers):
    assert ours.estimate[0] == pytest.approx(peers[0], abs=0.3 * peers[1])
    assert peers[1] * 0.97 < ours.se[0] < peers[1] * 1.1


@pytest.fixture(scope="module")
def model():
    return fit_many(AdaptiveGenTE(), [(Y, Z, X)])[0]


def irm(score):
    data = doubleml.DoubleMLData.from_arrays(X, Y, Z)
    return doubleml.DoubleMLIRM(data, DMLDummyRegressor(), DMLDummyClassifier(), score=score)


@pytest.mark.parametrize(("on", "score"), [("all", "ATE"), ("treated", "ATTE")])
def test_the_ate_and_the_att(model, on, score):
    rows = fitted(model).pairwise[0].cross_fit
    assert_is_near(model.average_effect(on), solved(irm(score), rows, rows.propensity))


def test_the_ate_is_aipw_with_the_balanced_weights(model):
    rows = fitted(model).pairwise[0].cross_fit
    assert model.ate_ == pytest.approx(solved(irm("ATE"), rows, implied(rows))[0], abs=1e-4)


def test_the_late():
    (model,) = fit_many(ComplierGenTE(), [(Y, D, X, {"Z": Z})])
    stages = fitted(model).compliers.cross_fit
    rows, first = stages.reduced_form, stages.first_stage
    data = doubleml.DoubleMLData.from_arrays(X, Y, D, Z)
    learners = DMLDummyRegressor(), DMLDummyClassifier(), DMLDummyClassifier()
    take_up = {"ml_r0": first.means[0], "ml_r1": first.means[1]}
    raw, balanced = (
        solved(doubleml.DoubleMLIIVM(data, *learners), rows, propensity, **take_up)
        for propensity in (rows.propensity, implied(rows))
    )
    assert_is_near(model.average_effect(), raw)
    assert model.ate_ == pytest.approx(balanced[0], abs=1e-4)
