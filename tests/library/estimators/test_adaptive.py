"""AdaptiveGenTE against closed forms, on designs that are not the paper's."""

import numpy as np
import pytest
from helpers import confounded, everything, scores
from scipy.special import expit, ndtr, ndtri

from gente import AdaptiveGenTE, DataWarning, InputError, fit_many
from gente_study.designs.treatments import three_arms

Q = (np.arange(19) + 0.5) / 19
FINE = (np.arange(4000) + 0.5) / 4000


def fit(y, d, x):
    """Unlike an estimator's `fit`, this leaves the quantiles until they are asked for."""
    return fit_many(AdaptiveGenTE(n_jobs=1), [(y, d, x)])[0]


def test_a_step_in_the_mean_and_a_change_in_the_spread():
    x, d, z = confounded(2000)
    theta = 1.0 * (x[:, 1] > 0.3)
    y = np.sin(2 * x[:, 0]) + d * theta + (0.4 + 0.4 * d) * z
    model = fit(y, d, x)
    assert np.mean((model.quantile_effect(x, Q) - theta[:, None] - 0.4 * ndtri(Q)) ** 2) < 0.05
    np.testing.assert_allclose(
        model.quantile_effect(x[:50], FINE).mean(1), model.effect(x[:50]), atol=2e-3
    )
    lower, upper = model.effect_interval(x)
    assert np.mean((lower < theta) & (theta < upper)) > 0.85
    assert np.mean(upper - lower) < 1.2
    assert abs(model.ate_ - ndtr(-0.3)) < 3 * model.ate_se_ < 0.12
    assert np.mean((model.propensity(x) - expit(0.5 * x[:, 0])) ** 2) < 0.002


def test_a_threshold_stays_sharp_and_a_constant_stays_flat():
    x, d, z = confounded(1000)
    baseline, step = 2.0 * (x[:, 0] > 0.2) + 0.5 * z, 1.5 * (x[:, 1] > 0.4)
    stepped, flat = (fit(baseline + d * theta, d, x) for theta in (step, 1.0))
    assert np.mean((stepped.effect(x) - step) ** 2) < 0.02
    assert np.mean((flat.effect(x) - 1) ** 2) < 0.005
    lower, upper = flat.effect_interval(x)
    assert np.mean((lower < 1) & (upper > 1)) > 0.9 and np.mean(upper - lower) < 8 * flat.ate_se_


def test_intervals_cover_a_step_that_a_small_trial_can_barely_detect():
    samples = [confounded(160, seed, strength=0) for seed in range(12)]
    trials = [(x[:, 1] + d * (x[:, 0] > 0) + z, d, x) for x, d, z in samples]
    new = confounded(200, 99)[0]
    models = fit_many(AdaptiveGenTE(n_jobs=1), trials)
    lower, upper = np.swapaxes([model.effect_interval(new) for model in models], 0, 1)
    step = new[:, 0] > 0
    assert np.mean((lower < step) & (step < upper)) > 0.875 and np.median(upper - lower) < 2


def test_intervals_cover_a_smooth_effect_and_a_step_with_three_arms():
    found = [scores("any_treatment", three_arms, 1200, seed) for seed in range(8)]
    assert np.mean([one["coverage"] for one in found]) > 0.9


@pytest.mark.parametrize("n", [100, 1300], ids=["whole", "minibatches"])
def test_the_number_of_cores_changes_nothing(n):
    x, d, z = confounded(n)
    y = x[:, 0] + d * (x[:, 1] > 0) + z
    one, three = (AdaptiveGenTE(n_jobs=n_jobs).fit(y, d, x) for n_jobs in (1, 3))
    np.testing.assert_array_equal(everything(one, x[:99]), everything(three, x[:99]))
    assert one.out_of_fold_.equals(three.out_of_fold_)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all", True])
def test_a_bad_number_of_cores_is_named(n_jobs):
    x, d, z = confounded(100)
    with pytest.raises(InputError, match="n_jobs must be"):
        AdaptiveGenTE(n_jobs=n_jobs).fit(z, d, x)


@pytest.mark.parametrize("seed", range(2))
def test_one_wild_outcome_does_not_bend_the_effects(seed):
    x, d, z = confounded(500, seed)
    y = x[:, 0] + d * (1 + x[:, 1]) + 0.4 * z
    y[np.argsort(-(x**2).sum(1))[10]] += 8
    new = confounded(2000, 9)[0]
    assert np.mean((fit(y, d, x).effect(new) - 1 - new[:, 1]) ** 2) < 0.05


def test_results_follow_units_origin_and_sign():
    x, d, z = confounded(300)
    y, moved = x[:, 0] + d * (1 + x[:, 1]) + z, x * [1e4, -3, 1e-3] + [5, 1e3, -2]
    first, second = fit(y, d, x), fit(1e5 - 250 * y, d, moved)
    np.testing.assert_allclose(second.effect(moved) / -250, first.effect(x), atol=1e-4)
    mirrored = (1e5 - second.quantiles(moved, 1 - Q)) / 250
    np.testing.assert_allclose(mirrored, first.quantiles(x, Q), atol=1e-4)
    assert (second.ate_ / -250, second.ate_se_ / 250) == pytest.approx((first.ate_, first.ate_se_))
    assert second.no_effect_p_value_ == pytest.approx(first.no_effect_p_value_)


@pytest.mark.filterwarnings("ignore:.*far outside its training range")
def test_a_binary_outcome():
    x, d, z = confounded(1000)
    index, lift = x[:, 0] - 0.5, 1 + x[:, 1]
    model = fit(index + d * lift + z > 0, d, x)
    assert np.mean((model.effect(x) - ndtr(index + lift) + ndtr(index)) ** 2) < 0.01
    assert np.abs([model.effect(50 * x), *model.effect_interval(50 * x)]).max() <= 1
    draws = model.sample(x, treated=False, random_state=0)
    assert set(np.unique(draws)) == {0, 1}
    assert draws.mean() == pytest.approx(ndtr(index).mean(), abs=0.04)


@pytest.mark.parametrize(("ceiling", "unit"), [(1.3, 700), (np.inf, -2)])
def test_heaps_on_a_floor_and_a_ceiling(ceiling, unit):
    x, d, z = confounded(1000)
    y = np.clip(0.5 * x[:, 0] - 0.5 + d + z, 0, ceiling) * unit
    model = fit(y, d, x)
    for treated in (False, True):
        draws = model.sample(x[d == treated], treated, size=100, random_state=0)
        assert (draws / unit).min() == 0
        for heap in (0, ceiling * unit):
            seen = np.mean(y[d == treated] == heap)
            assert np.mean(draws == heap) == pytest.approx(seen, abs=0.025)
    np.testing.assert_allclose(
        model.quantile_effect(x[:50], FINE).mean(1), model.effect(x[:50]), atol=5e-4 * abs(unit)
    )
    below = model.out_of_fold_["rank"].to_numpy()[:, None] < Q
    np.testing.assert_allclose(below.mean(0), Q, atol=0.04)


def test_a_very_skewed_outcome():
    x, d, z = confounded(1000, seed=4)
    model = fit(np.exp(0.5 * x[:, 0] + 0.7 * d + z), d, x)
    theta = np.exp(0.5 * x[:, 0] + 0.5) * np.expm1(0.7)
    assert np.mean((model.effect(x) - theta) ** 2) < theta.var()
    assert model.quantiles(x, 0.001).min() > 0


def test_a_change_of_spread_alone_is_detected():
    x, d, z = confounded(500)
    model = fit(x[:, 0] + (1 + d) * z, d, x)
    assert model.no_effect_p_value_ < 1e-4
    assert model.ate_interval()[0] < 0 < model.ate_interval()[1]


def test_effects_that_cancel_on_average_are_detected():
    x, d, z = confounded(500, strength=0)
    assert fit((d - 0.5) * x[:, 1] + z, d, x).no_effect_p_value_ < 0.01


def test_poor_overlap_warns():
    x, d, z = confounded(300, strength=6)
    with pytest.warns(DataWarning, match="Poor overlap"):
        fit(x[:, 0] + d + z, d, x)
