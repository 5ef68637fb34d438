"""The applied designs' truths, and the simple peers."""

import numpy as np
import pytest

from gente_study.designs import applied
from gente_study.designs.contract import draw
from gente_study.methods.metalearners import boosted_t_learner, ridge_r_learner
from gente_study.runner.config import planned

DESIGNS = [cell.partition("-")[0] for cell in planned({})["studies"]["applied"]["cells"]]


class Assigning:
    """A generator that puts every row in one arm, and draws all else as usual."""

    def __init__(self, arm):
        self.rng, self.arm = np.random.default_rng(0), arm

    def binomial(self, trials, propensity):
        return np.full(len(propensity), self.arm)

    def __getattr__(self, name):
        return getattr(self.rng, name)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_stated_effect_is_the_mean_gap_between_the_potential_outcomes(design):
    control, treated = (getattr(applied, design)(Assigning(arm), 50_000) for arm in (0, 1))
    effect = treated["effect"]
    gap = treated["y"] - control["y"] - effect
    for rows in (effect <= np.median(effect), effect > np.median(effect)):
        assert abs(gap[rows].mean()) < 4 * gap[rows].std() / rows.sum() ** 0.5 + 1e-9


@pytest.mark.parametrize(("peer", "most"), [(ridge_r_learner, 0.02), (boosted_t_learner, 0.2)])
def test_each_peer_finds_a_linear_effect_under_confounding(peer, most):
    def design(rng, n):
        x = rng.normal(size=(n, 3))
        d, effect = rng.binomial(1, 1 / (1 + np.exp(-x[:, 0]))), 2 + x[:, 1]
        return {
            "x": x,
            "d": d,
            "y": x[:, 0] + d * effect + 0.3 * rng.normal(size=n),
            "effect": effect,
        }

    sample = draw("linear", design, 4000, 0)
    assert np.mean((peer(sample) - sample.test.theta) ** 2) < most
