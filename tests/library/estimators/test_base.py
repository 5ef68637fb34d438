"""What both estimators promise."""

import pickle
import random

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import everything, people, true_effect
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from gente import AdaptiveGenTE, DataWarning, GenTE, InputError, fit_many, load, plots

DATA = people()
X = DATA[["age", "income", "region"]]


@pytest.fixture(scope="module", params=[GenTE, AdaptiveGenTE])
def model(request):
    return request.param(random_state=3).fit(DATA.y, DATA.d, X=X)


def test_the_effect_is_recovered(model):
    assert np.mean((model.effect(X) - true_effect(X)) ** 2) < 0.25 * true_effect(X).var()


@pytest.mark.parametrize("treated", [False, True])
def test_quantiles_never_cross_and_samples_follow_them(model, treated):
    q = np.sort(np.random.default_rng(0).random(300))
    far = X.assign(age=X.age * 5 - 100)
    assert np.all(np.diff(model.quantiles(far, q, treated), axis=1) >= 0)
    quartiles = model.quantiles(X, [0.75, 0.25], treated)
    np.testing.assert_array_equal(quartiles[:, 1:], model.quantiles(X, 0.25, treated))
    draws = model.sample(X, treated, size=200, random_state=1)
    assert np.mean(draws < quartiles[:, :1]) == pytest.approx(0.75, abs=0.01)


def test_one_seed_gives_one_result_and_global_state_is_left_alone(model):
    def state():
        denormal = (torch.tensor(1e-37) * 1e-3).item()
        streams = (
            random.getstate(),
            np.random.get_state()[1].tolist(),
            torch.get_rng_state().tolist(),
        )
        return streams, torch.get_num_threads(), denormal

    before = state()
    again = everything(clone(model).fit(DATA.y, DATA.d, X=X), X)
    assert state() == before
    np.testing.assert_array_equal(again, everything(model, X))


def test_saved_and_pickled_models_predict_exactly_the_same(model, tmp_path):
    model.save(tmp_path / "model.gente")
    for copy in (load(tmp_path / "model.gente"), pickle.loads(pickle.dumps(model))):
        assert copy.get_params() == model.get_params()
        np.testing.assert_array_equal(everything(copy, X), everything(model, X))


def test_columns_are_matched_by_name_and_arrays_by_position(model):
    shuffled = X[["region", "age", "income"]].rename(columns=lambda name: f" {name.upper()}")
    np.testing.assert_array_equal(model.effect(shuffled.assign(extra=1)), model.effect(X))
    np.testing.assert_array_equal(model.effect(X.to_numpy()), model.effect(X))
    with pytest.raises(InputError, match="no column 'income'"):
        model.effect(X.drop(columns="income"))
    with pytest.raises(InputError, match="2 columns"):
        model.effect(X.to_numpy()[:, :2])


def test_unseen_and_missing_values_warn_at_predict(model):
    with pytest.warns(DataWarning, match="'moon'"):
        unseen = model.effect(X.assign(region="moon")).mean()
    assert unseen == pytest.approx(true_effect(X).mean(), abs=0.3)
    with pytest.warns(DataWarning, match="'age' is missing"):
        missing = model.effect(X.assign(age=np.nan))
    np.testing.assert_allclose(missing, model.effect(X.assign(age=X.age.mean())))


@pytest.mark.parametrize("q", [0, 1, [0.5, 50], np.nan, "median", []])
def test_bad_levels_are_refused(model, q):
    with pytest.raises(InputError, match="between 0 and 1"):
        model.quantiles(X, q)


@pytest.mark.parametrize(
    "setting",
    [
        {"quadrature": "mc"},
        {"specification": "mode"},
        {"specification": "direct"},
        {"combine": "concat"},
        {"width": 0},
        {"calibrate_propensity": "no"},
        {"n_steps": 0},
        {"learning_rate": -1},
        {"random_state": -1},
        {"device": "abacus"},
    ],
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        GenTE(**setting).fit(DATA.y, DATA.d, X=X)


def test_an_unfitted_model_says_so():
    with pytest.raises(NotFittedError):
        AdaptiveGenTE().effect(X)


def test_the_median_specification_targets_the_median():
    rng = np.random.default_rng(0)
    x, d = rng.standard_normal((800, 2)), rng.binomial(1, 0.5, 800)
    y = d * (1 + 4 * (rng.random(800) < 0.25)) + rng.normal(0, 0.1, 800)  # mean 2, median 1.04
    model = GenTE(specification="median", quadrature="monte_carlo", n_steps=200)
    effects = model.fit(y, d, x).effect(x)
    assert np.median(effects) == pytest.approx(1.04, abs=0.2)


def test_plots_are_figures_of_the_models_own_numbers(model):
    curve = plots.quantile_effects(model, X).axes[0].lines[1]
    np.testing.assert_allclose(
        curve.get_ydata(), model.quantile_effect(X, curve.get_xdata()).mean(0)
    )
    assert sum(bar.get_height() for bar in plots.effects(model, X).axes[0].patches) == len(X)
    assert plots.drivers(model, X).axes[0].get_yticklabels()[-1].get_text() == "income"
    for plot in (plots.overlap, plots.balance):
        assert isinstance(plot(model, DATA.d, X), Figure)
    for plot in (plots.groups, plots.quantile_calibration, plots.marginal_quantile_effects):
        assert isinstance(plot(model), Figure)


def test_a_pickle_names_nothing_private_and_keeps_the_training_rows(model):
    content = pickle.dumps(model)
    assert b"gente._" not in content
    fresh = clone(model).set_params(random_state=4)
    assert pickle.loads(pickle.dumps(fresh)).get_params() == fresh.get_params()
    pd.testing.assert_frame_equal(pickle.loads(content).out_of_fold_, model.out_of_fold_)


def test_fit_many_gives_what_fit_gives_and_leaves_quantiles_for_later(monkeypatch):
    few = DATA.head(80)
    labelled = few.d.map({0: "a", 1: "b"})
    samples = [(few.y > 3, few.d, few[["age"]]), (few.y, labelled, few[["age"]], {"treated": "b"})]
    template = AdaptiveGenTE(random_state=2)
    with monkeypatch.context() as patch:
        patch.delattr("gente._learners.adaptive.distribution.fit_shape")
        binary, plain = fit_many(template, samples)
        assert 0 < binary.ate_ <= 1 < plain.effect_interval(few)[0].mean()
    assert not hasattr(template, "ate_")
    alone = template.fit(few.y, few.d, few[["age"]])
    np.testing.assert_allclose(everything(plain, few), everything(alone, few), atol=1e-4)


@pytest.mark.parametrize(
    ("estimator", "sample", "message"),
    [
        (GenTE(), (DATA.y, DATA.d), "Sample 0 must be"),
        (GenTE(), (DATA.y, DATA.d, X, {"treatd": 1}), "keys among treated"),
        ([GenTE(), GenTE()], (DATA.y, DATA.d, X), "one for each sample"),
    ],
)
def test_fit_many_names_what_is_wrong(estimator, sample, message):
    with pytest.raises(InputError, match=message):
        fit_many(estimator, [sample])
