"""Balanced weights against regressions that statsmodels and SciPy run, with useless nuisances."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

from gente._estimands.randomization import randomization_p_value
from gente._inference.aipw import aipw, aipw_scores
from gente._inference.balancing import Adjustment
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling
from gente._inference.scores import solve
from gente._inference.sites import site_propensities, sites_without_an_arm


def crossed(y, d, x=None, site=None, cluster=None, weight=None, randomised=False):
    """The outcome regression is zero, and the propensity score knows only the sites."""
    n = len(y)
    weight = np.ones(n) if weight is None else weight
    sampling = Sampling(weight, np.arange(n) if cluster is None else cluster, site)
    e = site_propensities(np.outer([1 - d.mean(), d.mean()], np.ones(n)), d, sampling)[1]
    adjustment = Adjustment(np.empty((n, 0)) if x is None else x, randomised)
    return CrossFit(
        y, d, np.arange(n) % 5, e, np.zeros((2, n)), sampling, randomised, 1.0, adjustment
    )


def multisite(seed, sites=60, size=8):
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(sites), size)
    level, x = rng.normal(size=sites)[site], rng.normal(size=(len(site), 3))
    d = rng.binomial(1, expit(level + 0.4 * x[:, 0]))
    return 3 * level + x.sum(1) + 0.5 * d + rng.normal(size=len(site)), d, x, site


def test_the_result_does_not_depend_on_the_size_of_the_blocks(monkeypatch):
    y, d, x, site = multisite(0)
    collinear = np.c_[x, x.sum(1)]
    whole = aipw(crossed(y, d, collinear, site))
    monkeypatch.setattr("gente._inference.balancing._BLOCK", 70)
    in_blocks = aipw(crossed(y, d, collinear, site))
    assert (in_blocks.value, in_blocks.se) == pytest.approx((whole.value, whole.se), rel=1e-9)


def test_without_sites_it_is_least_squares_with_the_hc2_variance():
    y, d, x, _ = multisite(0)
    peer, ours = sm.OLS(y, np.c_[d, x, np.ones(len(y))]).fit(cov_type="HC2"), aipw(crossed(y, d, x))
    assert (ours.value, ours.se) == pytest.approx((peer.params[0], peer.bse[0]), rel=0.003)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_overlap_weighted_ate_is_the_fixed_effects_estimate(weighted):
    y, d, x, site = multisite(1)
    weight = np.random.default_rng(0).uniform(1, 1 + 3 * weighted, len(y))
    peer = sm.WLS(y, np.c_[d, x, np.eye(60)[site]], weight).fit(cov_type="HC2")
    ours = aipw(crossed(y, d, x, site, weight=weight), "overlap")
    assert (ours.value, ours.se) == pytest.approx((peer.params[0], peer.bse[0]), rel=0.003)


def test_the_ate_weighs_each_site_by_its_size():
    rng, site = np.random.default_rng(0), np.repeat([0, 1, 2], [100, 200, 300])
    d = rng.binomial(1, np.array([0.1, 0.5, 0.8])[site])
    y = site * (5 + 2 * d) + rng.normal(size=600)
    gaps = [y[(site == s) & (d == 1)].mean() - y[(site == s) & (d == 0)].mean() for s in range(3)]
    assert aipw(crossed(y, d, site=site)).value == pytest.approx(
        np.average(gaps, weights=[1, 2, 3])
    )


def test_pairs_get_the_paired_t_interval():
    rng, pair, d = np.random.default_rng(0), np.repeat(np.arange(40), 2), np.tile([0, 1], 40)
    y = 5 * rng.normal(size=40)[pair] + d + rng.uniform(size=80)
    peer = stats.ttest_rel(y[1::2], y[::2]).confidence_interval()
    ours = aipw(crossed(y, d, site=pair, cluster=pair, randomised=True))
    assert ours.interval(0.05) == pytest.approx(tuple(peer), abs=0.04 * (peer.high - peer.low))


@pytest.mark.parametrize("on", ["all", "treated", "control", "overlap"])
def test_no_site_effect_and_no_linear_term_moves_an_estimate_or_its_error(on):
    y, d, x, site = multisite(2)
    group = x[:, 1] > -1
    moved = y + 100 * np.sin(site) + x @ [3, -2, 1]
    before, after = (solve(aipw_scores(crossed(v, d, x, site), on, group)) for v in (y, moved))
    assert (after.value, after.se) == pytest.approx((before.value, before.se), abs=1e-3)


@pytest.mark.parametrize(("covariates", "size"), [(200, 1), (12, 10)])
def test_more_covariates_than_the_data_can_balance_leave_the_standard_error_honest(
    covariates, size
):
    """The second case has 16 clusters, and covariates that describe clusters."""
    ratios, cluster = [], np.arange(160) // size
    for seed in range(200):
        rng = np.random.default_rng(seed)
        d, x = rng.permutation(160 // size) % 2, rng.normal(size=(160 // size, covariates))
        y = rng.normal(size=160 // size)
        found = aipw(crossed(y[cluster], d[cluster], x[cluster], cluster=cluster))
        ratios.append(found.value / np.diff(found.interval(0.05))[0] * 2)
    assert 0.01 <= np.mean(np.abs(ratios) > 1) < 0.08


@pytest.mark.parametrize("randomised", [False, True])
def test_a_group_that_cuts_across_pairs_has_an_honest_standard_error(randomised):
    ratios, pair = [], np.repeat(np.arange(80), 2)
    for rng in map(np.random.default_rng, range(300)):
        first = rng.integers(2, size=80)
        d = np.c_[first, 1 - first].ravel() if randomised else rng.integers(2, size=160)
        group = np.arange(160) % 2 == (rng.random(160) < 0.03)
        y = 2 * rng.normal(size=80)[pair] + d * group + rng.normal(size=160)
        rows = crossed(y, d, site=pair, cluster=pair, randomised=randomised)
        rows = replace(rows, adjustment=rows.adjustment._replace(site_penalty=randomised / 4))
        found = solve(aipw_scores(rows, "all", group))
        ratios.append((found.value - 1) / found.se)
    assert (np.mean(ratios), np.std(ratios)) == pytest.approx((0, 1), abs=0.15)


@pytest.mark.parametrize("varying", [False, True])
def test_the_randomization_test_holds_its_level_in_incomplete_pairs(varying):
    p_values = []
    for rng in map(np.random.default_rng, range(200)):
        pair, x = np.repeat(np.arange(60), 2), rng.normal(size=120)
        kept, first = rng.random(120) > 0.2, expit(varying * (x[::2] - x[1::2]))
        e, d = (np.c_[one, 1 - one].ravel() for one in (first, rng.binomial(1, first)))
        y, pair = (2 * rng.normal(size=60)[pair] + x + rng.normal(size=120))[kept], pair[kept]
        pair = np.unique(pair, return_inverse=True)[1]
        rows = replace(crossed(y, d[kept], site=pair, cluster=pair), propensity=e[kept])
        p_values.append(randomization_p_value(rows, np.arange(len(y)), y, x[kept, None], 99, 0))
    assert 0.01 < np.mean(np.array(p_values) <= 0.05) < 0.1


@pytest.mark.parametrize(("size", "shares"), [(2, [0.125] * 8), (4, [0.95, 0.05]), (8, [0.5, 0.5])])
def test_sites_that_lack_an_arm_by_accident_have_counterparts(size, shares):
    d = np.random.default_rng(0).choice(len(shares), 4000, p=shares)
    sampling = Sampling(np.ones(4000), np.arange(4000), np.arange(4000) // size)
    assert not sites_without_an_arm(d, sampling).any()
