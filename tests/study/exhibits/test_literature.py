"""The designs from other papers: their truths, their scores, and what was measured on them."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE
from scipy.stats import gmean

from gente_study.designs import literature as designs
from gente_study.exhibits.tables import literature as table
from gente_study.jobs.products.literature import errors, interval_scores


@pytest.mark.parametrize("design", designs.DESIGNS)
def test_inverse_weighting_recovers_the_stated_effects(design):
    n = 400_000
    chance = designs.DESIGNS[design].truth(np.random.default_rng(0), n).chance
    units = designs.draw_units(design, np.random.default_rng(0), n)
    weight = np.where(units.d == 1, 1 - chance, -chance)
    gap = weight * units.y - chance * (1 - chance) * units.theta
    for rows in (units.theta <= np.median(units.theta), units.x[:, 1] > 0.5):
        assert abs(gap[rows].mean()) < 4 * gap[rows].std() / rows.sum() ** 0.5


def test_the_interval_score_is_the_width_plus_forty_times_the_miss():
    lower = np.array([[0.0, 0.0, 0.0, 0.0], [np.nan] * 4])
    found = interval_scores(np.array([[1.0, 2.5, -0.1, 2.0]] * 2), lower, lower + 2)
    expected = {"coverage": 0.5, "width": 2, "interval_score": 2 + 40 * 0.6 / 4}
    assert {name: value[0] for name, value in found.items()} == pytest.approx(expected)
    assert all(np.isnan(value[1]) for value in found.values())


def test_a_failed_fit_shows_in_the_table():
    spec = {"function": "gente_study.methods.baselines:constant"}
    samples = errors(["rules", "nie_wager_c"], [0, 1], "constant", spec, "effect").assign(label="C")
    samples.loc[3, "mse"] = np.nan
    (panel,) = table.as_table(table.means(samples)).panels
    cells = [row[1].split()[0] for row in panel.rows]
    assert cells == [f"{samples.mse[:2].mean():.3f}", "failed", "failed"]


def test_adaptive_gente_is_ahead_of_the_forest():
    measured = pd.read_csv(REFERENCE / "tables" / "literature.csv").set_index(["method", "design"])
    ours, forest = measured.loc["adaptive"], measured.loc["grf_intervals"]
    assert list(ours.index) == list(designs.DESIGNS)
    assert gmean(ours.mse / forest.mse) <= 0.6 and (ours.mse <= 1.25 * forest.mse).all()
    assert gmean(ours.interval_score / forest.interval_score) <= 0.8
    assert (ours.coverage >= 0.88).all()
