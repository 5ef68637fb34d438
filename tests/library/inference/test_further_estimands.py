"""Means, ratios, projections and the test of groups, against statsmodels and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import confounded
from scipy import optimize, stats
from scipy.special import expit
from statsmodels.stats.proportion import confint_proportions_2indep

from gente._estimands.projection import linear_projection
from gente._estimands.ratio_of_means import ratio_of_means
from gente._estimands.same_for_groups import same_for_groups_p_value
from gente._estimands.sensitivity import robustness_value
from gente._inference.aipw import aipw_scores, effect_terms, mean_scores, outcome_scores
from gente._inference.balancing import NO_COVARIATES, Adjustment
from gente._inference.crossfit import ArmsCrossFit, CrossFit
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling
from gente._inference.scores import solve


def crossed(y, d, e, means, cluster=None, weight=1.0):
    ones = np.ones(len(y))
    sampling = Sampling(weight * ones, np.arange(len(y)) if cluster is None else cluster)
    means = np.stack([one * ones for one in means])
    return CrossFit(y * ones, d, sampling.cluster % 5, e * ones, means, sampling)


def varying(n, **design):
    """The control's mean is x₁, the effect is 1 + x₁, and x₁ confounds."""
    x, d, noise = confounded(n)
    means = x[:, 0], 1 + 2 * x[:, 0]
    return crossed(np.choose(d, means) + noise, d, expit(x[:, 0] / 2), means, **design), x


def ratio_in(rows, never_negative=True):
    return ratio_of_means(*outcome_scores(rows, "all", rows.d >= 0), never_negative)


@pytest.mark.parametrize("on", ["all", "treated", "control"])
def test_balancing_alone_gives_an_arms_mean_under_an_additive_outcome(on):
    x, d, noise = confounded(50_000)
    rows = crossed(x[:, 0] + d + noise, d, 0.5, (x[:, 0], x[:, 0] + 1))
    wrong = replace(rows, means=0 * rows.means, adjustment=Adjustment(x))
    members = {"all": rows.d >= 0, "treated": rows.d == 1, "control": rows.d == 0}[on]
    for arm in (0, 1):
        found = solve(mean_scores(wrong, on, rows.d >= 0, arm)).value
        assert found == pytest.approx(rows.means[arm, members].mean(), abs=0.03)


@pytest.mark.parametrize(("treated", "control"), [(60, 30), (12, 5), (4, 9), (0, 10)])
def test_a_relative_risk_gets_about_the_score_interval(treated, control):
    d = np.repeat([1, 0], 500)
    y = np.concatenate([np.arange(500) < treated, np.arange(500) < control])
    found = ratio_in(crossed(y, d, 0.5, (control / 500, treated / 500)))
    peer = confint_proportions_2indep(
        treated or 1e-9, 500, control, 500, method="score", compare="ratio"
    )
    lower, upper = found.interval(0.05)
    assert found.value == pytest.approx(treated / control)
    assert lower <= peer[0] + 1e-6 and 0.99 * peer[1] <= upper
    if min(treated, control) >= 30:
        assert (lower, upper) == pytest.approx(peer, rel=0.1)


@pytest.mark.parametrize("means", [(2, 3), (2, -3), (-2, 3), (-2, -3), (2, 0.1)])
def test_symmetric_noise_gives_fiellers_interval(means):
    d, noise = np.repeat([0, 1], 200), np.tile([-3.0, 3.0], 200)
    found = ratio_in(crossed(np.choose(d, means) + noise, d, 0.5, means), never_negative=False)
    t, variance = stats.t.ppf(0.975, 199), 9 / 199 * 400 / 399
    for limit in found.interval(0.05):
        assert (means[1] - limit * means[0]) ** 2 == pytest.approx(t**2 * variance * (1 + limit**2))
    assert found.interval(0.05)[0] < found.value < found.interval(0.05)[1]


def test_a_projection_is_close_to_least_squares_on_the_scores():
    rng = np.random.default_rng(1)
    cluster, weight = rng.integers(0, 400, 4000), rng.lognormal(0, 0.5, 4000)
    rows, x = varying(4000, cluster=cluster, weight=weight)
    covariates = x[:, :2] * [1e6, 1e-3] + [3e6, 0]
    model = sm.WLS(aipw_scores(rows).score, sm.add_constant(covariates), weight)
    peer = model.fit(cov_type="cluster", cov_kwds={"groups": cluster})
    found = linear_projection(effect_terms(rows), covariates)
    assert (abs([one.value for one in found] - peer.params) < 0.3 * peer.bse).all()
    np.testing.assert_allclose([one.se for one in found], peer.bse, rtol=0.05)


def test_pairs_do_not_absorb_heterogeneity_that_the_learner_missed():
    rng, pair = np.random.default_rng(0), np.arange(20_000) // 2
    x, d = rng.normal(size=(20_000, 1)), np.arange(20_000) % 2
    y = rng.normal(size=10_000)[pair] + d * x[:, 0] + rng.normal(size=20_000)
    rows = crossed(y, d, 0.5, (0, 0))
    rows = replace(rows, sampling=Sampling(np.ones(20_000), pair, pair), adjustment=Adjustment(x))
    assert linear_projection(effect_terms(rows), x)[1].value == pytest.approx(1, abs=0.06)


def test_groups_that_share_clusters_are_tested_at_the_right_level():
    cluster, group, p_values = np.arange(400) // 20, np.arange(400) % 2 == 0, []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        y = 3 * rng.normal(size=20)[cluster] + rng.normal(size=400)
        d = cluster % 2
        rows = crossed(y, d, 0.5, (y[d == 0].mean(), y[d == 1].mean()), cluster)
        scores = [(one, aipw_scores(rows, "all", one)) for one in (group, ~group)]
        p_values.append(same_for_groups_p_value(scores.__iter__))
    # Groups that were taken for independent would give p-values near 1.
    assert 0.01 < np.mean(np.less(p_values, 0.05)) < 0.08
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.08)


def test_the_robustness_value_of_the_att():
    rows, x = varying(200_000)
    e = rows.propensity
    att, nu = np.average(1 + x[:, 0], weights=e), np.sqrt(np.mean(e / (1 - e))) / e.mean()
    expected = optimize.brentq(lambda r: att - nu * r / np.sqrt(1 - r), 0, 0.99)
    assert robustness_value(rows, "treated") == pytest.approx(expected, abs=0.005)


def test_the_scores_of_all_rows_are_solved_once():
    rows, _ = varying(100)
    assert aipw_scores(rows, "all", rows.d >= 0) is aipw_scores(rows)
    assert solve(aipw_scores(replace(rows, y=-rows.y))).value != solve(aipw_scores(rows)).value


def test_a_projections_slopes_do_not_depend_on_the_covariates_origins():
    rows, x = varying(300)
    terms = effect_terms(replace(rows, adjustment=Adjustment(x)))
    near, far = (linear_projection(terms, x + origin)[1:] for origin in (0, [2000, -500, 9000]))
    np.testing.assert_allclose(*([one[:2] for one in found] for found in (near, far)), rtol=1e-6)


def test_with_further_arms_the_robustness_value_is_of_the_whole_populations_effect():
    """Arm 2 takes most rows where x is 1. Arm 1's effect is x, so its ATE is 0.5."""
    rng, n = np.random.default_rng(0), 200_000
    x = rng.integers(2, size=n)
    e = np.array([[0.45, 0.45, 0.1], [0.1, 0.1, 0.8]])[x].T
    d, means = np.sum(rng.random(n) > e.cumsum(0), axis=0), np.outer([0.0, 1, 0], x)
    y, sampling = np.choose(d, means) + rng.normal(size=n), Sampling(np.ones(n), np.arange(n))
    rows = ArmsCrossFit(
        y, d, d, e, means, sampling, True, NO_COVARIATES, e < 0, 0.0, Outcome(y)
    ).between(0, 1)
    nu = np.sqrt(np.mean(1 / e[0] + 1 / e[1]))
    expected = optimize.brentq(lambda r: 0.5 - nu * r / np.sqrt(1 - r), 0, 0.99)
    assert robustness_value(rows) == pytest.approx(expected, abs=0.005)
