"""The class GenTE: its defaults, its settings, its inference and its draws."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, confounded, everything
from scipy.stats import norm

from gente import GenTE, InputError, load
from gente._estimators.base import fitted
from gente._learners.paper.cross_fitting import PaperLearner
from gente._learners.paper.settings import DEFAULT, PUBLISHED
from gente._learners.protocol import Problem

X, D, NOISE = confounded(400)
Y = X[:, 0] + D * (1 + X[:, 1]) + 0.5 * NOISE


@pytest.fixture(scope="module")
def model():
    """In dollars, as it were."""
    return GenTE(n_jobs=1).fit(50_000 + 8000 * Y, D, X)


def test_the_defaults_are_the_learners():
    assert GenTE()._settings() == DEFAULT and GenTE.published()._settings() == PUBLISHED
    assert GenTE.published(width=8, weight_decay=0)._settings() == PUBLISHED.changed(
        width=8, weight_decay=0
    )


def test_in_large_units_the_cate_is_found_and_the_quantiles_are_calibrated(model):
    x, d, noise = confounded(2000, seed=1)
    assert np.mean((model.effect(x) / 8000 - 1 - x[:, 1]) ** 2) < 0.11
    y = 50_000 + 8000 * (x[:, 0] + d * (1 + x[:, 1]) + 0.5 * noise)
    below = y[:, None] < model.quantiles(x, [0.05, 0.5, 0.95], treated=d)
    np.testing.assert_allclose(below.mean(0), [0.05, 0.5, 0.95], atol=0.05)


def test_the_intervals_cover_the_closed_forms(model):
    lower, upper = model.ate_interval(0.01)
    assert lower < 8000 < upper and model.ate_se_ < 0.09 * 8000
    table = model.marginal_quantile_effect([0.2, 0.8], alpha=0.01)
    truth = 8000 * (1 + norm.ppf(table.q) * (np.sqrt(2.25) - np.sqrt(1.25)))
    assert ((table.lower < truth) & (truth < table.upper)).all()
    assert not hasattr(model, "effect_interval") and not hasattr(model, "quantile_effect_interval")


def test_every_answer_follows_the_unit_and_the_origin():
    plain, moved = (GenTE(n_steps=30).fit(y, D, X) for y in (Y, 1000 + 0.05 * Y))
    np.testing.assert_allclose(moved.effect(X), 0.05 * plain.effect(X), rtol=1e-6)
    np.testing.assert_allclose(moved.ate_interval(), 0.05 * np.array(plain.ate_interval()), 1e-4)


def test_a_folds_network_has_not_seen_its_fold():
    fold, learner = np.arange(400) % 5, PaperLearner(DEFAULT.changed(steps=20), True, 1)
    problems = [Problem(X, D, y, 0, fold, np.ones(400)) for y in (Y, Y + 9 * (fold == 0))]
    first, second = (one.out_of_fold(X, fold).means for one in learner.fit(problems))
    np.testing.assert_allclose(first[:, fold == 0], second[:, fold == 0], atol=1e-4)
    assert (second - first)[:, fold != 0].mean() > 0.5


def test_weights_reach_the_networks_and_clusters_the_intervals():
    effect, quick = np.where(np.arange(400) % 2, 4, 0), GenTE(n_steps=100, n_jobs=1)
    weighted = quick.fit(D * effect + NOISE, D, sample_weight=1e-3 + effect)
    assert (weighted.effect()[0], weighted.ate_) == pytest.approx((4, 4), abs=0.5)
    thrice = np.arange(100).repeat(3)
    once = quick.fit(Y[:100], D[:100]).ate_se_
    assert quick.fit(Y[thrice], D[thrice], groups=thrice).ate_se_ == pytest.approx(once, rel=0.2)


def test_the_arms_are_compared_within_strata():
    stratum = np.arange(400) % 4
    d = np.random.default_rng(0).binomial(1, 0.2 + stratum / 5)
    found = GenTE(n_steps=100).fit(3 * stratum + d + 0.2 * NOISE, d, strata=stratum)
    assert (found.effect()[0], found.ate_) == pytest.approx((1, 1), abs=0.15)


@pytest.mark.parametrize("amounts", [False, True], ids=["events", "spending"])
def test_the_cate_of_an_outcome_that_is_mostly_zero_is_found(amounts, tmp_path):
    x, d, z = confounded(1500)
    control, treated = norm.cdf(-2.1 + 0.3 * x[:, 0]), norm.cdf(-1.5 + 0.3 * x[:, 0] + x[:, 1] / 2)
    y = (norm.cdf(z) < np.where(d, treated, control)) * (1 + amounts * x[:, 2] ** 2 / 4)
    cate = (treated - control) * (1 + amounts * x[:, 2] ** 2 / 4)
    model = GenTE(n_steps=60, n_members=1, n_jobs=1).fit(y, d, x)
    assert abs(model.effect(x).mean() - model.ate_) < model.ate_se_ / 2
    assert np.mean((model.effect(x) - cate) ** 2) < cate.var() / 2
    model.save(tmp_path / "model.gente")
    np.testing.assert_array_equal(load(tmp_path / "model.gente").effect(x), model.effect(x))
    alone = model.fit(y[:300], d[:300])
    assert alone.effect()[0] == pytest.approx(alone.ate_, abs=alone.ate_se_ / 2)


def test_the_loss_is_kept_for_each_step(model):
    curve = model.loss_curve_
    assert curve.shape == (500,) and curve[-100:].mean() < curve[:20].mean() - 0.1


def test_a_variant_is_saved_with_its_architecture_and_its_rows(tmp_path):
    variant = GenTE(
        combine="concatenate", basis="level", propensity_embedding=False, width=np.int64(5)
    )
    variant.set_params(n_steps=10).fit(Y, D, X).save(tmp_path / "model.gente", rows=True)
    loaded = load(tmp_path / "model.gente")
    np.testing.assert_array_equal(everything(loaded, X), everything(variant, X))
    np.testing.assert_array_equal(loaded.loss_curve_, variant.loss_curve_)
    pd.testing.assert_frame_equal(loaded.average_effect(), variant.average_effect())
    assert fitted(loaded).model.whole.ensemble.weights["g_mu.0.weight"].shape == (3, 5, 128)


@pytest.mark.parametrize("make", [GenTE, GenTE.published])
def test_an_unknown_setting_is_refused_with_the_valid_ones(make):
    with pytest.raises(InputError, match=r"no setting 'widht'\. It has .*combine, .* width, "):
        make(widht=64)


def test_the_arms_draws_are_independent_and_the_treated_arms_follow_the_seed(model):
    control, treated = (model.sample(X[:1], arm, 2000, random_state=0)[0] for arm in (False, True))
    assert abs(np.corrcoef(control, treated)[0, 1]) < 0.08
    levels = np.random.default_rng(0).random(2000)
    np.testing.assert_allclose(treated, model.quantiles(X[:1], levels)[0])


def test_each_row_can_be_drawn_in_its_own_arm(model):
    control, treated = (model.sample(X, arm, 3, random_state=0) for arm in (False, True))
    for own in (D, D == 1, list(D), pd.Series(D, dtype="category")):
        found = model.sample(X, own, 3, random_state=0)
        np.testing.assert_allclose(found, np.where(D[:, None], treated, control), rtol=1e-5)
    for wrong in (D[:5], np.where(D, 1, np.nan), D + 1):
        with pytest.raises(InputError, match=r"treated must be|does not know: '2'"):
            model.sample(X, wrong)


def test_each_rows_arm_can_be_its_label_or_a_truth_value():
    labels = np.where(D, "mail", "none")
    found = GenTE(n_steps=5).fit(Y, labels, X, treated="mail")
    by_label, by_truth = (found.quantiles(X, 0.5, own) for own in (labels, D == 1))
    np.testing.assert_array_equal(by_label, by_truth)
    np.testing.assert_allclose(by_label[D == 1], found.quantiles(X, 0.5)[D == 1], atol=1e-6)
    swapped = GenTE(n_steps=5).fit(Y, D == 0, X, treated=False)
    np.testing.assert_array_equal(swapped.quantiles(X, 0.5, D == 0), by_label)


def test_an_earlier_releases_model_has_the_published_settings_and_no_inference():
    pickled = gzip.decompress((FIXTURES / "paper_categorical-v2.pickle.gz").read_bytes())
    for old in (load(FIXTURES / "paper-v3.gente"), pickle.loads(pickled)):
        own = {name: getattr(old, name) for name in ("random_state", "n_steps", "n_members")}
        assert old.get_params() == GenTE.published(**own).get_params()
        assert not hasattr(old, "ate_") and len(old.loss_curve_) == 0
        for ask in (old.average_effect, old.tests, old.summary, old.calibration, old.ate_interval):
            with pytest.raises(InputError, match="Fit it again"):
                ask()


def test_without_a_standard_error_of_the_cate_a_constant_shift_is_not_tested(tmp_path):
    rng = np.random.default_rng(0)
    x, d = rng.normal(size=(200, 2)), np.arange(200) % 2
    model = GenTE(n_steps=20, n_members=1).fit(d + rng.normal(size=200), d, x)
    p_values = model.tests().set_index("hypothesis").p_value
    assert np.isnan(p_values.same_at_all_quantiles) and p_values.no_effect < 0.05
    model.report(tmp_path / "report.html")
    assert "has no test of that question" in (tmp_path / "report.html").read_text()
