"""Given the same nuisance estimates, the ATE, ATT and LATE are those of DoubleML.

There are two differences. Our variance has the factor n / (n − 1). And we always normalise the
inverse propensity weights. DoubleML does the same for the ATE on request; for the ATT and the LATE
it is given propensity scores whose weights are normalised already.
"""

import doubleml
import numpy as np
import pytest
from doubleml.utils import DMLDummyClassifier, DMLDummyRegressor
from scipy.special import expit

from gente._inference.aipw import aipw
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling
from gente._kinds.instrument.late import InstrumentCrossFit

N = 4000
rng = np.random.default_rng(0)
X, HIDDEN = rng.integers(-2, 3, N), rng.standard_normal(N)
Z = rng.binomial(1, expit(X / 2))
D = 1 * (HIDDEN + 1.5 * Z > 0.7)
Y = X + D * (1 + X) + HIDDEN
MEANS = np.stack([0.9 * X + 0.2, 1.6 * X + 0.5])  # they need not be right
TAKE_UP = np.stack([expit(0.1 * X - 1), expit(0.1 * X + 1.2)])
E = expit(X / 2)


def cross_fit(y, means):
    return CrossFit(y, Z, np.arange(N) % 5, E, means, Sampling(np.ones(N), np.arange(N)))


def assert_agrees(ours, peer, propensity, **more):
    nuisances = {"ml_g0": MEANS[0], "ml_g1": MEANS[1], "ml_m": propensity} | more
    peer.fit(external_predictions={"d": {name: one[:, None] for name, one in nuisances.items()}})
    found = ours.value, ours.se * np.sqrt((N - 1) / N)
    assert found == pytest.approx((peer.coef[0], peer.se[0]), rel=1e-9)


def irm(**settings):
    data = doubleml.DoubleMLData.from_arrays(X[:, None], Y, Z)
    return doubleml.DoubleMLIRM(data, DMLDummyRegressor(), DMLDummyClassifier(), **settings)


def test_the_ate():
    assert_agrees(aipw(cross_fit(Y, MEANS)), irm(normalize_ipw=True), E)


def test_the_att():
    odds = E / (1 - E)
    odds *= Z.sum() / odds[Z == 0].sum()
    assert_agrees(aipw(cross_fit(Y, MEANS), "treated"), irm(score="ATTE"), odds / (1 + odds))


def test_the_late():
    data = doubleml.DoubleMLData.from_arrays(X[:, None], Y, D, Z)
    learners = DMLDummyRegressor(), DMLDummyClassifier(), DMLDummyClassifier()
    peer = doubleml.DoubleMLIIVM(data, *learners)
    normalised = np.where(Z, E * np.mean(Z / E), 1 - (1 - E) * np.mean((1 - Z) / (1 - E)))
    ours = InstrumentCrossFit(cross_fit(Y, MEANS), cross_fit(1.0 * D, TAKE_UP)).late
    assert_agrees(ours, peer, normalised, ml_r0=TAKE_UP[0], ml_r1=TAKE_UP[1])
