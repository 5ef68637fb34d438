"""Each verdict follows from the records: changing them changes it."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE

from gente_study.exhibits import layout
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import Paired, paired
from gente_study.runner.records import write_frame
from gente_study.studies import claims
from gente_study.studies.claims import errors, figures, judging, revisited, stars
from gente_study.studies.second_look import comparing, rates


def verdict(group, words, product=None, records=None):
    """The verdict on the one claim with these words, after a change to a product or the records."""
    run = Run(REFERENCE)
    if records:
        run.records = records(run.records)
    if product:
        usual = run.product
        run.product = lambda name: product(usual(name))
    (found,) = [one for one in group(run) if words in one.claim]
    return found.verdict


def times(method, factor):
    return lambda rows: rows.assign(mse=rows.mse.mask(rows.method == method, rows.mse * factor))


def test_every_claim_has_its_place_and_two_verdicts_and_every_study_is_cited():
    found = pd.read_csv(REFERENCE / "tables" / "claims.csv")
    assert found.place.str.contains("§|Appendix").all() and found.claim.is_unique
    assert judging.UNJUDGED not in {*found.verdict, *found.second_verdict}
    assert tuple(found.key[found.main]) == tuple(found.key[: len(claims.MAIN)]) == claims.MAIN
    assert {"audit", "appendix_peers", "ablations", "rates", "tuned"} < set(found.second_table)
    assert not claims.has_second_look(Run(REFERENCE, ["tuned"]))


def test_the_verdicts_that_a_job_stores_give_the_same_table(tmp_path):
    write_frame(tmp_path / claims.JUDGED_FILE, claims.judge(Run(REFERENCE)))
    found = layout.to_csv(layout.Table(claims.judged(Run(tmp_path)), [], ""))
    assert found == (REFERENCE / "tables" / "claims.csv").read_text()


def test_one_counterexample_refutes_a_statement_about_every_case():
    assert judging.for_every([True] * 35 + [False]) == "does not hold"
    assert judging.of_parts([True, False], [False, True]) == "does not hold"
    assert judging.of_parts([True, True], [False, True]) == "holds in part"
    behind_once = Paired(np.array([-1] * 8 + [1]), np.full(9, 0.1))
    assert judging.count_claim("", "", 9, behind_once).verdict == "does not hold"


def simulated_ablation(rng, factor):
    """Twenty replications of three cells, whose errors share a replication's luck."""
    index = pd.MultiIndex.from_product(
        [range(20), list("abc"), [comparing.FRESH, "variant"]],
        names=["replication", "cell", "method"],
    )
    logs = rng.normal(0, 0.2, (20, 3, 2)) + rng.normal(0, 0.1, (20, 1, 2)) + np.log([1, factor])
    return pd.DataFrame({"mse": np.exp(logs.ravel())}, index).reset_index()


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.07), (1.3, 0.95, 1)])
def test_a_part_earns_its_place_seldom_by_chance(factor, least, most):
    rng = np.random.default_rng(0)
    looks = [
        revisited.earns_its_place(simulated_ablation(rng, factor), ["variant"]) for _ in range(80)
    ]
    assert least <= np.mean([one.verdict == "holds" for one in looks]) <= most


def test_a_comparison_is_paired_and_takes_the_best_rival():
    errors_by_method = {"ours": [2.0, 4, 9], "best": [1.0, 2, 6], "worse": [0.0, 9, 9]}
    records = pd.DataFrame(errors_by_method).melt(
        var_name="method", value_name="mse", ignore_index=False
    )
    records = records.rename_axis("replication").reset_index().assign(cell="a")
    found = comparing.against(records, "ours", ("best", "worse")).loc["a"]
    assert (found.rival, found.difference, found.sign) == ("best", 2, 1)
    assert (found.difference_se, found.ratio) == pytest.approx((3**-0.5, 5 / 3))


def test_the_slope_of_a_known_rate_is_recovered():
    run = Run(REFERENCE)
    records = run.study("rates")
    run.study = lambda _: records.assign(mse=(1 + records.replication) * records.n**-0.8)
    np.testing.assert_allclose(rates.by_replication(run).slope, -0.8)


def test_a_near_tie_reads_as_one():
    gap = paired([[1.0], [2.0], [6.0]], [[0.0], [2.0], [4.0]])
    assert (gap.difference, gap.se, gap.sign()) == pytest.approx((1, 3**-0.5, 0))
    gaps = Paired(np.array([-1, -1, -1, -1, 0.1, 1, 1]), np.full(7, 0.1))
    verdicts = [judging.count_claim("", "", claimed, gaps).verdict for claimed in (5, 6, 1)]
    assert verdicts == ["holds", "holds in part", "does not hold"]


@pytest.mark.parametrize(
    ("group", "words", "change", "expected"),
    [
        (errors.joint_estimation, "order of magnitude", times("gente_separate", 4), "holds"),
        (errors.joint_estimation, "more than 50%", times("gente_separate", 0.1), "does not hold"),
        (errors.main_table, "leads in all 9", times("gente", 20), "does not hold"),
        (
            errors.error_distributions,
            "indistinguishable",
            times("gente_mc", 1.5),
            "does not hold",
        ),
        (errors.error_distributions, "costs little", times("gente_direct", 2), "holds"),
    ],
)
def test_a_verdict_on_errors_follows_the_records(group, words, change, expected):
    assert verdict(group, words, records=change) == expected != verdict(group, words)


def test_the_verdicts_on_figures_follow_their_estimates():
    def exact(rows):
        return rows.assign(estimate=rows.truth)

    def flat(rows):
        return rows.assign(estimate=2.0)

    assert verdict(figures.estimated_effects, "centre") == "does not hold"
    assert verdict(figures.estimated_effects, "centre", exact) == "holds"
    assert verdict(figures.regimes, "slope 1") == "holds"
    assert verdict(figures.regimes, "slope 1", flat) == "does not hold"


@pytest.mark.parametrize(
    ("words", "statistic", "value", "expected"),
    [
        ("three restrictions", "ordered", 0, "does not hold"),
        ("full covariates: effects are ordered", "ordered", 0, "does not hold"),
        ("radius: predictions for the dwarfs", "dwarfs_near_one", 0.95, "holds"),
        ("GenTE's median", "median", 720, "holds"),
        ("GenTE's median", "median", 5, "does not hold"),
    ],
)
def test_a_stellar_verdict_follows_its_statistic(words, statistic, value, expected):
    def change(rows):
        return rows.assign(value=rows.value.mask(rows.statistic == statistic, value))

    assert verdict(stars.stars, words, change) == expected
