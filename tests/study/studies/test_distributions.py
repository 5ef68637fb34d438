"""The study of distributional effects: its laws, its peers, its arithmetic and its figures."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, fake_run
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg

from gente_study.designs import distributions as designs
from gente_study.designs.distributions import LEVELS
from gente_study.exhibits.layout import Marked
from gente_study.methods.quantiles import forest_quantiles, linear_quantiles
from gente_study.studies import distributions as table


def test_the_distributions_have_their_closed_forms():
    x, u = np.zeros((1, 6)), (np.arange(20_000)[None] + 0.5) / 20_000
    assert designs.split.quantile(x, 1, u).var() == pytest.approx(1.5**2 + 0.5**2, rel=1e-3)
    assert np.mean(designs.spending.quantile(x, 0, u) == 0) == 0.5
    np.testing.assert_array_equal(designs.count.quantile(x, 1, u), stats.poisson.ppf(u, np.e))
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


def test_a_miss_of_an_aim_is_marked():
    scores = {"": [-1, 1], "_coverage": [1.0, 0.0], "_width": 11.0}
    columns = {f"qte_{q}{name}": values for q in LEVELS for name, values in scores.items()}
    records = pd.DataFrame(columns | dict.fromkeys(table._POPULATION_SCORES.values(), 1.0))
    (panel,) = table.distributions(fake_run(qte=records.assign(design="split"))).panels
    cells = dict(
        zip(next(iter(table.PANELS.values())), (row[1] for row in panel.rows), strict=True)
    )
    assert (cells["quantile"], cells["width_ratio"]) == ("✗ 50.0%", "✗ 1.98")
    assert isinstance(cells["quantile"], Marked) and isinstance(cells["width_ratio"], Marked)


def test_the_measured_figures_meet_their_aims():
    found = pd.read_csv(REFERENCE / "tables" / "distributions.csv")
    found = found.pivot(index="law", columns="measure", values="value")
    main = found.loc[["lognormal", "spread", "split", "spending"]]
    assert (main.population_samples == 200).all() and (main.conditional_samples == 20).all()
    assert (main[["quantile", "band"]] >= 0.92).all(axis=None)
    assert (main[["sd", "coverage"]] >= 0.9).all(axis=None)
    assert (main.width_ratio.drop("spending") <= 1.25).all() and (main.width_over_error <= 6).all()
    assert (main.over_best <= 1.25).all() and stats.gmean(main.over_best) <= 0.5
    assert min(main.same_at_all_quantiles["spread"], main.randomization["split"]) >= 0.8
