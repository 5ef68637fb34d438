"""Effects on the distribution, through the public methods."""

import gzip
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, confounded
from scipy.special import expit
from scipy.stats import norm

from gente import AdaptiveGenTE, DataWarning, InputError, fit_many, load, plots
from gente._tables import descriptions

Q = np.array([0.1, 0.5, 0.9])
X, D, Z = confounded(1000, strength=0)
RNG = np.random.default_rng(0)
OUTCOMES = {
    "shifted": X[:, 0] + D * (1 + 2 * X[:, 0]) + Z,
    "stretched": X[:, 0] + (1 + D) * Z,
    "gap": (RNG.random(1000) < expit(X[:, 0] + D)) * (10 + np.exp(Z / 2)),
    "count": RNG.poisson(np.exp(0.5 * X[:, 0] + 0.4 * D)),
    "binary": X[:, 0] + D + Z > 0.5,
}


@pytest.fixture(scope="module")
def models():
    samples = [(y, D, X, {"propensity": 0.5}) for y in OUTCOMES.values()]
    return dict(zip(OUTCOMES, fit_many(AdaptiveGenTE(n_jobs=1), samples), strict=True))


def p_value(model, hypothesis):
    return model.tests().set_index("hypothesis").p_value[hypothesis]


def test_the_population_s_quantiles_move_where_the_conditional_ones_are_flat(models):
    model = models["shifted"]
    table, truth = model.marginal_quantile_effect(Q), 1 + (10**0.5 - 2**0.5) * norm.ppf(Q)
    assert " ".join(table) == "arm q estimate se lower upper band_lower band_upper supported"
    assert ((table.band_lower < truth) & (truth < table.band_upper) & (table.se < 0.3)).all()
    assert np.ptp(model.quantile_effect(X, Q).mean(0)) < 0.3
    assert p_value(model, "same_at_all_quantiles") > 0.05 > p_value(model, "same_for_all_rows")
    drawn = plots.marginal_quantile_effects(model).axes[0].lines[1].get_ydata()
    np.testing.assert_array_equal(drawn[[1, 9, 17]], table.estimate)
    for bars in plots.distributions(model).axes[0].patches:
        assert bars.get_data().values.sum() == pytest.approx(1)


def test_the_manual_s_example_gives_what_it_says():
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/distributions.md").read_text(), re.S)[1],
        names,
    )
    np.testing.assert_allclose(names["population"].estimate, [-1.2, 1, 3.2], atol=0.35)
    np.testing.assert_allclose(names["conditional"], 1, atol=0.3)


def test_a_stretch_is_found_by_both_tests_and_by_the_sd(models):
    model = models["stretched"]
    assert p_value(model, "same_at_all_quantiles") < 1e-6
    assert model.randomization_test(199, random_state=0) == 1 / 200
    change = model.distribution_effect(np.std, alpha=0.01)
    assert " ".join(change) == "arm estimate se lower upper supported"
    assert 0.4 < change.lower[0] < 5**0.5 - 2**0.5 < change.upper[0] < 1.2


def test_rows_limits_cover_and_follow_the_direction_and_the_units(models):
    lower, upper = models["stretched"].quantile_effect_interval(X, Q)
    assert (
        np.mean((lower < norm.ppf(Q)) & (norm.ppf(Q) < upper)) > 0.9 and np.mean(upper - lower) < 2
    )
    back = models["stretched"].quantile_effect_interval(X, Q, T0=1, T1=0)
    np.testing.assert_array_equal(back, (-upper, -lower))
    mirrored = AdaptiveGenTE().fit(5 - 100 * OUTCOMES["stretched"], D, X, propensity=0.5)
    found = mirrored.quantile_effect_interval(X, 1 - Q)
    np.testing.assert_allclose(found, (-100 * upper, -100 * lower), atol=3)


@pytest.mark.parametrize("name", OUTCOMES)
def test_limits_hold_their_estimates_and_a_pickle_gives_the_same(models, name):
    model, again = models[name], pickle.loads(pickle.dumps(models[name]))
    (lower, upper), effect = model.quantile_effect_interval(X, Q), model.quantile_effect(X, Q)
    assert (lower <= effect).all() and (effect <= upper).all()
    np.testing.assert_array_equal(again.quantile_effect_interval(X, Q), (lower, upper))
    table = model.marginal_quantile_effect(Q)
    assert (np.diff(table[["band_lower", "lower", "estimate", "upper", "band_upper"]]) >= 0).all()
    pd.testing.assert_frame_equal(again.marginal_quantile_effect(Q), table)
    pd.testing.assert_frame_equal(again.tests(), model.tests())
    mean = model.distribution_effect(np.mean)
    assert abs(mean.estimate[0] - model.ate_) < 0.2 * model.ate_se_


def test_draws_keep_a_heap_its_gap_and_whole_numbers(models):
    for arm in (False, True):
        draws = models["gap"].sample(X, treated=arm, random_state=0)
        assert np.mean(draws == 0) == pytest.approx(1 - expit(X[:, 0] + arm).mean(), abs=0.04)
        assert not np.any((draws > 0) & (draws < 10))
        counts = models["count"].sample(X, treated=arm, random_state=0)
        assert (counts == counts.round()).all() and counts.min() == 0
        assert counts.mean() == pytest.approx(OUTCOMES["count"][arm == D].mean(), abs=0.06)


def debts_and_savings(n, seed):
    """The poor have small debts or nothing, and the rich have a long tail of savings."""
    x, d, z = confounded(n, seed)
    latent = z + x[:, 0] + 0.3 * d
    return (
        1000 * np.where(latent > 0, np.expm1(1.5 * latent), np.minimum(latent + 0.4, 0) / 5),
        d,
        x,
    )


def test_quantiles_are_calibrated_where_the_shape_changes_with_a_covariate():
    model = AdaptiveGenTE(n_jobs=1).fit(*debts_and_savings(2000, 0))
    (y, d, x), q = debts_and_savings(6000, 1), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    found = model.quantiles(x, q, treated=d)
    for third in np.array_split(np.argsort(x[:, 0]), 3):
        assert (np.mean(y[third, None] < found[third], axis=0) < q + 0.07).all()
        assert (np.mean(y[third, None] <= found[third], axis=0) > q - 0.07).all()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).quantiles(x, q, d), found)


def test_what_the_data_cannot_bound_is_unbounded(models):
    model = models["shifted"]
    with pytest.warns(DataWarning, match="beyond q = 0.001, 0.9999"):
        table = model.marginal_quantile_effect([0.001, 0.5, 0.9999])
    assert list(np.isinf(table.lower) & np.isinf(table.upper)) == [True, False, True]
    assert np.isinf(model.quantile_effect_interval(X[:2], 0.001)).all()
    for extreme in (np.max, np.ptp, lambda y: np.quantile(y, 0.0005)):
        with pytest.warns(DataWarning, match="extreme rows"):
            assert np.isinf(model.distribution_effect(extreme).upper[0])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m: m.distribution_effect("sd"), "must be a function"),
        (lambda m: m.distribution_effect(np.sort), "one number"),
        (lambda m: m.distribution_effect(lambda y: y.median()), "failed on a NumPy array"),
        (lambda m: m.distribution_effect(lambda y: np.nan), "not a finite number"),
        (lambda m: m.marginal_quantile_effect([0.5, 50]), "between 0 and 1"),
        (lambda m: m.quantile_effect_interval(X, 0.5, alpha=5), "alpha"),
        (lambda m: m.randomization_test(draws=0), "draws"),
    ],
)
def test_bad_arguments_are_named(models, call, cause):
    with pytest.raises(InputError, match=cause):
        call(models["shifted"])


def test_earlier_models_say_what_they_lack():
    with pytest.raises(InputError, match="Fit it again"):
        model = load(FIXTURES / "adaptive_plain-v2.gente")
        model.quantile_effect_interval(np.ones((1, model.n_features_in_)), 0.5)
    stored = gzip.decompress((FIXTURES / "adaptive_categorical-v2.pickle.gz").read_bytes())
    with pytest.raises(InputError, match="did not keep"):
        pickle.loads(stored).marginal_quantile_effect(0.5)


def test_the_variation_and_the_share_raised_match_their_closed_forms():
    x, z = (norm.ppf((np.arange(n) + 0.5) / n) for n in (400, 500))
    curves = 1 + 2 * x[:, None] + z + x[:, None] * z
    assert list(descriptions.variation(curves).values()) == pytest.approx(
        [4 / 6, 1 / 6, 1 / 6], abs=0.01
    )
    raised = descriptions.moved_if_ranks_kept(1 + x[:, None] + z)["raised"]
    assert raised == pytest.approx(norm.cdf(2**-0.5), abs=0.005)
