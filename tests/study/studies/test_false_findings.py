"""The study of false findings: its designs, its arithmetic, and the rates that it measured."""

import numpy as np
import pandas as pd
from helpers import REFERENCE, fake_run, scores

from gente_study.designs import nulls
from gente_study.exhibits.layout import Marked
from gente_study.exhibits.run import Run
from gente_study.studies import false_findings as table

TWO_ARMS = set(table.CLAIMS) - {"pairs", "curve", "share"}


def shares(design):
    records = pd.DataFrame([scores("every_claim", design, 400)]).assign(design="own")
    return table.rates(records).query("design == 'own'").set_index("claim").rate


def test_a_wrong_truth_counts_as_a_miss():
    def wrong(rng, n):
        drawn = nulls.heaped_outcome(rng, n)
        return nulls._constant(3, **{name: drawn[name] for name in ("y", "d", "x", "propensity")})

    found = shares(wrong)
    assert TWO_ARMS - set(found.index) == {"quantiles", "band", "sd", "rows_quantiles"}
    assert (found.filter(regex="average|groups|rows$").drop("same_for_all_rows") > 0.9).all()


def test_an_effect_that_the_design_denies_counts_as_a_false_finding():
    def denied(rng, n):
        drawn = nulls.constant_effect(rng, n)
        return nulls._null(drawn["y"], drawn["d"], drawn["x"])

    found = shares(denied)
    assert set(found.index) == TWO_ARMS
    assert found.band == found.sd == found.randomization == 1
    assert found["quantiles"] > 0.4 and found.rows_quantiles > 0.3


def test_power_is_kept_apart_from_false_rejections():
    rejects = {"clusters": [1, 0, 0, 0], "skewed_noise": [0] * 4, "constant_effect": [1] * 4}
    records = pd.DataFrame(rejects).melt(var_name="design", value_name="no_effect_rejects")
    rows = table.false_findings(fake_run(false_findings=records)).panels[0].rows
    _, *cells = rows[list(table.CLAIMS).index("no_effect")]
    assert cells == ["✗ 25.0", "0.0", "[100.0]", "✗ 12.5 (12.5)"]
    assert [isinstance(cell, Marked) for cell in cells] == [True, False, False, True]


def test_the_weighted_design_needs_its_weights():
    drawn = nulls.unequal_weights(np.random.default_rng(0), 100_000)
    y, d, x = drawn["y"], drawn["d"], drawn["x"]
    noise = y - x[:, 0] - 0.5 * x[:, 2] ** 2

    def gap(weight):
        return np.diff([np.average(noise, weights=weight * (d == arm)) for arm in (0, 1)])[0]

    assert gap(1) > 0.5 and abs(gap(drawn["sample_weight"])) < 0.03


def test_the_measured_rates_meet_their_aims():
    rates = pd.read_csv(REFERENCE / "tables" / "false_findings.csv")
    false, overall = rates[~rates.power], rates.design == table.OVERALL
    assert set(rates.claim[overall]) == set(table.CLAIMS)
    assert rates.design.nunique() == len(Run(REFERENCE).plan("false_findings")["cells"]) + 1
    assert (rates.rate[overall] <= 0.065).all() and (false.rate <= 0.10).all()
    assert (rates.samples[rates.design != "nie_wager_b"] >= 200).all()
    assert rates.set_index(["design", "claim"]).rate["nie_wager_b", "same_for_all_rows"] >= 0.90
