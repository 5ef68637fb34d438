"""The check of the stars, and of the studies beyond the paper's cells."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE

from gente_study.errors import StudyError
from gente_study.exhibits.run import Run
from gente_study.reference import check_plan
from gente_study.reference.check import compare, compare_stars
from gente_study.runner.config import resolve
from gente_study.studies.stars import by_fit

STORED = pd.DataFrame(
    {
        "cell": "spread-n1000",
        "method": "adaptive_qte",
        "replication": [0, 1, 2],
        "band_least_coverage": 1.0,
        "sd_coverage": 1.0,
        "qte_0.1": 0.0,
        "qte_0.9": 2.0,
        "qte_0.1_width": np.inf,
        "qte_0.9_width": 0.5,
    }
)
FRESH = STORED[:2]


def scaled(factor):
    return FRESH.assign(**{name: FRESH[name] * factor for name in ("qte_0.9", "qte_0.9_width")})


@pytest.mark.parametrize(
    ("fresh", "held"),
    [
        (FRESH, True),
        (scaled(1.1), True),
        (scaled(1.5), False),
        (FRESH.assign(band_least_coverage=[1, 0]), False),
        (FRESH.assign(replication=[10, 11]), False),
        (FRESH.assign(sd_coverage=np.nan), False),
        (FRESH.drop(columns="sd_coverage"), False),
    ],
    ids=["same", "rounding", "sizes", "rates", "other seeds", "failed", "absent"],
)
def test_a_refit_must_match_the_stored_rows(fresh, held):
    assert compare(fresh, STORED)[0] is held


@pytest.mark.parametrize(
    ("method", "factor", "held"),
    [("gente", 1.2, True), ("gente", 1.5, False), ("grf", 1.01, True), ("grf", -1, False)],
)
def test_a_stellar_refit_must_be_near_the_reference(method, factor, held):
    stored = by_fit(Run(REFERENCE).product("star_statistics"))["radius", method]
    assert compare_stars("radius", method, stored * factor, stored)[0] is held


def test_the_check_follows_the_reference_whatever_the_preset():
    full, quick = (
        check_plan.check_files(
            resolve({"preset": preset, "results_dir": "out", "grf": {"backend": "econml"}})
        )
        for preset in ("paper", "quick")
    )
    refits = [file for file in full if file.endswith(".npz")]
    assert refits == [file for file in quick if file.endswith(".npz")]
    assert all(
        any(part in file for file in refits) for part in ("star_effects", "no_heterogeneity")
    )


def test_a_misspelt_design_of_the_check_is_named():
    config = resolve({"check": {"studies": {"qte": ["spendin"]}}, "grf": {"backend": "econml"}})
    with pytest.raises(StudyError, match="Did you mean 'spending'"):
        check_plan.check_files(config)


@pytest.mark.parametrize("is_outdated", [False, True])
def test_only_an_outdated_part_is_left_out_of_the_check(is_outdated):
    config, reference = resolve({"grf": {"backend": "econml"}}), Run(REFERENCE)
    evidence = reference.provenance["parts"]["evidence"]
    evidence.pop("outdated", None)
    evidence.update({"outdated": "The learner has changed."} if is_outdated else {})
    refitted = {method for method, _, _ in check_plan.paper_refits(config, reference)}
    assert "gente" in refitted and ("adaptive" in refitted) != is_outdated
    assert bool(check_plan.study_refits(config, reference, "literature")) != is_outdated
    assert check_plan.study_refits(config, reference, "regimes")
