"""The study of distributional effects: its laws, its peers, its arithmetic and its figures."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg

from gente_study.designs import laws
from gente_study.exhibits.tables import distributions as table
from gente_study.exhibits.tables.layout import Marked
from gente_study.jobs.products.distributions import LEVELS
from gente_study.methods.quantile_peers import forest_quantiles, linear_quantiles


def test_the_laws_have_their_closed_forms():
    x, u = np.zeros((1, 6)), (np.arange(20_000)[None] + 0.5) / 20_000
    assert laws.split(x, 1, u).var() == pytest.approx(1.5**2 + 0.5**2, rel=1e-3)
    assert np.mean(laws.spending(x, 0, u) == 0) == 0.5
    np.testing.assert_array_equal(laws.count(x, 1, u), stats.poisson.ppf(u, np.e))
    np.testing.assert_allclose(
        laws.LAWS["spread"].conditional_effect(x, LEVELS)[0], 1 + stats.norm.ppf(LEVELS) / 2
    )


def test_the_peers_estimate_quantiles():
    rng = np.random.default_rng(0)
    x, new = rng.random((1500, 1)), np.array([[0.25], [0.75]])
    y = 3 * (x[:, 0] > 0.5) + rng.standard_normal(1500)
    line = QuantReg(y, np.column_stack([np.ones(1500), x])).fit(0.9).params
    found = linear_quantiles(y, x, new, np.array([0.9]))
    np.testing.assert_allclose(found, line[0] + line[1] * new, atol=0.01)
    error = forest_quantiles(y, x, new, LEVELS) - np.add([[0], [3]], stats.norm.ppf(LEVELS))
    assert abs(error).mean() < 0.25


def test_a_miss_of_an_aim_is_marked():
    samples = pd.DataFrame({"seed": [0, 1], "hit": [1.0, 0.0], "estimate": [-1, 1], "width": 11.0})
    found = table.measures(samples.assign(law="split", measure="quantile", q=0.5), pd.DataFrame())
    (panel,) = table.as_table(found).panels
    cells = dict(
        zip(next(iter(table.PANELS.values())), (row[1] for row in panel.rows), strict=True)
    )
    assert (cells["quantile"], cells["width_ratio"]) == ("50.0%", "1.98")
    assert isinstance(cells["quantile"], Marked) and isinstance(cells["width_ratio"], Marked)


def test_the_measured_figures_keep_the_promise():
    found = pd.read_csv(REFERENCE / "tables" / "distributions.csv")
    found = found.pivot(index="law", columns="measure", values="value")
    main = found.loc[["lognormal", "spread", "split", "spending"]]
    assert (main.population_samples == 200).all() and (main.conditional_samples == 20).all()
    assert (main[["quantile", "band"]] >= 0.92).all(axis=None)
    assert (main[["sd", "coverage"]] >= 0.9).all(axis=None)
    assert (main.width_ratio.drop("spending") <= 1.25).all() and (main.width_over_error <= 6).all()
    assert (main.over_best <= 1.25).all() and stats.gmean(main.over_best) <= 0.5
    assert min(main.same_at_all_quantiles["spread"], main.randomization["split"]) >= 0.8
