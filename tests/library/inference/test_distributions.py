"""Population distributions and the randomization test, on rows whose nuisances are known."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit, ndtr
from scipy.stats import norm

from gente._estimands import randomization
from gente._estimands.functionals import functional_change
from gente._estimands.qte import qte
from gente._estimands.same_shape import same_shape_p_value
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import arm_distributions
from gente._inference.sampling import Sampling

Q = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def cross_fit(y, d, propensity=0.5, means=None, weight=None, cluster=None):
    n = len(y)
    sampling = Sampling(
        np.ones(n) if weight is None else weight, np.arange(n) if cluster is None else cluster
    )
    means = np.zeros((2, n)) if means is None else means
    return CrossFit(y, d, np.arange(n) % 5, np.broadcast_to(propensity, n), means, sampling, True)


def distributions_of(rows):
    def normal(arm):
        return lambda some, cuts: ndtr(cuts - rows.means[arm, some, None])

    return arm_distributions(rows, [normal(0), normal(1)])


def trial(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal(n), rng.permutation(n) % 2


def test_without_covariates_it_gives_sample_quantiles_and_their_textbook_error():
    y, d = trial(20_002)
    found = qte(distributions_of(cross_fit(y, d)), Q, 0.05)
    control, treated = (np.quantile(y[d == arm], Q, method="inverted_cdf") for arm in (0, 1))
    np.testing.assert_allclose(found["estimate"], treated - control)
    textbook = np.sqrt(2 * Q * (1 - Q) / 10_001) / norm.pdf(norm.ppf(Q))
    np.testing.assert_allclose(found["se"], textbook, rtol=0.15)
    widening = (found["band_upper"] - found["band_lower"]) / (found["upper"] - found["lower"])
    assert 1.15 < widening.mean() < 1.35  # Bonferroni's is 1.31


@pytest.mark.parametrize("wrong", ["propensity", "outcome"])
def test_either_nuisance_may_be_wrong(wrong):
    rng = np.random.default_rng(1)
    x, noise = rng.standard_normal((2, 40_000))
    d, means = rng.binomial(1, expit(x)), np.stack([x, 1 + 2 * x])
    y = np.where(d, means[1], means[0]) + noise
    rows = cross_fit(y, d, 0.5, means) if wrong == "propensity" else cross_fit(y, d, expit(x))
    truth = 1 + (5**0.5 - 2**0.5) * norm.ppf(Q)
    np.testing.assert_allclose(qte(distributions_of(rows), Q, 0.05)["estimate"], truth, atol=0.1)
    change = functional_change(distributions_of(rows), np.std, 0.01)
    assert change.lower < 5**0.5 - 2**0.5 < change.upper and change.se < 0.03


def test_copies_of_a_row_in_one_cluster_count_once_and_a_weight_counts_as_copies():
    y, d = trial(402)
    once = qte(distributions_of(cross_fit(y, d)), Q, 0.05)
    rows = np.arange(402).repeat(4)
    copied = qte(distributions_of(cross_fit(y[rows], d[rows], cluster=rows)), Q, 0.05)
    np.testing.assert_allclose(copied["se"], once["se"], rtol=0.15)
    weight = 1 + 2 * (y > 0) * d
    rows = np.arange(402).repeat(weight)
    pair = cross_fit(y, d, weight=7.0 * weight), cross_fit(y[rows], d[rows], cluster=rows)
    np.testing.assert_allclose(*(distributions_of(one).treated.cdf() for one in pair), atol=1e-9)


def test_limits_hold_at_the_edge_of_a_point_mass():
    """The control's zeros end just above the median, where a density says nothing."""
    covered = []
    for seed in range(150):
        z, d = trial(400, seed)
        y = (z > 0.03 - 0.3 * d) * np.exp(1 + z)
        found = qte(distributions_of(cross_fit(y, d)), np.array([0.2, 0.5]), 0.05)
        assert found["lower"][0] == found["upper"][0] == 0
        covered.append(found["lower"][1] <= np.e <= found["upper"][1])
    assert np.mean(covered) > 0.92


def test_a_mean_has_the_usual_error_and_an_unseen_event_still_has_one():
    y, d = trial(2000)
    change = functional_change(distributions_of(cross_fit(y, d)), np.mean, 0.05)
    assert change.estimate == pytest.approx(y[d == 1].mean() - y[d == 0].mean(), abs=1e-3)
    assert change.se == pytest.approx((4 / 2000) ** 0.5, rel=0.1)
    rare = functional_change(
        distributions_of(cross_fit(y, d)), lambda s: np.mean(s >= y.max()), 0.05
    )
    assert rare.lower < 0 < rare.upper


def test_a_shift_is_told_from_a_stretch_even_if_the_fitted_effect_is_off():
    z, d = trial(4000)
    spreads, means = np.ones((2, 4000)), np.array([[0.0], [2.85]]).repeat(4000, 1)
    shifted, stretched = (cross_fit(3 * d + y, d, means=means) for y in (z, z * (1 + 0.2 * d)))
    assert same_shape_p_value(shifted, spreads, 0.15**2) > 0.05
    assert same_shape_p_value(stretched, spreads, 0.15**2) < 1e-4


def test_the_randomization_p_value_is_that_of_all_assignments():
    """The two that split the outcomes into low and high are the most extreme of the 20."""
    y, x = np.array([1.0, 1, 1, 2, 2, 2]), np.zeros((6, 1))
    p_values = [
        randomization.randomization_p_value(
            cross_fit(y, np.isin(range(6), treated).astype(int)), np.arange(6), y, x, 4000, 0
        )
        for treated in combinations(range(6), 3)
    ]
    np.testing.assert_allclose(sorted(p_values), [0.1] * 2 + [1.0] * 18, atol=0.015)


@pytest.mark.parametrize("design", ["whole", "within", "varying"])
def test_redraws_follow_the_design(design):
    rng, cluster = np.random.default_rng(0), np.arange(60) // 4
    propensity = rng.uniform(0.1, 0.9, 60) if design == "varying" else 0.5
    d = cluster % 2 if design == "whole" else rng.binomial(1, propensity, 60)
    units = randomization._units(cross_fit(np.zeros(60), d, propensity, cluster=cluster), cluster)
    first, *rest = randomization._redraws(units, 3000, rng)
    drawn = np.vstack(rest)[:, units.of_row]
    totals = drawn.reshape(3000, 15, 4).sum(2)
    assert list(first[0, units.of_row]) == list(d) and len(np.unique(drawn, axis=0)) > 2000
    if design == "whole":
        assert np.isin(totals, (0, 4)).all() and (totals.sum(1) == d.sum()).all()
    elif design == "within":
        assert (totals == np.bincount(cluster, d)).all()
    else:
        np.testing.assert_allclose(drawn.mean(0), propensity, atol=0.04)
