"""The study of several arms, a dose and an instrument, and the stars as a dose."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, fake_run, scores
from scipy.stats import norm

from gente_study.designs import treatments as designs
from gente_study.exhibits.layout import Marked
from gente_study.stars import dose_fit
from gente_study.studies import treatments as table


@pytest.fixture
def small_population(monkeypatch):
    """Its true values are within about 0.02, and they are kept out of the cache."""
    monkeypatch.setattr(designs, "_POPULATION", 20_000)
    monkeypatch.setattr(designs, "_population", designs._population.__wrapped__)


def test_population_quantiles_have_their_closed_form():
    truth = designs._population(designs.three_arms._replace(mean=lambda x, t: x[:, 0] + t))
    control, last = (norm.ppf(designs.QUARTILES, t, np.hypot(1, 1 + 0.2 * t)) for t in (0, 2))
    np.testing.assert_allclose(truth["quantiles"][3:], last - control, atol=0.01)


@pytest.mark.parametrize("design", [designs.three_arms, designs.curved_dose, designs.instrument])
def test_each_design_is_confounded(design, small_population):
    drawn = design(np.random.default_rng(0), 100_000)
    y, t = drawn["y"], drawn["d"]
    naive = y[abs(t - design.levels[1]) < 0.1].mean() - y[t == 0].mean()
    truth = np.diff(drawn["curve"]) if design.dose else np.ravel(drawn["average"])
    assert abs(naive - truth[0]) > 0.2


@pytest.mark.parametrize(("design", "n"), [(designs.three_arms, 1200), (designs.instrument, 2000)])
def test_the_stand_in_beats_a_constant(design, n, small_population):
    effects = design(np.random.default_rng(0), n)["effect"][n:]
    assert scores("grf_econml_treatments", design, n)["mse"] < 0.7 * effects.var(0).mean()


def test_a_miss_of_an_aim_is_marked():
    records = pd.DataFrame({"method": ["any_treatment", "grf_treatments"], "mse": [0.8, 1.0]})
    records = records.assign(design="three_arms", n=40, average_coverage=[0.5, np.nan])
    (panel,) = table.treatments(fake_run(arms_and_instrument=records)).panels
    assert [cell for _, cell in panel.rows if isinstance(cell, Marked)] == ["✗ 50.0%", "✗ 0.80"]


def test_the_simulated_stars_give_the_law_s_slope():
    assert dose_fit.response().set_index("part").estimate.slope == pytest.approx(4, abs=0.2)


def test_the_measured_figures_meet_their_aims():
    found = pd.read_csv(REFERENCE / "tables" / "treatments.csv")
    assert found.design.nunique() == 4 and (found.samples >= 100).all()
    assert (found.value[found.measure.isin(table.COVERAGES)] >= 0.9).all()
    ratios = found.value[found.measure == "ratio"]
    assert len(ratios) == 3 and (ratios <= 0.7).all()
