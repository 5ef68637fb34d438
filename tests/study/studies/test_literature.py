"""The designs from other papers: their truths and their table."""

import numpy as np
import pandas as pd
import pytest
from helpers import fake_run

from gente_study.designs import literature as designs
from gente_study.runner.config import planned
from gente_study.studies import accuracy as table

DESIGNS = [cell.partition("-")[0] for cell in planned({})["studies"]["literature"]["cells"]]


@pytest.mark.parametrize("design", DESIGNS)
def test_inverse_weighting_recovers_the_stated_effects(design, monkeypatch):
    usual = designs._draw
    monkeypatch.setattr(designs, "_draw", lambda *given: usual(*given) | {"propensity": given[-1]})
    drawn = getattr(designs, design)(np.random.default_rng(0), 400_000)
    propensity, effect = drawn["propensity"], np.broadcast_to(drawn["effect"], 400_000)
    weight = np.where(drawn["d"] == 1, 1 - propensity, -propensity)
    gap = weight * drawn["y"] - propensity * (1 - propensity) * effect
    for rows in (effect <= np.median(effect), drawn["x"][:, 1] > 0.5):
        assert abs(gap[rows].mean()) < 4 * gap[rows].std() / rows.sum() ** 0.5


def test_a_failed_fit_shows_in_the_table():
    records = pd.DataFrame({"design": ["rules"] * 2 + ["hahn"] * 2, "mse": [1, 2, 3, np.nan]})
    (panel,) = table.literature(fake_run(literature=records.assign(method="constant", n=40))).panels
    assert [row[1].split()[0] for row in panel.rows] == ["1.500", "failed", "failed"]
