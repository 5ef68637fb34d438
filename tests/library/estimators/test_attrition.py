"""Outcomes that are missing at random, and the bounds that need no such assumption."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from gente import AdaptiveGenTE, ComplierGenTE, DoseGenTE, fit_many, load
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")

N = 1500
rng = np.random.default_rng(0)
X, NOISE, LOT = rng.normal(size=(N, 2)), rng.normal(size=N), rng.random(N)
D = rng.binomial(1, expit(0.5 * X[:, 1]))
Y = X[:, 0] + D * (1 + X[:, 0]) + 0.5 * NOISE
SEEN = expit(0.6 + X[:, 0] + 0.4 * D) > LOT  # those who are seen gain 1.3, and everybody 1


def holds(table, truth):
    return bool(((table.lower < truth) & (truth < table.upper)).all())


@pytest.fixture(scope="module")
def model():
    return AdaptiveGenTE().fit(np.where(SEEN, Y, np.nan), D, X)


@pytest.mark.parametrize("right", ["regression", "probability"])
def test_either_nuisance_is_enough(right):
    draw = np.random.default_rng(1)
    x = draw.normal(size=200_000)
    seen, y = draw.random(len(x)) < expit(1 + x), 3 * x + draw.normal(size=len(x))
    fitted, probability = (3 * x, 0 * x + 0.6) if right == "regression" else (0 * x, expit(1 + x))
    sampling = Sampling(np.ones(len(x)), np.arange(len(x)))
    completed = Outcome(np.where(seen, y, np.nan), probability).completed(fitted, sampling)
    assert y[seen].mean() > 0.5 and abs(completed.mean()) < 0.04


def test_the_answers_are_those_of_the_whole_population(model):
    assert model.n_used_ == SEEN.sum() and len(model.out_of_fold_) == N
    assert holds(model.average_effect(alpha=0.01), 1) and model.ate_se_ < 0.07
    assert holds(model.average_outcome(alpha=0.01), np.array([0, 1]))
    by_side = model.average_effect(by=X[:, 0] > 0, alpha=0.01)
    assert holds(by_side, 1 + np.array([-1, 1]) * np.sqrt(2 / np.pi))
    quartiles = 1 + np.array([-0.6745, 0, 0.6745]) * (np.hypot(2, 0.5) - np.hypot(1, 0.5))
    assert holds(model.marginal_quantile_effect([0.25, 0.5, 0.75], alpha=0.01), quartiles)
    assert holds(model.policy(cost=1).value(alpha=0.01)[:1], 1 / np.sqrt(2 * np.pi))
    p_values = model.tests().set_index("hypothesis").p_value
    assert p_values.no_effect < 1e-6 and p_values.same_at_all_quantiles > 0.01


def test_the_propensity_score_is_that_of_all_rows():
    seen = expit(0.5 + 2 * X[:, 0] * (2 * D - 1)) > LOT
    found = fit_many(AdaptiveGenTE(), [(np.where(seen, Y, np.nan), D, X)])[0].propensity(X)
    assert np.sqrt(np.mean((found - expit(0.5 * X[:, 1])) ** 2)) < 0.04


def test_a_stored_model_keeps_its_answers(model, tmp_path):
    model.save(tmp_path / "m.gente", rows=True)
    for copy in (load(tmp_path / "m.gente"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(copy.average_effect(), model.average_effect(), rtol=1e-4)
        pd.testing.assert_frame_equal(copy.attrition_bounds(), model.attrition_bounds(), rtol=1e-4)
        np.testing.assert_allclose(copy.propensity(X), model.propensity(X))


def test_a_dose_and_an_instrument():
    dose = X[:, 1] + np.random.default_rng(2).normal(size=N)
    seen = expit(0.8 + X[:, 0] + 0.3 * dose) > LOT
    y = np.where(seen, X[:, 0] + dose * (1 + X[:, 0]) + 0.5 * NOISE, np.nan)
    (curve,) = fit_many(DoseGenTE(), [(y, dose, X)])
    assert holds(curve.average_effect(alpha=0.01), 1) and holds(curve.attrition_bounds(), 1)

    taken = 1 * (2 * D + NOISE > 1)
    seen = expit(0.3 + X[:, 0] + taken) > LOT
    y = np.where(seen, X[:, 0] + taken * (1 + X[:, 0]) + 0.2 * X[:, 1], np.nan)
    (late,) = fit_many(ComplierGenTE(), [(y, taken, X, {"Z": D})])
    assert holds(late.average_effect(alpha=0.01), 1) and late.ate_se_ < 0.1
    assert holds(late.marginal_quantile_effect(0.5, alpha=0.01), 1)
    assert holds(late.attrition_bounds(), 1)


def test_the_bounds_hold_if_the_arms_lose_opposite_ends(tmp_path):
    y = D + NOISE
    y[np.where(D, NOISE < -0.385, NOISE > 0.385)] = np.nan
    model = AdaptiveGenTE().fit(y, D)
    assert model.ate_ > 2 and holds(model.attrition_bounds(), 1)

    low, high = (
        np.where(np.isnan(y), np.where(side == D, np.nanmin(y), np.nanmax(y)), y) for side in (1, 0)
    )
    by_hand = [one[D == 1].mean() - one[D == 0].mean() for one in (low, high)]
    np.testing.assert_allclose(
        model.attrition_bounds(0.9999).iloc[0, 1:].astype(float), by_hand, atol=0.02
    )

    text = str(model.export(tmp_path))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["attrition_bounds"][0]["lower"] < 0 and summary["n_used"] == model.n_used_
    assert [one["missing"] for one in summary["attrition"]] == list(np.bincount(D, np.isnan(y)))
    assert "which include zero" in text.partition("How far to trust it")[0]


def test_a_part_without_outcomes_is_not_supported():
    remote = np.arange(N) % 6 == 0
    y = np.where(remote & (LOT > 0.01), np.nan, Y)
    (model,) = fit_many(AdaptiveGenTE(), [(y, D, np.column_stack([X, remote]))])
    assert model.average_effect(by=remote).supported.tolist() == [True, False]
    assert not model.average_effect().supported.item()
    assert any("almost no outcome" in notice for notice in model.notices_)


def test_a_row_with_neither_an_outcome_nor_a_weight_is_left_out():
    y, weight = (np.where(np.arange(300) < 30, np.nan, one[:300]) for one in (Y, 1 + LOT))
    (model,) = fit_many(AdaptiveGenTE(), [(y, D[:300], None, {"sample_weight": weight})])
    assert model.n_used_ == len(model.out_of_fold_) == 270


def test_loss_may_follow_the_stratum_and_the_arm():
    rng, rows = np.random.default_rng(3), np.arange(2000)
    stratum, d, x = rows % 4, rows // 4 % 2, rng.normal(size=(2000, 1))
    y = x[:, 0] + 2 * d * (stratum < 2) + rng.normal(size=2000)
    y[rng.random(2000) < np.where(d & (stratum < 2), 0.6, 0.05)] = np.nan
    model = AdaptiveGenTE().fit(y, d, x, strata=stratum)
    for table in (model.average_effect(), model.marginal_quantile_effect(0.5)):
        assert table.estimate[0] == pytest.approx(1, abs=0.2)


def test_loss_may_follow_an_instrumented_quantity():
    rng, z = np.random.default_rng(0), np.arange(2000) % 2
    years = z + rng.normal(size=2000)
    y = np.where(rng.random(2000) < expit(2.4 - 2 * years), 3 * years, np.nan)
    model = ComplierGenTE().fit(y + 0.3 * rng.normal(size=2000), years, None, Z=z)
    assert model.ate_ == pytest.approx(3, abs=0.1)
