"""The average slope and the dose-response curve, on rows whose nuisances are known."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import ndtr
from scipy.stats import norm

from gente._estimands.qte import quantile_with_limits
from gente._inference.balancing import Adjustment
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling
from gente._inference.scores import solve
from gente._kinds.dose.curve import DoseCrossFit
from gente._kinds.dose.scale import DoseScale, symmetric_scale
from gente._kinds.dose.slope import slope_scores

CUTS = np.linspace(-2, 2, 9)


def doses(n, seed=0, fitted=None, confounding=0.5):
    """The outcome is x + t + t² / 2 + noise, so the average slope is 1."""
    rng = np.random.default_rng(seed)
    x, own, noise = rng.standard_normal((3, n))
    t = confounding * x + own
    truth = x + t + t**2 / 2
    propensities = np.diff(ndtr(np.r_[-np.inf, CUTS, np.inf][:, None] - confounding * x), axis=0)
    return DoseCrossFit(
        outcome=Outcome(truth + noise),
        dose=t,
        scale=DoseScale(),
        fitted=truth if fitted is None else np.full(n, fitted),
        bin=np.searchsorted(CUTS, t),
        propensities=propensities,
        at_point_mass=np.zeros(n, bool),
        sampling=Sampling(np.ones(n), np.arange(n)),
        adjustment=Adjustment(x[:, None]),
    )


def test_the_slope_has_the_efficient_variance():
    fit = doses(40_000)
    found = solve(slope_scores(fit, 1 + fit.dose, fit.dose < np.inf))
    # Var(∂μ/∂t) is 1.25, and the representer t − x / 2 has a variance of 1.
    assert found.se == pytest.approx(np.sqrt(2.25 / 40_000), rel=0.03)
    assert found.value == pytest.approx(1, abs=3 * found.se)


def test_the_representer_alone_gives_the_slope_of_least_squares():
    fit = doses(40_000, fitted=0.0)
    found = solve(slope_scores(fit, np.zeros(40_000), fit.dose < np.inf))
    design = sm.add_constant(np.column_stack([fit.dose, fit.dose**2, fit.adjustment.covariates]))
    _, linear, square, _ = sm.OLS(fit.y, design).fit().params
    assert found.value == pytest.approx(linear + 2 * square * fit.dose.mean(), abs=0.005)


def test_a_group_with_few_rows_gets_no_slope():
    fit = doses(200)
    assert np.isnan(solve(slope_scores(fit, fit.dose, np.arange(200) < 15)).value)


def test_the_propensity_alone_removes_the_confounding_of_the_curve():
    fit = doses(100_000, fitted=0.0)
    found = solve(fit.mean_at(1.0, np.zeros(100_000)))
    assert fit.y[abs(fit.dose - 1) < 0.1].mean() > 1.85
    assert found.value == pytest.approx(1.5, abs=0.12)


def test_the_curves_interval_covers():
    covered = []
    for seed in range(300):
        fit = doses(500, seed)
        lower, upper = solve(fit.mean_at(0.5, fit.adjustment.covariates[:, 0] + 0.625)).interval(
            0.05
        )
        covered.append(lower < 0.625 < upper)
    assert 0.92 < np.mean(covered) < 0.98


def test_the_quantile_at_a_dose_has_its_closed_form():
    fit = doses(20_000)
    distribution, freedom = fit.distribution_at(
        0.0,
        lambda rows, cuts: ndtr(cuts - fit.adjustment.covariates[rows]),
        lambda rows, cuts: ndtr(cuts - fit.fitted[rows, None]),
    )
    _, _, lower, upper = quantile_with_limits(distribution, 0.9, 0.01, freedom)
    assert lower < 2**0.5 * norm.ppf(0.9) < upper < lower + 0.3


def test_doses_that_most_rows_could_not_have_had_are_not_supported():
    (low, high), *others = doses(5000).support()
    assert not others and low < -2.5 and high > 2.5
    assert len(doses(5000, confounding=6).support()) == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_skewed_dose_gets_its_logarithm_whatever_its_origin_and_units(sign):
    normal = np.random.default_rng(0).standard_normal(5000)
    dose = 7 + sign * 300 * np.exp(normal)
    scale = symmetric_scale(dose)
    assert sign * np.corrcoef(scale.apply(dose), normal)[0, 1] > 0.999
    step = 1e-5
    slope = (scale.apply(dose + step) - scale.apply(dose - step)) / (2 * step)
    np.testing.assert_allclose(slope, scale.derivative(dose), rtol=1e-4)
    assert symmetric_scale(normal) == DoseScale()
