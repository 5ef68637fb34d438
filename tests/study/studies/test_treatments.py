"""The designs with several arms, a dose and an instrument."""

import numpy as np
import pytest
from helpers import scores

from gente_study.designs import treatments as designs


@pytest.mark.parametrize("design", [designs.three_arms, designs.curved_dose, designs.instrument])
def test_each_design_is_confounded(design):
    drawn = design(np.random.default_rng(0), 100_000)
    y, t = drawn["y"], drawn["d"]
    naive = y[abs(t - design.levels[1]) < 0.1].mean() - y[t == 0].mean()
    assert abs(naive - np.ravel(drawn["effect"].mean(0))[0]) > 0.2


def test_each_arm_is_scored_against_its_own_effects():
    design = designs.three_arms._replace(mean=lambda x, t: x[:, 0] + 5 * np.square(t))
    found = scores("any_treatment", design, 300)
    assert found["mse"] < 0.5 and found["coverage"] > 0.5 and found["width"] < 3
