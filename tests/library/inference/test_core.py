"""The inference core against statsmodels and closed forms, given the true nuisances."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import confounded
from scipy import optimize, stats
from scipy.special import expit, ndtr
from statsmodels.stats.proportion import confint_proportions_2indep

from gente._estimands.calibration import calibration_slope, constant_effect_p_value
from gente._estimands.gates import TOC_SHARES, toc_curve
from gente._estimands.no_effect import no_effect_p_value
from gente._estimands.sensitivity import robustness_value
from gente._inference.aipw import POPULATIONS, aipw_scores
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling
from gente._inference.scores import solve


def crossed(y, d, e, control=0.0, effect=0.0, weight=1.0, cluster=None):
    ones = np.ones(len(y))
    sampling = Sampling(weight * ones, np.arange(len(y)) if cluster is None else cluster)
    means = np.stack([control * ones, (control + effect) * ones])
    return CrossFit(y * ones, d, sampling.cluster % 5, e * ones, means, sampling)


def varying(n, seed=0):
    """The effect is 1 + x₁, and x₁ confounds."""
    x, d, z = confounded(n, seed)
    x = x[:, 0]
    return crossed(x + d * (1 + x) + z, d, expit(0.5 * x), x, 1 + x), x


def effect_on(rows, on="all", group=None):
    return solve(aipw_scores(rows, on, group))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("clustered", [False, True])
def test_standard_errors_are_statsmodels(weighted, clustered):
    (rows, x), rng = varying(600), np.random.default_rng(1)
    weight = rng.lognormal(size=600) if weighted else np.ones(600)
    cluster = rng.integers(0, 30, 600) if clustered else np.arange(600)
    rows = replace(rows, sampling=Sampling(weight, cluster))
    for group in (x < np.inf, x > 0.5):
        robust = {"cov_type": "cluster", "cov_kwds": {"groups": cluster[group]}}
        model = sm.WLS(
            aipw_scores(rows, "all", group).score[group], 1.0 * group[group], weight[group]
        )
        peer, ours = (
            model.fit(**robust) if clustered else model.fit(cov_type="HC1"),
            solve(replace(aipw_scores(rows, "all", group), further_error=0.0)),
        )
        assert (ours.value, ours.se) == pytest.approx((peer.params[0], peer.bse[0]), rel=1e-9)


@pytest.mark.parametrize("on", POPULATIONS)
def test_each_population_has_its_own_average_and_needs_only_one_model_right(on):
    rows, x = varying(200_000)
    e = rows.propensity
    tilt = {"all": e**0, "treated": e, "control": 1 - e, "overlap": e * (1 - e)}[on]
    fits = [rows, replace(rows, means=0 * rows.means)]
    if on != "overlap":  # that population is itself defined by the propensity
        fits.append(replace(rows, propensity=np.full(len(e), 0.3)))
    for fit in fits:
        assert effect_on(fit, on).value == pytest.approx(np.average(1 + x, weights=tilt), abs=0.02)


def test_equal_clusters_get_students_interval():
    cluster = np.repeat(np.arange(12), 6)
    noise = np.repeat([-3, -2, -1, 1, 2, 3] * 2, 6)
    found = effect_on(crossed(noise, 1 * (cluster >= 6), 0.5, cluster=cluster))
    assert found.interval(0.1) == pytest.approx(stats.t(10, 0, found.se).interval(0.9))


@pytest.mark.parametrize(("treated", "control"), [(8, 0), (20, 1), (3, 4)])
def test_rare_events_get_about_newcombes_interval(treated, control):
    d = np.repeat([1, 0], [915, 85])
    y = np.concatenate([np.arange(915) < treated, np.arange(85) < control])
    rows = crossed(y, d, 0.915, y.mean())
    lower, upper = effect_on(rows).interval(0.05)
    peer = confint_proportions_2indep(treated, 915, control, 85, method="newcomb")
    assert lower == pytest.approx(peer[0], rel=0.2) and upper >= peer[1] - 0.001
    if control < 2:
        assert no_effect_p_value(rows, np.full((2, 1000), np.nan)) > 0.2


def test_a_group_with_one_arm_gets_no_estimate():
    rows, _ = varying(200)
    assert np.isnan(effect_on(rows, group=rows.d == 1).interval(0.05)).all()


def test_the_robustness_value_is_where_the_published_bound_reaches_zero():
    rows, _ = varying(100_000)
    sigma, nu = 1, np.sqrt(2 + 2 * np.exp(0.5**2 / 2))  # E 1/e + 1/(1 − e), for a logit of x / 2

    def bound(r):  # θ − σ ν C_Y C_D, with C_Y² = r and C_D² = r / (1 − r)
        return 1 - sigma * nu * np.sqrt(r) * np.sqrt(r / (1 - r))

    assert robustness_value(rows) == pytest.approx(optimize.brentq(bound, 0, 0.99), abs=0.005)


def test_with_a_small_arm_the_robustness_value_is_a_share_of_the_weights():
    """A confounder makes the whole effect. It explains little of D, and much of the weights."""
    rng = np.random.default_rng(0)
    hidden = rng.binomial(1, 0.5, 400_000)
    e = np.where(hidden, 0.085, 0.015)
    d, y = rng.binomial(1, e), 2 * hidden + rng.normal(size=len(e))
    share = robustness_value(
        crossed(y, d, 0.05, y[d == 0].mean(), y[d == 1].mean() - y[d == 0].mean())
    )
    of_outcome, of_treatment = 0.5, np.var(e) / np.var(d)
    of_weights = 1 - (1 / 0.05 + 1 / 0.95) / np.mean(1 / e + 1 / (1 - e))
    assert of_treatment < share / 3 and share <= min(of_outcome, of_weights)


def test_a_few_extreme_propensity_scores_cannot_dominate():
    rows, _ = varying(2000)
    e, two = rows.propensity.copy(), np.flatnonzero(rows.d == 0)[:2]
    e[two], e[np.flatnonzero(rows.d == 1)[:10]] = 0.995, 0.99
    widths = [np.ptp(effect_on(one).interval(0.05)) for one in (rows, replace(rows, propensity=e))]
    assert widths[1] < 1.05 * widths[0]


@pytest.mark.parametrize("lowest_first", [False, True])
def test_targeting_gains_the_normal_tails_mean(lowest_first):
    gains = [one.value for one in toc_curve(varying(100_000)[0], lowest_first)]
    shares = TOC_SHARES
    np.testing.assert_allclose(gains, stats.norm.pdf(stats.norm.ppf(shares)) / shares, atol=0.05)


def test_the_calibration_slope_undoes_an_overstatement():
    rows, x = varying(50_000)
    centre = rows.marginal_mean - rows.propensity * (1 + 2 * x)
    doubled = replace(rows, means=np.stack([centre, centre + 1 + 2 * x]))
    slopes = [calibration_slope(one).value for one in (rows, doubled)]
    assert slopes == pytest.approx([1, 0.5], abs=0.03)


def test_effects_learnt_from_the_other_folds_double_the_slopes_variance():
    ratios = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        x, d, y = rng.normal(size=(300, 30)), rng.binomial(1, 0.5, 300), rng.normal(size=300)
        own = np.arange(300) % 5 == np.arange(5)[:, None]
        effect = np.sum(x * ((~own * (d - 0.5) * y) @ x / 600)[np.arange(300) % 5], axis=1)
        slope = calibration_slope(crossed(y, d, 0.5, -effect / 2, effect))
        ratios.append(slope.value / slope.se)
    assert np.std(ratios) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("size", [1, 6])
def test_the_test_of_no_effect_holds_its_level(size):
    p_values, cluster = [], np.repeat(np.arange(300 // size), size)
    for seed in range(400):
        x, d, z = (part[cluster] for part in confounded(300, seed))
        rows = crossed(x[:, 0] + z, d, expit(0.5 * x[:, 0]), x[:, 0], cluster=cluster)
        p_values.append(no_effect_p_value(rows, np.stack([ndtr(z)] * 2)))
    assert 0.005 < np.mean(np.array(p_values) < 0.05) < 0.07


@pytest.mark.parametrize(("sizes", "rates"), [((200, 20), (0.5, 0.08)), ((20, 20), (0.05, 0.95))])
def test_a_binary_outcomes_interval_covers_in_every_corner(sizes, rates):
    d, covered = np.repeat([0, 1], sizes), 0
    pmfs = [stats.binom(n, p).pmf(np.arange(n + 1)) for n, p in zip(sizes, rates, strict=True)]
    for events in np.argwhere(np.outer(*pmfs) > 1e-4):
        y = np.concatenate([np.arange(n) < k for n, k in zip(sizes, events, strict=True)])
        control, treated = events / sizes
        lower, upper = effect_on(crossed(y, d, d.mean(), control, treated - control)).interval(0.05)
        covered += pmfs[0][events[0]] * pmfs[1][events[1]] * (lower <= np.diff(rates)[0] <= upper)
    assert covered > 0.935


@pytest.mark.parametrize(("size", "treated"), [(50, 250), (1, 10)])
def test_a_large_effect_is_found_with_few_clusters_or_a_small_arm(size, treated):
    z, d = confounded(500)[2], 1 * (np.arange(500) < treated)
    rows = crossed(5 * d + z, d, d.mean(), 0, 5, cluster=np.arange(500) // size)
    assert no_effect_p_value(rows, ndtr(np.stack([rows.y, rows.y - 5]))) < 1e-4


@pytest.mark.filterwarnings("error")
def test_without_overlap_nothing_is_rejected():
    x, d, z = confounded(100)
    rows = crossed(5 * d + z, d, d, 0, x[:, 0])
    assert no_effect_p_value(rows, ndtr(np.stack([z, z]))) == 1
    assert constant_effect_p_value(rows) == 1
