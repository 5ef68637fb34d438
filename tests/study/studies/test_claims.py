"""Each verdict follows from the records: changing them changes it."""

import numpy as np
import pytest
from helpers import REFERENCE

from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import Paired, paired
from gente_study.studies import claims
from gente_study.studies.claims import appendices, errors, figures, judging, stars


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


def test_every_claim_has_its_place_and_a_verdict():
    found = claims.judge(Run(REFERENCE))
    assert found.place.str.contains("§|Appendix").all() and found.claim.is_unique
    assert judging.UNJUDGED not in set(found.verdict)


def test_the_audit_is_quoted_only_once_it_has_been_run():
    with_audit, without = (claims.claims(Run(REFERENCE, out)) for out in ((), claims.AUDIT_STUDIES))
    row = with_audit.data.claim.str.contains("more than 50%")
    assert "clearly ahead in 3 of 5" in with_audit.data.audit[row].item()
    assert not without.data.audit.any() and "has not been run" in without.note
    assert without.data.verdict.equals(with_audit.data.verdict)


def test_a_near_tie_reads_as_one():
    gap = paired([[1.0], [2.0], [6.0]], [[0.0], [2.0], [4.0]])
    assert (gap.difference, gap.se, gap.sign()) == pytest.approx((1, 3**-0.5, 0))
    gaps = Paired(np.array([-1, -1, -1, 0.1, 1]), np.full(5, 0.1))
    verdicts = [judging.count_claim("", "", claimed, gaps).verdict for claimed in (4, 5, 1)]
    assert verdicts == ["holds", "holds in part", "does not hold"]


@pytest.mark.parametrize(
    ("group", "words", "change", "expected"),
    [
        (errors.joint_estimation, "order of magnitude", times("gente_separate", 4), "holds"),
        (
            errors.joint_estimation,
            "order of magnitude",
            times("gente_separate", 0.5),
            "does not hold",
        ),
        (errors.joint_estimation, "SD declines", times("gente_separate", 0.1), "does not hold"),
        (errors.main_table, "leads in all 9", times("gente", 20), "does not hold"),
        (
            appendices.error_distributions,
            "indistinguishable",
            times("gente_mc", 1.5),
            "does not hold",
        ),
        (appendices.error_distributions, "costs little", times("gente_direct", 2), "holds"),
    ],
)
def test_a_verdict_on_errors_follows_the_records(group, words, change, expected):
    assert verdict(group, words, records=change) == expected != verdict(group, words)


def test_the_verdicts_on_figures_follow_their_estimates():
    def exact(rows):
        return rows.assign(estimate=rows.truth)

    def flat(rows):
        return rows.assign(estimate=2.0)

    assert verdict(figures.estimated_effects, "centre") == "holds in part"
    assert verdict(figures.estimated_effects, "centre", exact) == "holds"
    assert verdict(figures.regimes, "slope 1") == "holds"
    assert verdict(figures.regimes, "slope 1", flat) == "does not hold"


@pytest.mark.parametrize(
    ("words", "statistic", "value", "expected"),
    [
        ("full covariates: effects are ordered", "ordered", 1, "holds"),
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
