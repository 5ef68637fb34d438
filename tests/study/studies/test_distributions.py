"""The study of conditional quantile effects: its laws, its peers and its targets."""

import numpy as np
import pandas as pd
import pytest
from helpers import fake_run
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg

from gente_study.designs import distributions as designs
from gente_study.designs.distributions import LEVELS
from gente_study.methods.quantiles import boosted_quantiles, forest_quantiles, linear_quantiles
from gente_study.studies import accuracy


def test_the_distributions_have_their_closed_forms():
    x, u = np.zeros((1, 6)), (np.arange(20_000)[None] + 0.5) / 20_000
    assert designs.split.quantile(x, 1, u).var() == pytest.approx(1.5**2 + 0.5**2, rel=1e-3)
    assert np.mean(designs.spending.quantile(x, 0, u) == 0) == 0.5
    np.testing.assert_allclose(
        designs.spread.difference(x, LEVELS)[0], 1 + stats.norm.ppf(LEVELS) / 2
    )
    drawn = designs.spread.rows(np.random.default_rng(0), 10)
    np.testing.assert_allclose(drawn["effect"], 1 + drawn["x"][:, 1] / 2)


def test_the_peers_estimate_quantiles():
    rng = np.random.default_rng(0)
    x, new = rng.random((1500, 1)), np.array([[0.25], [0.75]])
    y = 3 * (x[:, 0] > 0.5) + rng.standard_normal(1500)
    line = QuantReg(y, np.column_stack([np.ones(1500), x])).fit(0.9).params
    found = linear_quantiles(y, x, new, np.array([0.9]))
    np.testing.assert_allclose(found, line[0] + line[1] * new, atol=0.01)
    error = forest_quantiles(y, x, new, LEVELS) - np.add([[0], [3]], stats.norm.ppf(LEVELS))
    assert abs(error).mean() < 0.25
    error = boosted_quantiles(y, x, x, [0.2, 0.9]) - 3 * (x > 0.5) - stats.norm.ppf([0.2, 0.9])
    assert (abs(error.mean(0)) < 0.1).all() and error.std() < 0.5  # the step's own SD is 1.5


def test_the_targets_are_those_of_the_conditional_qte():
    ours = {"quantile_effect_mse": 4, "quantile_effect_coverage": 0.5, "quantile_effect_width": 6}
    ours |= {"method": "adaptive_quantiles", "mse": 99, "randomization_rejects": 1}
    records = pd.DataFrame([ours, {"method": "linear_quantiles", "quantile_effect_mse": 2}])
    table = accuracy.conditional_qte(fake_run(conditional_qte=records.assign(design="split", n=40)))
    found = [aim.cells()[-1] for aim in accuracy._aims_for_quantiles(table.data)]
    assert found == ["✗ 50.0%", "✗ 2.00", "✗ 2.00", "3.00", "✗ not run", "100.0%"]
