"""The designs with censored times, and their peer."""

import numpy as np
import pytest
from helpers import scores
from scipy.stats import ks_2samp

from gente_study.designs import survival
from gente_study.r.session import call_r

SCENARIOS = [getattr(survival, f"cui_{number}") for number in (1, 2, 3, 4)]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_true_rmst_is_the_mean_of_many_restricted_times(scenario):
    rng = np.random.default_rng(0)
    x = rng.random((survival.P, 3))
    for arm in (0, 1):
        times = scenario.failure(x, arm).rvs((200_000, 3), rng).clip(max=scenario.horizon)
        assert (abs(times.mean(0) - scenario.rmst(x, arm)) < 4 * times.std(0) / 200_000**0.5).all()


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_scenario_is_the_one_that_grf_draws(number, r_grf):
    ours = SCENARIOS[number - 1].rows(np.random.default_rng(0), 4000)
    source = """function(x, type) {
      set.seed(1)
      drawn <- grf::generate_causal_survival_data(X = x, dgp = type, n.mc = 1)
      close <- grf::generate_causal_survival_data(X = x[1:8, ], dgp = type, n.mc = 200000)
      c(drawn[c("Y", "W", "D")], close["cate"])
    }"""
    theirs = call_r(source, ours["x"], f"type{number}")
    np.testing.assert_allclose(
        ours["effect"][:8], theirs["cate"], rtol=0.03, atol=0.002 * number**2
    )
    for arm in (0, 1):  # a censored time is counted as a negative one
        own = np.where(ours["event"], ours["y"], -1 - ours["y"])[ours["d"] == arm]
        other = np.where(theirs["D"], theirs["Y"], -1 - theirs["Y"])[theirs["W"] == arm]
        assert ks_2samp(own, other).pvalue > 0.001 and abs(len(own) - len(other)) < 150


def test_the_survival_forest_finds_the_effect(r_grf):
    found = scores("grf_survival", survival.cui_3, 500)
    assert found["mse"] < 0.4 and 0.5 < found["coverage"] <= 1  # an effect of 0 has an MSE of 0.76
