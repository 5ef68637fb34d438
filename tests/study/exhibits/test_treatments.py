"""The study of several arms, a dose and an instrument, and the stars as a dose."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE
from scipy.stats import norm

from gente_study.designs.treatments import DESIGNS
from gente_study.exhibits.tables import treatments as table
from gente_study.exhibits.tables.layout import Marked
from gente_study.jobs.products import star_doses
from gente_study.jobs.products import treatments as study


def test_population_quantiles_have_their_closed_form():
    own = DESIGNS["three_arms"]._replace(mean=lambda x, t: x[:, 0] + t)
    found = own.population_quantiles(own.population(), 2, study.LEVELS)
    np.testing.assert_allclose(found, norm.ppf(study.LEVELS, 2, np.hypot(1, 1.4)), atol=0.01)


@pytest.mark.parametrize("design", ["three_arms", "curved_dose", "instrument"])
def test_each_design_is_confounded(design):
    own = DESIGNS[design]._replace(n=100_000)
    y, t, _, _ = own.draw(0)
    naive = y[abs(t - own.levels[1]) < 0.1].mean() - y[t == 0].mean()
    assert abs(naive - np.diff(study.truth_of(design).means)[0]) > 0.2


@pytest.mark.parametrize("design", ["three_arms", "instrument"])
def test_the_stand_in_beats_a_constant(design):
    effects = study.new_rows(DESIGNS[design], 0)[1]
    assert study.peer(design, [0], "grf_econml").value[0] < 0.7 * effects.var(0).mean()


def test_a_miss_of_an_aim_is_marked():
    samples = pd.DataFrame({"measure": ["average", "mse", "mse_grf"], "value": [0.5, 0.8, 1.0]})
    (panel,) = table.as_table(table.measures(samples.assign(design="three_arms"))).panels
    assert [cell for _, cell in panel.rows if isinstance(cell, Marked)] == ["50.0%", "0.80"]


def test_the_simulated_stars_give_the_law_s_slope():
    assert star_doses.response().set_index("part").estimate.slope == pytest.approx(4, abs=0.2)


def test_the_measured_figures_keep_the_promise():
    found = pd.read_csv(REFERENCE / "tables" / "treatments.csv")
    assert set(found.design) == set(DESIGNS) and (found.samples >= 100).all()
    assert (found.value[found.measure.isin(table.COVERAGES)] >= 0.9).all()
    ratios = found.value[found.measure == "ratio"]
    assert len(ratios) == 3 and (ratios <= 0.7).all()
