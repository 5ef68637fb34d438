"""The random effects against closed forms and peers, and what they add to the rules."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal
from sklearn.linear_model import LogisticRegression, Ridge

from gente import AdaptiveGenTE
from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.logistic import ridge_logistic
from gente._learners.adaptive.mixed_model import fit_regressions
from gente._learners.adaptive.random_effects import (
    FIXED,
    Regression,
    posterior,
    with_best_penalties,
    worth_their_price,
)
from gente._learners.adaptive.random_terms import covariate_groups


def regression(z, y, group):
    return Regression(z.T @ z, z.T @ y, y @ y, len(y), np.array(group))


def fitted(x, d, y, log_odds=None, fold=0, separate_arms=False):
    """The models, and their columns."""
    odds = np.zeros(len(y), "f4") if log_odds is None else log_odds.astype("f4")
    task = Task(x.astype("f4"), d, y[:, None], np.arange(len(d)) % 5, np.ones(len(d)), seed=0)
    found = fit_regressions(task, y, fold, odds, covariate_groups(x), separate_arms)
    return found, np.column_stack([task.x, odds])


def effect_of(model, columns):
    return np.diff(model.means(columns), axis=0)[0]


def test_the_posterior_is_ridge_regressions_and_its_deviance_the_normal_likelihoods():
    rng = np.random.default_rng(0)
    z, y = rng.normal(size=(60, 8)), rng.normal(size=60)
    data, terms, gaps = regression(z, y, [0] * 8), np.arange(8), []
    for penalty in (2.0, 50.0):
        fit = posterior(data, terms, np.array([penalty]))
        ridge = Ridge(penalty, fit_intercept=False).fit(z, y)
        np.testing.assert_allclose(fit.mean, ridge.coef_)
        covariance = fit.noise * np.linalg.inv(z.T @ z + penalty * np.eye(8))
        np.testing.assert_allclose(np.cov(fit.draws(200_000, rng)), covariance, atol=3e-4)
        marginal = multivariate_normal(cov=fit.noise * (np.eye(60) + z @ z.T / penalty))
        gaps.append(fit.deviance + 2 * marginal.logpdf(y))
    assert gaps[0] == pytest.approx(gaps[1])


def test_a_balanced_layout_gets_the_variance_of_the_analysis_of_variance(monkeypatch):
    monkeypatch.setattr(tuning, "CAUTION", 0)
    monkeypatch.setattr(tuning, "PENALTY_TOLERANCE", 1e-6)
    rng = np.random.default_rng(0)
    table = 3 + 0.7 * rng.normal(size=(30, 1)) + rng.normal(size=(30, 6))
    z = np.column_stack([np.eye(30).repeat(6, axis=0), np.ones(180)])
    data = regression(z, table.ravel(), [0] * 30 + [FIXED])
    fit = with_best_penalties(data, np.arange(31), np.ones(1))
    within = table.var(1, ddof=1).mean()
    between = table.mean(1).var(ddof=1) - within / 6
    assert [fit.noise, fit.noise / fit.penalties[0]] == pytest.approx([within, between], rel=0.01)


def test_of_two_twins_one_is_worth_its_price():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(500, 3))
    z[:, 1] = z[:, 0] + 0.01 * z[:, 1]
    data = regression(z, z[:, 0] + rng.normal(size=500), [FIXED] * 3)
    kept = worth_their_price(posterior(data, np.arange(3), np.ones(1)), np.full(3, 10.0))
    assert kept.tolist() in ([0], [1])


def test_a_categorys_indicators_are_found_whatever_their_signs():
    rng = np.random.default_rng(0)
    large = np.eye(12)[rng.choice(12, 2000, p=[0.56] + [0.04] * 11)] * rng.choice([-2, 3], 12)
    small, flags = np.eye(3)[rng.integers(3, size=2000)], rng.random((2000, 9)) < 0.3
    large[:, 0] = large[:, 0] != 0
    x = np.column_stack([rng.normal(size=2000), small, large, flags])
    assert covariate_groups(x).tolist() == [0] * 4 + [1] * 12 + [0] * 9


def test_the_levels_effects_are_nearly_as_good_as_the_bayes_estimates():
    rng = np.random.default_rng(0)
    level, d = rng.integers(50, size=2500), rng.integers(2, size=2500)
    effects = 0.3 * rng.normal(size=50)
    y = rng.normal(size=50)[level] + (d - 0.5) * effects[level] + rng.normal(size=2500)
    (model,), columns = fitted(2 * np.eye(50)[level] - 0.04, d, y)
    posterior_variance = 1 / (1 / 0.3**2 + 2000 / 50 / 4)
    assert np.mean((effect_of(model, columns) - effects[level]) ** 2) < 1.4 * posterior_variance
    errors = np.diff(model.mean_errors(columns, 2), axis=0)
    assert np.mean(errors**2) == pytest.approx(posterior_variance, rel=0.4)


def test_a_baseline_that_follows_the_propensity_score_is_not_taken_for_an_effect():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 6))
    index = x[:, :3].sum(1)
    d = rng.binomial(1, expit(2 * index))
    y = np.sin(2 * index) + d * (x[:, 4] > 0) + 0.3 * rng.normal(size=2000)
    (model,), columns = fitted(x, d, y, index)
    assert np.sqrt(np.mean((effect_of(model, columns) - (x[:, 4] > 0)) ** 2)) < 0.1


def test_separate_arms_borrow_no_slope():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 3))
    d = rng.binomial(1, 0.5 * (x[:, 0] < -1.5))
    y = (1 - d) * 2 * x[:, 0] + rng.normal(size=2000)
    (_, separate), columns = fitted(x, d, y, separate_arms=True)
    slopes = [np.polyfit(x[:, 0], means, 1)[0] for means in separate.means(columns)]
    assert slopes == pytest.approx([2, 0], abs=0.2)


def test_a_folds_models_owe_nothing_to_its_outcomes():
    rng = np.random.default_rng(0)
    x, d = rng.normal(size=(600, 25)), rng.integers(2, size=600)
    y = x.sum(1) / 3 + rng.normal(size=600)
    changed = np.where(np.arange(600) % 5 == 2, -y, y)
    (first, columns), (second, _) = (fitted(x, d, one, x[:, 0], 2, True) for one in (y, changed))
    for one, other in zip(first, second, strict=True):
        np.testing.assert_array_equal(one.means(columns), other.means(columns))


@pytest.mark.parametrize("arms", [2, 3])
def test_the_logistic_regression_is_scikit_learns(arms):
    rng = np.random.default_rng(arms)
    x, weight = rng.normal(size=(300, 4)), rng.uniform(0.5, 2, 300)
    d = (x[:, :arms] + rng.gumbel(size=(300, arms))).argmax(1)
    peer = LogisticRegression(C=0.05, tol=1e-9).fit(x, d, weight)
    found = ridge_logistic(x, d, weight, 0.05)
    odds = np.exp(found[:, 0] + x @ found[:, 1:].T)
    np.testing.assert_allclose(odds / odds.sum(1, keepdims=True), peer.predict_proba(x), atol=1e-4)


def test_no_cate_is_known_better_than_the_average_of_a_plain_experiment():
    rng = np.random.default_rng(0)
    d = rng.integers(2, size=400)
    model = AdaptiveGenTE(n_jobs=1).fit(d + rng.normal(size=400), d)
    width = np.ptp(model.effect_interval()) / np.ptp(model.ate_interval())
    assert 0.99 < width < 1.15
