"""Several arms, a dose and an instrument, in the library."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.special import expit, softmax
from scipy.stats import norm

from gente import (
    AdaptiveGenTE,
    ComplierGenTE,
    DataWarning,
    DoseGenTE,
    GenTE,
    InputError,
    fit_many,
    load,
    plots,
)

N = 1100
rng = np.random.default_rng(0)
X, NOISE = rng.standard_normal((N, 3)), rng.standard_normal(N)

CHANCES = softmax(np.column_stack([0 * X[:, 0], 0.6 * X[:, 0], -0.6 * X[:, 0]]), axis=1)
ARM = (rng.random((N, 1)) > CHANCES.cumsum(1)).sum(1)
LEVEL = np.array(["usual", "aide", "small"])[ARM]
EFFECTS = np.column_stack([0 * X[:, 0], 1 + X[:, 1], np.full(N, 1.5)])
BY_ARM = 2 * X[:, 0] + EFFECTS[np.arange(N), ARM] + 0.5 * NOISE

DOSE = rng.uniform(0, 3, N) + expit(X[:, 0])
BY_DOSE = 2 * X[:, 0] + DOSE * (1 + X[:, 1] / 2) + (0.2 + DOSE / 5) * NOISE

Z, COMPLIES, ALWAYS = rng.binomial(1, expit(X[:, 0] / 2)), *(rng.random((2, N)) < [[0.7], [0.5]])
TAKEN = np.where(COMPLIES, Z, ALWAYS)
BY_CHOICE = X[:, 0] + TAKEN * (1 + X[:, 1]) + ~COMPLIES * (2 * ALWAYS - 1) + 0.3 * NOISE


@pytest.fixture(scope="module")
def models():
    return {
        "arms": AdaptiveGenTE().fit(BY_ARM, LEVEL, X, control="usual"),
        "dose": DoseGenTE().fit(BY_DOSE, DOSE, X),
        "instrument": ComplierGenTE().fit(BY_CHOICE, TAKEN, X, Z=Z),
    }


def fit_means(estimator, *sample, **keywords):
    """Unlike `fit`, this leaves the quantile networks until they are needed."""
    return fit_many(estimator, [(*sample, keywords)])[0]


def covers(table, truth):
    return bool(((table.lower < truth) & (truth < table.upper)).all())


def test_arms_are_compared_with_the_control_and_with_each_other(models):
    model = models["arms"]
    assert model.arms_ == ["usual", "aide", "small"] and model.notices_ == []
    table = model.average_effect(alpha=0.01)
    assert list(table.arm) == ["aide", "small"] and covers(table, [1, 1.5])
    assert (table.se < 0.07).all() and np.allclose(model.ate_, table.estimate)
    other = model.average_effect(T0="small").set_index("arm").estimate
    assert other["usual"] == pytest.approx(-table.estimate[1])
    assert other["aide"] == pytest.approx(table.estimate[0] - table.estimate[1])
    assert np.mean((model.const_marginal_effect(X) - EFFECTS[:, 1:]) ** 2) < 0.02
    assert abs(model.propensity(X) - CHANCES).mean() < 0.04
    p_values = model.tests().set_index("hypothesis").p_value
    assert p_values.same_for_all_rows < 1e-6 and p_values.same_at_all_quantiles > 0.01


def test_each_row_can_make_a_move_of_its_own(models):
    model, ends = models["arms"], np.roll(ARM, 1)
    effects = np.column_stack([np.zeros(N), model.const_marginal_effect(X)])
    expected = effects[np.arange(N), ends] - effects[np.arange(N), ARM]
    np.testing.assert_allclose(model.effect(X, T0=ARM, T1=ends), expected, atol=1e-5)
    lower, upper = model.effect_interval(X, T0=LEVEL, T1=np.roll(LEVEL, 1))
    np.testing.assert_allclose((lower + upper) / 2, expected, atol=1e-5)
    np.testing.assert_array_equal(lower < upper, ends != ARM)
    for lower_is_better, best in {False: effects.argmax(1), True: effects.argmin(1)}.items():
        found = model.best_arm(X, lower_is_better=lower_is_better)
        np.testing.assert_array_equal(found, np.array(model.arms_)[best])
    with pytest.raises(InputError, match="Name one as T1: 'aide', 'small'"):
        model.effect(X)


def test_the_arms_population_quantiles_have_their_closed_form(models):
    table = models["arms"].marginal_quantile_effect([0.1, 0.9], alpha=0.01)
    widening = norm.ppf([0.1, 0.9]) * (np.sqrt(5.25) - np.sqrt(4.25))
    assert covers(table, [*(1 + widening), 1.5, 1.5]) and (table.se < 0.25).all()


@pytest.mark.parametrize("propensity", [1 / 3, dict.fromkeys(range(3), 1 / 3)])
def test_a_plain_experiment_gives_the_differences_of_the_arms_means(propensity):
    arm = np.arange(N) % 3
    model = fit_means(AdaptiveGenTE(), arm + NOISE, arm, None, propensity=propensity)
    groups = pd.Series(arm + NOISE).groupby(arm)
    np.testing.assert_allclose(model.ate_, (groups.mean() - groups.mean()[0])[1:], atol=0.01)
    np.testing.assert_allclose(
        model.ate_se_, np.hypot(groups.sem(), groups.sem()[0])[1:], rtol=0.02
    )
    assert model.randomization_test(199, random_state=0) == 2 / 200


def test_known_chances_can_differ_between_rows():
    chances = pd.DataFrame(CHANCES[:, ::-1], columns=["small", "aide", "usual"])
    chances, rows = chances[:300], (BY_ARM[:300], LEVEL[:300], X[:300])
    model = AdaptiveGenTE().fit(*rows, control="usual", propensity=chances)
    held = model.out_of_fold_.query("arm == 'small'")
    np.testing.assert_allclose(held.propensity, (chances.small / (1 - chances.aide))[held.index])


def test_twenty_arms_share_one_fit():
    arm = np.arange(N) % 20
    model = fit_means(AdaptiveGenTE(), 2 * X[:, 0] + arm / 4 + 0.3 * NOISE, arm, X)
    np.testing.assert_allclose(model.ate_, np.arange(1, 20) / 4, atol=0.25)
    # The arms were drawn at random, and chance differences between them must not cost precision.
    assert (model.ate_se_ < 1.5 * 0.3 * np.sqrt(2 * 20 / N)).all() and model.notices_ == []
    assert abs(model.propensity(X) - 1 / 20).max() < 0.02


def test_a_dose_s_curve_slope_and_spread_are_found(models):
    model, doses = models["dose"], np.array([1.0, 2.0, 3.0])
    assert covers(model.dose_response(doses, alpha=0.01), doses) and model.notices_ == []
    assert covers(model.average_effect(alpha=0.01), 1) and model.ate_se_ < 0.05
    sds = np.sqrt(4 + doses**2 / 4 + (0.2 + doses / 5) ** 2)
    assert covers(model.dose_response(doses, 0.8, alpha=0.01), doses + norm.ppf(0.8) * sds)
    assert np.mean((model.marginal_effect(2, X) - 1 - X[:, 1] / 2) ** 2) < 0.02
    np.testing.assert_allclose(np.diff(model.curves(X, [1, 3]))[:, 0], model.effect(X, T0=1, T1=3))
    found = model.quantile_effect(X, [0.1, 0.9], T0=1, T1=3).mean(0)
    np.testing.assert_allclose(found, 2 + 0.4 * norm.ppf([0.1, 0.9]), atol=0.25)
    assert model.tests().p_value[0] < 1e-6


def test_a_dose_outside_the_data_is_flagged(models):
    model = models["dose"]
    ((low, high),) = model.support_
    assert DOSE.min() <= low < 0.6 and 3.4 < high <= DOSE.max()
    for q in (None, 0.5):
        with pytest.warns(DataWarning, match="outside those that the data support"):
            table = model.dose_response([2, 10], q)
        assert list(table.supported) == list(np.isfinite(table.upper)) == [True, False]
    with pytest.warns(DataWarning, match="'10'"):
        model.effect(X, T0=1, T1=10)
    assert model.supports(X, 2).mean() > 0.95 and not model.supports(X, 10).any()


def test_a_heap_at_zero_can_jump_and_a_gap_is_not_supported():
    dose = (DOSE + 5) * (np.arange(N) % 2)
    model = DoseGenTE().fit(X[:, 2] + 3 * (dose > 0) + 0.3 * NOISE, dose, X)
    assert covers(model.dose_response([0, 7], alpha=0.01), [0, 3])
    assert covers(model.average_effect(alpha=0.01), 0)
    assert model.support_[0] == (0, 0) and not model.supports(X, 3).any()


def test_a_dose_that_the_covariates_fix_is_not_measured():
    with pytest.warns(DataWarning, match="Poor overlap"):
        model = fit_means(
            DoseGenTE(), X[:, 0] + NOISE, X[:, 0] + X[:, 1], X, assume="pre-treatment"
        )
    assert model.support_ == [] and model.ate_se_ > 10


def test_compliers_effects_are_free_of_the_hidden_confounder(models):
    model = models["instrument"]
    assert fit_means(AdaptiveGenTE(), BY_CHOICE, TAKEN, X).ate_interval()[0] > 1.3
    assert covers(model.average_effect(alpha=0.01), 1) and model.ate_se_ < 0.1
    assert covers(model.complier_share(alpha=0.01), 0.7) and model.notices_ == []
    lower, upper = model.effect_interval(X)
    assert np.mean((model.effect(X) - 1 - X[:, 1]) ** 2) < 0.05
    assert np.mean((lower < 1 + X[:, 1]) & (upper > 1 + X[:, 1])) > 0.85
    widening = np.sqrt(2.09) - np.sqrt(1.09)
    table = model.marginal_quantile_effect([0.2, 0.8], alpha=0.01)
    assert covers(table, 1 + widening * norm.ppf([0.2, 0.8]))
    assert covers(model.distribution_effect(np.std, alpha=0.01), widening)
    levels = (np.arange(400) + 0.5) / 400
    assert (np.diff(model.quantiles(X[:50], levels)) >= 0).all()
    found = model.quantile_effect(X[:50], levels).mean(1)
    np.testing.assert_allclose(found, model.effect(X[:50]), atol=0.02)


def test_the_instrument_s_direction_changes_nothing(models):
    model, other = models["instrument"], ComplierGenTE().fit(BY_CHOICE, TAKEN, X, Z=1 - Z)
    np.testing.assert_allclose(other.ate_interval(), model.ate_interval(), atol=0.04)
    np.testing.assert_allclose(
        *(one.complier_share().astype(float) for one in (other, model)), rtol=0.1
    )
    assert abs(other.quantile_effect(X, 0.5) - model.quantile_effect(X, 0.5)).mean() < 0.2


def test_an_irrelevant_instrument_gets_unbounded_intervals():
    with pytest.warns(DataWarning, match="is weak"):
        model = ComplierGenTE().fit(BY_CHOICE[:200], TAKEN[:200], X[:200], Z=np.arange(200) % 2)
    assert model.ate_interval() == (-np.inf, np.inf) and np.isinf(model.effect_interval(X)).all()
    with pytest.warns(DataWarning, match="because the instrument is weak"):
        assert np.isinf(model.marginal_quantile_effect(0.5)[["lower", "upper"]]).all(axis=None)


def test_a_two_valued_outcome_keeps_its_values():
    event = (BY_CHOICE > 1).astype(int)
    model = ComplierGenTE().fit(event[:400], TAKEN[:400], X[:400], Z=Z[:400])
    draws = [model.sample(X, treated, random_state=0) for treated in (False, True)]
    assert set(np.unique(draws)) == {0, 1}
    assert np.mean(draws[1] - draws[0]) == pytest.approx(model.effect(X).mean(), abs=0.05)


@pytest.mark.parametrize("kind", ["arms", "dose", "instrument"])
def test_a_pickle_keeps_the_rows_and_a_file_does_not(models, kind, tmp_path):
    model = models[kind]
    again = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(again.tests(), model.tests())
    by = X[:, 1] > 0
    pd.testing.assert_frame_equal(again.average_effect(by=by), model.average_effect(by=by))
    model.save(tmp_path / "model.gente")
    saved = load(tmp_path / "model.gente")
    np.testing.assert_equal(saved.ate_interval(0.1), model.ate_interval(0.1))
    with pytest.raises(InputError, match="training rows"):
        saved.average_effect()


@pytest.mark.parametrize(
    ("estimator", "sample"),
    [
        (AdaptiveGenTE(), (BY_ARM, ARM, X, {})),
        (DoseGenTE(), (BY_DOSE, DOSE, X, {})),
        (ComplierGenTE(), (BY_CHOICE, TAKEN, X, {"Z": Z})),
    ],
)
@pytest.mark.filterwarnings("ignore::gente.DataWarning")
def test_clusters_undo_repeated_rows_and_weights_pick_a_population(estimator, sample):
    def rows(chosen, **more):
        keywords = {name: values[chosen] for name, values in sample[3].items()}
        return *(part[chosen] for part in sample[:3]), keywords | more

    some = np.arange(300)
    weight = np.where(X[some, 1] > 0, 1, 1e-3)
    once, thrice, weighted = fit_many(
        estimator,
        [rows(some), rows(some.repeat(3), groups=some.repeat(3)), rows(some, sample_weight=weight)],
    )
    np.testing.assert_allclose(thrice.ate_se_, once.ate_se_, rtol=0.3)
    assert np.ravel(weighted.ate_)[0] > np.ravel(once.ate_)[0] + 0.2


@pytest.mark.parametrize(
    ("fit", "remedy"),
    [
        (lambda: AdaptiveGenTE().fit(BY_DOSE, DOSE, X), "--dose"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, LEVEL, X), "--control"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, np.array(["yes", "no", "?"])[ARM], X), "--control"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, LEVEL, X, control="none"), "whose levels are"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, np.append([3] * 4, ARM[4:]), X), "'3' in 4.*Merge"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, ARM, X, propensity=0.5), "below 0.5"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, ARM, propensity={0: 0.5, 1: 0.5, 2: 0.5}), "sum to 1"),
        (lambda: AdaptiveGenTE().fit(BY_ARM, Z, X, treated=1, control=1), "both"),
        (lambda: GenTE().fit(BY_ARM, ARM, X), "AdaptiveGenTE takes several"),
        (lambda: DoseGenTE().fit(BY_ARM, Z, X), "leave out --dose"),
        (lambda: DoseGenTE().fit(BY_DOSE, DOSE, np.c_[X, 2 * DOSE]), "copy of the treatment"),
        (lambda: ComplierGenTE().fit(BY_CHOICE, TAKEN, X), "as Z"),
        (lambda: ComplierGenTE().fit(BY_CHOICE, TAKEN, X, Z=ARM), "instrument 'Z' has 3 levels"),
        (lambda: ComplierGenTE().fit(BY_CHOICE, TAKEN, np.c_[X, Z], Z=Z), "instrument. Leave"),
    ],
)
def test_a_mistake_gets_an_error_that_names_the_remedy(fit, remedy):
    with pytest.raises(InputError, match=remedy):
        fit()


def test_plots_draw_the_kinds_that_they_suit(models):
    line = plots.dose_response(models["dose"]).axes[0].lines[0]
    assert np.nanmax(abs(line.get_ydata() - line.get_xdata())) < 0.4
    assert "compliers" in plots.marginal_quantile_effects(models["instrument"]).axes[0].get_xlabel()
    for model in models.values():
        with pytest.raises(InputError, match="This plot"):
            plots.groups(model)


def test_the_manual_s_dose_gives_what_it_says():
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/treatments.md").read_text(), re.S)[1], names
    )
    np.testing.assert_allclose(names["curve"].estimate, [0, 3.3, 4.8], atol=0.3)
