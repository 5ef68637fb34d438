"""What must not change an answer: units, the weights' scale, the arms' names, and storage."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gente import AdaptiveGenTE, ComplierGenTE, DoseGenTE, fit_many, load

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")
quick = settings(max_examples=3, deadline=None, derandomize=True, database=None)

N = 240
rng = np.random.default_rng(0)
X, NOISE, WEIGHT = rng.standard_normal((N, 2)), rng.standard_normal(N), rng.uniform(1, 3, N)
ARM, Z = rng.integers(3, size=N), rng.integers(2, size=N)
KINDS = {
    "arms": (AdaptiveGenTE, ARM, {}),
    "dose": (DoseGenTE, rng.uniform(0, 2, N), {}),
    "instrument": (ComplierGenTE, np.where(rng.random(N) < 0.8, Z, NOISE > 0), {"Z": Z}),
}


@cache
def fit(kind, unit=1.0, origin=0.0, weight=1.0):
    estimator, t, keywords = KINDS[kind]
    y = origin + unit * (X[:, 0] + t * (1 + X[:, 1]) + NOISE)
    design = keywords | {"sample_weight": weight * WEIGHT}
    return fit_many(estimator(n_jobs=1), [(y, t, X, design)])[0]  # it leaves out the quantiles


def answers(model):
    return np.hstack([model.ate_, model.effect(X[:9], T0=0, T1=1)]), np.atleast_1d(model.ate_se_)


@pytest.mark.parametrize(
    ("kind", "unit", "origin"),
    [("arms", -1e6, 900), ("dose", -1e-6, -40), ("instrument", -3e5, 700)],
)
def test_effects_follow_the_units_of_the_outcome(kind, unit, origin):
    effects, se = answers(fit(kind, unit, origin * unit))
    usual, usual_se = answers(fit(kind))
    np.testing.assert_allclose(effects / unit, usual, atol=1e-3)
    np.testing.assert_allclose(se / abs(unit), usual_se, rtol=1e-3)


@pytest.mark.parametrize(("kind", "weight"), [("arms", 1e-6), ("dose", 37.1), ("instrument", 1e6)])
def test_the_scale_of_the_weights_changes_nothing(kind, weight):
    found, usual = (np.hstack(answers(one)) for one in (fit(kind, weight=weight), fit(kind)))
    np.testing.assert_allclose(found, usual, atol=1e-6)


@pytest.mark.parametrize("names", [["arm z", "arm $<", "arm é"], ["arm b", "arm c", "arm a"]])
def test_the_names_of_the_arms_change_nothing_and_their_order_next_to_nothing(names):
    """Another order deals the rows into other folds, as another seed would."""
    y = X[:, 0] + ARM * (1 + X[:, 1]) + NOISE
    design = {"control": names[0], "sample_weight": WEIGHT}
    (model,) = fit_many(AdaptiveGenTE(n_jobs=1), [(y, np.array(names)[ARM], X, design)])
    found = model.average_effect().set_index("arm").estimate[names[1:]]
    tolerance = 1e-9 if names[1] < names[2] else fit("arms").ate_se_.min()
    np.testing.assert_allclose(found, fit("arms").ate_, atol=tolerance)


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(
    rows=st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1),
    q=st.floats(0.01, 0.99),
)
def test_saving_and_loading_changes_no_prediction(kind, tmp_path_factory, rows, q):
    model, path = fit(kind), tmp_path_factory.mktemp("saved") / "model.gente"
    model.save(path)
    for copy in (load(path), pickle.loads(pickle.dumps(model))):
        found, usual = (one.quantile_effect(np.array(rows), q, T0=0, T1=1) for one in (copy, model))
        np.testing.assert_array_equal(found, usual)
        np.testing.assert_array_equal(copy.ate_interval(q), model.ate_interval(q))
