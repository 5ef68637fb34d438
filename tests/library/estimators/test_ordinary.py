"""Ordinary studies through the public interface: sites, blocks, skew, extrapolation and doses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, InputError, fit_many, load

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")


def fit(estimator, y, t, x=None, **design):
    """Unlike `fit`, this leaves the quantiles until they are asked for."""
    return fit_many(estimator(n_jobs=1), [(y, t, x, design)])[0]


def assert_covers(table, truth, widest):
    """With 99.9% intervals, so that no seed has to be chosen."""
    assert ((table.lower < truth) & (truth < table.upper)).all(), table
    assert (2 * 1.96 * table.se < widest).all(), table


@pytest.mark.parametrize(
    ("kind", "given_as"),
    [
        *(("two arms", given_as) for given_as in ("cluster", "covariate", "both")),
        *(("dose", given_as) for given_as in ("cluster", "covariate")),
        ("three arms", "both"),
        ("instrument", "cluster"),
        ("instrument", "covariate"),
    ],
)
def test_differences_between_sites_do_not_confound(kind, given_as):
    rng, site = np.random.default_rng(0), np.repeat(range(50), 12)
    level, x = rng.normal(size=50)[site], pd.DataFrame({"age": rng.normal(size=600)})
    z = rng.binomial(1, expit(1.2 * level).clip(0.15, 0.85))
    estimator, t, design = {
        "two arms": (AdaptiveGenTE, z, {}),
        "three arms": (AdaptiveGenTE, z * rng.integers(1, 3, 600), {}),
        "dose": (DoseGenTE, level + rng.normal(size=600), {}),
        "instrument": (ComplierGenTE, z * rng.binomial(1, 0.8, 600), {"Z": z}),
    }[kind]
    x = x if given_as == "cluster" else x.assign(site=pd.Categorical(site))
    design |= {} if given_as == "covariate" else {"groups": site}
    model = fit(estimator, 2 * level + x.age.to_numpy() + t + rng.normal(size=600), t, x, **design)
    assert_covers(model.average_effect(alpha=0.001), [1, 2] if kind == "three arms" else 1, 0.9)
    assert model.effect(x, T0=0, T1=1).mean() == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("second", ["crossed", "clusters"])
def test_small_sites_that_are_a_covariate_leave_no_bias(second):
    """Their out-of-fold levels would bias the estimate by about one standard error."""
    samples, site = [], np.arange(400) // 8
    for rng in map(np.random.default_rng, range(8)):
        other = rng.permutation(site) // 2 if second == "crossed" else site // 4
        level = rng.normal(size=50)[site] + rng.normal(size=25)[other]
        t = rng.binomial(1, expit(1.2 * level).clip(0.15, 0.85))
        x = pd.DataFrame({"site": site} | ({"other": other} if second == "crossed" else {}))
        design = {"groups": other} if second == "clusters" else {}
        samples.append((2 * level + t + rng.normal(size=400), t, x.astype("category"), design))
    errors = [(one.ate_ - 1) / one.ate_se_ for one in fit_many(AdaptiveGenTE(n_jobs=1), samples)]
    assert abs(np.mean(errors)) < 0.75 and np.std(errors) < 1.6


def test_blocks_whose_shares_differ():
    rng, block = np.random.default_rng(0), np.repeat(range(8), 50)
    t = np.concatenate([rng.permutation(50) < 8 + 5 * b for b in range(8)])
    model = fit(AdaptiveGenTE, 2.0 * block + rng.normal(size=400), t, strata=block)
    assert_covers(model.average_effect(alpha=0.001), 0, 0.55)
    assert model.notices_ == []
    assert model.randomization_test(random_state=0) > 0.01 and model.tests().p_value.min() > 0.001
    table = model.marginal_quantile_effect([0.3, 0.7], alpha=0.001)
    assert ((table.lower < 0) & (table.upper > 0)).all()
    again = pickle.loads(pickle.dumps(model)).average_effect(on="treated")
    pd.testing.assert_frame_equal(again, model.average_effect(on="treated"))


@pytest.mark.parametrize("size", [1, 5])
def test_pairs_of_rows_or_of_clusters_get_the_paired_t_test(size):
    rng, unit = np.random.default_rng(0), np.repeat(range(120), size)
    d = np.concatenate([rng.permutation(2) for _ in range(60)])
    y = 3 * rng.normal(size=60).repeat(2) + 0.6 * d + 0.7 * rng.normal(size=120)
    design = {"strata": unit // 2} | ({"groups": unit} if size > 1 else {})
    model = fit(AdaptiveGenTE, y[unit] + rng.normal(0, 0.01, len(unit)), d[unit], **design)
    gaps = y[d == 1] - y[d == 0]
    assert (model.ate_, model.ate_se_) == pytest.approx((gaps.mean(), stats.sem(gaps)), rel=0.05)
    assert model.randomization_test(random_state=0) < 0.01


@pytest.mark.parametrize("differ", [False, True])
def test_a_dose_that_was_randomised_in_small_strata(differ):
    rng, block = np.random.default_rng(0), np.arange(800) // 2
    level = rng.normal(size=400)[block]
    t = differ * level + rng.normal(size=800)
    model = fit(DoseGenTE, 0.5 * level + t + rng.normal(size=800), t, strata=block)
    assert_covers(model.average_effect(alpha=0.001), 1, 0.24 if differ else 0.18)
    assert_covers(model.dose_response([0.5], alpha=0.001), 0.5, 0.5)
    assert differ or model.notices_ == []


def test_pairs_beside_a_large_block_keep_their_degrees_of_freedom():
    rng, block = np.random.default_rng(0), np.minimum(np.arange(350) // 2, 100)
    t = np.arange(350) % 2
    model = fit(
        AdaptiveGenTE, rng.normal(size=101)[block] + t + rng.normal(size=350), t, strata=block
    )
    assert np.ptp(model.ate_interval()) < 1.05 * 2 * 1.96 * model.ate_se_ < 0.5


def test_strata_take_their_shares_from_the_weighted_rows():
    """Half of either block is treated, but only a quarter of the first's controls is sampled."""
    block, t = (
        np.repeat([0, 0, 1, 1], [200, 50, 200, 200]),
        np.repeat([1, 0, 1, 0], [200, 50, 200, 200]),
    )
    y = 2 * t * (block == 0) + np.random.default_rng(0).normal(0, 0.1, 650)
    model = fit(AdaptiveGenTE, y, t, strata=block, sample_weight=1 + 3 * (t + block == 0))
    for on in ("all", "treated", "control"):
        assert model.average_effect(on).estimate[0] == pytest.approx(1, abs=0.03)
    assert model.notices_ == []


@pytest.mark.parametrize("size", [6, 25])
def test_an_arm_or_a_dose_that_most_sites_lack_is_not_supported(size):
    rng, site = np.random.default_rng(0), np.arange(600) // size
    t, y = (
        np.arange(600) % 3 * (site % 10 < 3) + np.arange(600) % 2 * (site % 10 >= 3),
        rng.normal(size=600),
    )
    assert list(fit(AdaptiveGenTE, y, t, strata=site).average_effect().supported) == [True, False]
    curve = fit(DoseGenTE, y, t, groups=site).dose_response([0, 1, 2])
    assert list(curve.supported) == [True, True, False]


def test_strata_that_hold_one_arm_each_or_lack_a_label_are_refused():
    t, y = np.arange(60) % 2, np.arange(60.0)
    with pytest.raises(InputError, match="never varies within a stratum"):
        AdaptiveGenTE().fit(y, t, strata=np.arange(60) % 10)
    with pytest.raises(InputError, match="stratum label 'strata' is missing in 1 rows"):
        AdaptiveGenTE().fit(y, t, strata=[np.nan, *np.arange(59) // 6])


def test_the_propensity_score_is_as_good_as_logistic_regressions():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 50))
    e = expit(0.8 * x.sum(1) / 50**0.5)
    t = rng.binomial(1, e[:1000])
    model = fit(AdaptiveGenTE, 0.1 * x[:1000].sum(1) + rng.normal(size=1000), t, x[:1000])
    peer = LogisticRegression().fit(x[:1000], t).predict_proba(x[1000:])[:, 1]
    ours, theirs = (np.std(one - e[1000:]) for one in (model.propensity(x[1000:]), peer))
    assert ours < 1.05 * theirs
    assert_covers(model.average_effect(alpha=0.001), 0, 0.4)


def test_the_overlap_weighted_ate_allows_for_nuisances_that_are_hard_to_learn():
    """Kang and Schafer (2007). Its bias is about 1.3 times the influence values' standard error."""
    samples = []
    for rng in map(np.random.default_rng, range(4)):
        z = rng.normal(size=(1000, 4))
        a, b, c, d = z.T
        x = [np.exp(a / 2), b / (1 + np.exp(a)), (a * c / 25 + 0.6) ** 3, (b + d + 20) ** 2]
        y = z @ [27.4, 13.7, 13.7, 13.7] + rng.normal(size=1000)
        samples.append((y, rng.binomial(1, expit(z @ [-1, 0.5, -0.25, -0.1])), np.transpose(x)))
    models = fit_many(AdaptiveGenTE(n_jobs=1), samples)
    table = pd.concat(one.average_effect("overlap") for one in models)
    assert 0.32 < table.se.median() < 0.6
    assert ((table.lower < 0) & (table.upper > 0)).sum() >= 3


def test_another_seed_moves_the_ate_little():
    rng = np.random.default_rng(21)
    x = rng.normal(size=(300, 8))
    t = rng.binomial(1, expit(x[:, 0]))
    y = x[:, 0] + np.sin(2 * x[:, 1]) + t * (0.3 + 0.4 * x[:, 2]) + rng.normal(size=300)
    seeded = [AdaptiveGenTE(random_state=seed, n_jobs=1) for seed in range(5)]
    models = fit_many(seeded, [(y, t, x)] * 5)
    assert np.std([m.ate_ for m in models], ddof=1) < 0.35 * np.median([m.ate_se_ for m in models])


def test_one_groups_skew_does_not_widen_anothers_interval():
    rng = np.random.default_rng(0)
    t, firm = rng.binomial(1, 0.5, 1000), rng.binomial(1, 0.2, 1000)
    y = np.where(firm, 30, 1) * rng.lognormal(0, 0.7, 1000)
    ours = fit(AdaptiveGenTE, y, t, firm[:, None], propensity=0.5).average_effect(by=firm).iloc[0]
    welch = stats.ttest_ind(*(y[(firm == 0) & (t == arm)] for arm in (1, 0)), equal_var=False)
    assert ours.upper - ours.lower < 1.2 * np.ptp(welch.confidence_interval())


def test_case_control_weights_get_about_the_weighted_wald_interval():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 500)
    t, weight = rng.binomial(1, np.where(y, 0.6, 0.4)), np.where(y, 0.03, 0.97)
    model = fit(AdaptiveGenTE, y, t, sample_weight=weight)
    assert np.ptp(model.ate_interval()) < 1.1 * 2 * 1.96 * model.ate_se_


def test_an_average_over_rows_without_counterparts_is_not_supported(tmp_path):
    rng = np.random.default_rng(0)
    south = rng.binomial(1, 0.5, 1000)
    past = np.where(south & (rng.random(1000) < 0.8), rng.uniform(2, 6, 1000), rng.random(1000))
    t = rng.binomial(1, 0.4, 1000) * (past < 1)
    model = fit(AdaptiveGenTE, past + t + rng.normal(size=1000), t, np.c_[past, south])
    with pytest.warns(DataWarning, match="in '1' is not supported"):
        table = model.average_effect(by=south)
    assert list(table.supported) == [True, False] and table.upper.notna().all()
    supported = [model.average_effect(on=on).supported[0] for on in ("all", "treated", "overlap")]
    assert supported == [False, True, True]
    assert not model.marginal_quantile_effect(0.5).supported[0]
    assert any("not supported" in notice for notice in model.notices_)

    model.save(tmp_path / "model.gente")
    with pytest.warns(DataWarning, match="'x0' lies far outside its training range in 2 rows"):
        load(tmp_path / "model.gente").effect([[50, 0], [-999, 1], [6.5, 1]])


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"sample_weight": [1000] + [1] * 299}, "most of the sampling weight"),
        ({"groups": np.minimum(np.arange(300), 24)}, "two clusters hold most"),
        ({"propensity": [0.9995] + [0.5] * 299}, "most of the inverse propensity weight"),
    ],
)
def test_an_unbounded_interval_comes_with_its_cause(design, cause):
    y, t = np.random.default_rng(0).normal(size=300), np.arange(300) % 2
    model = fit(AdaptiveGenTE, y, t, **design)
    assert np.ptp(model.ate_interval()) > 5 * 2 * 1.96 * model.ate_se_
    assert any(cause in notice for notice in model.notices_)
    with pytest.warns(DataWarning, match=cause):
        model.average_effect(by=np.arange(300) < 150)


def test_the_average_slope_of_a_lognormal_dose():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 2))
    log_dose = 0.4 * x[:, 0] + 0.84**0.5 * rng.normal(size=3000)
    model = fit(DoseGenTE, 0.5 * log_dose + x[:, 0] + rng.normal(0, 0.3, 3000), np.exp(log_dose), x)
    assert_covers(model.average_effect(alpha=0.001), 0.5 * np.exp(0.5), 0.2)
    assert_covers(model.dose_response([0.2, 1, 5], alpha=0.001), 0.5 * np.log([0.2, 1, 5]), 0.2)


def test_a_few_doses_are_estimated_as_arms_are():
    rng, doses = np.random.default_rng(0), np.array([0, 1, 3, 10, 30.0])
    t = rng.choice(doses, 400)
    y = 3 * t / (t + 3) + rng.normal(size=400)
    model, means = fit(DoseGenTE, y, t), pd.Series(y).groupby(t).mean()
    np.testing.assert_allclose(model.dose_response(doses).estimate, means, atol=0.02)
    slopes = np.interp(t, doses, np.gradient(means, doses))
    assert model.ate_ == pytest.approx(slopes.mean(), abs=0.01)
    assert list(model.dose_response([0, 2, 10, 40]).supported) == [True, False, True, False]


@pytest.mark.parametrize("step", [0, 5])
def test_the_rows_effects_agree_with_the_populations_curve(step):
    """The dose's effect is weak beside the noise, so the learner shrinks it."""
    rng = np.random.default_rng(1)
    x, t = rng.normal(size=(500, 20)), rng.uniform(0, 20, 500)
    t = step * np.round(t / step) if step else t
    model = fit(DoseGenTE, x[:, 0] + 0.03 * t + rng.normal(size=500), t, x)
    curve = model.dose_response([5, 15])
    gap = model.effect(x, T0=5, T1=15).mean() - np.diff(curve.estimate)[0]
    assert abs(gap) < 0.7 * curve.se.sum()


def test_a_series_of_levels_in_another_order_is_refused():
    rng = np.random.default_rng(0)
    x, price = pd.DataFrame({"size": rng.normal(size=100)}), pd.Series(rng.uniform(40, 60, 100))
    y, high = price + rng.normal(size=100), price > 50
    with pytest.raises(InputError, match="indexes of X and T1 disagree"):
        fit(DoseGenTE, y, price, x).effect(x, T0=price, T1=price.sort_values())
    with pytest.raises(InputError, match="indexes of X and T1 disagree"):
        fit(AdaptiveGenTE, y, high, x).effect(x, T1=high.sort_values())
