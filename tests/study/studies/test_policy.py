"""The study of treatment rules: its truths, and its table."""

import numpy as np
import pandas as pd
import pytest
from helpers import fake_run, scores
from scipy.stats import norm

from gente_study.designs import policies as designs
from gente_study.designs.contract import draw
from gente_study.exhibits.layout import Marked
from gente_study.scoring import score
from gente_study.studies import policy as study


def test_a_rules_truths_have_their_closed_forms():
    design = designs.Decision(lambda x: [x[:, 0]], cost=0.2, baseline=lambda x: 0 * x[:, 0])
    sample = draw("design", design, 50, 0)
    cut = norm.isf(designs.BUDGET)
    answers = {"budgeted_assigned": sample.test.x[:, 0] > cut, "tree_assigned": np.zeros(8000)}
    gain = norm.pdf(cut) - 0.2 * designs.BUDGET
    truths = {"nobody": gain, "everybody": gain + 0.2, "random": gain + 0.2 * designs.BUDGET}
    answers |= {f"budgeted_{name}": np.array([truth]) for name, truth in truths.items()}
    found = score(answers | {"tree_quantiles": np.zeros(3)}, sample)
    assert max(found[f"budgeted_{name}_mse"] for name in truths) < 0.02**2
    assert found["budgeted_gain"] == pytest.approx(found["budgeted_best_gain"], abs=0.02)
    assert found["tree_best_gain"] == pytest.approx(norm.pdf(0.2) - 0.2 * norm.sf(0.2), abs=0.02)
    assert found["tree_gain"] == found["tree_quantiles_mse"] == 0


@pytest.mark.parametrize("design", [designs.smooth, designs.three_arms, designs.sites])
def test_the_observational_designs_are_confounded(design):
    train = draw("design", design, 50_000, 0).train
    naive = train.y[train.d == 1].mean() - train.y[train.d == 0].mean()
    assert abs(naive - np.ravel(train.theta.mean(0))[0]) > 0.2


def test_the_table_marks_each_miss_and_a_failed_fit():
    found = scores("policies", designs.thresholds, 150)
    found |= {name: 1.0 for name in found if name.endswith("coverage")}
    found |= {name: 0.0 for name in found if name.endswith("shows_gain")}
    found |= {"tree_gain": 0.2, "budgeted_gain": 0.9, "budgeted_best_gain": 1.0}

    def missed(*changes, peer_gain=0.1):
        each = enumerate(zip(("policy_thresholds", "policy_null"), changes, strict=True))
        ours = pd.DataFrame([found | own | {"design": name, "seed": i} for i, (name, own) in each])
        peer = pd.DataFrame([{"design": "policy_thresholds", "seed": 0, "tree_gain": peer_gain}])
        run = fake_run(policy=ours, policy_peer=peer)
        run.title = str
        table = study.policy(run)
        cells = [cell for panel in table.panels for row in panel.rows for cell in row]
        count = sum(not aim.is_met for aim in study._aims(table.data))
        assert count == sum(isinstance(cell, Marked) for cell in cells)
        return count

    assert missed({}, {}) == 0
    assert missed({}, {}, peer_gain=0.3) == 1
    assert missed({"budgeted_gain": 0.8, "tree_quantiles_coverage": 0.9}, {}) == 2
    assert missed({"ranked_random_coverage": np.nan}, {"tree_nobody_shows_gain": 1.0}) == 2
