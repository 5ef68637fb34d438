"""The check fails on a deliberate error of each kind, and names what it leaves out."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE

from gente_study import scoring
from gente_study.designs import assignments, effects, literature, noises
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.exhibits.run import Run
from gente_study.methods import baselines, gente
from gente_study.reference import check, check_plan
from gente_study.reference.check_plan import Refit
from gente_study.runner import cells, job, plan, samples
from gente_study.runner.config import planned, with_backend
from gente_study.stars import forest, tasks
from gente_study.studies.stars import by_fit

RUN = Run(REFERENCE)
CELL = "linear-linear_logit-gaussian-n200-p2"


def configured(folder="out", backend="r", **overrides):
    places = {"results_dir": str(folder), "reference_dir": str(REFERENCE)}
    return with_backend(planned(overrides), backend) | places


def spoil(monkeypatch, module, name, change):
    usual = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **more: change(usual(*given, **more)))


@pytest.mark.parametrize(
    ("study", "module", "name", "change"),
    [
        ("snr", effects, "nonlinear_interaction", lambda terms: (10.0, terms[1])),
        ("snr", noises, "snr", lambda errors: 1.01 * errors),
        ("error_laws", noises, "t3", lambda errors: errors[::-1]),
        ("assignment", assignments, "trigonometric", lambda chance: 1 - chance),
        ("literature", literature, "hahn", lambda drawn: drawn | {"effect": 10 * drawn["effect"]}),
    ],
)
def test_an_error_in_a_design_fails_that_design_alone(monkeypatch, study, module, name, change):
    monkeypatch.setattr(check_plan, "current_studies", lambda _: [study, "regimes"])
    assert all(held for held, _ in check.design_findings(configured(), RUN, []))
    spoil(monkeypatch, module, name, change)
    (failed,) = [text for held, text in check.design_findings(configured(), RUN, []) if not held]
    assert name in failed


def refitted(folder, refit):
    config = configured(folder)
    fit, stored, *_ = map(Path, check_plan.refit_files(config, refit))
    drawn = samples.drawn(cells.source(config, refit.cell), refit.replications, None)
    samples.write(stored, drawn)
    job.run(refit.method, plan.job_spec(config, refit.method), refit.cell, drawn, fit)
    return [held for held, _ in check.refit_findings(config, RUN, refit)]


@pytest.mark.parametrize(
    ("method", "module", "name", "change"),
    [
        ("least_squares", baselines, "least_squares", lambda effect: effect + 0.1),
        ("constant", scoring, "score", lambda scores: {"mse": 1.05 * scores["mse"]}),
        ("gente", gente, "gente", lambda fits: [{"effect": 1.5 * one["effect"]} for one in fits]),
    ],
)
def test_an_error_in_a_method_or_a_score_fails(tmp_path, monkeypatch, method, module, name, change):
    refit = Refit("benchmarks" if method == "gente" else "equal_budgets", method, CELL, range(3))
    assert refitted(tmp_path, refit) == [True]
    spoil(monkeypatch, module, name, change)
    assert refitted(tmp_path, refit) == [False]


@pytest.mark.parametrize("name", ["estimates", "regime_curves"])
def test_an_error_in_a_product_fails(name):
    stored = RUN.product(name)
    assert check.compare_products(stored[:50], stored)[0]
    assert not check.compare_products(stored[:50].assign(estimate=2 * stored.estimate), stored)[0]


def test_an_error_in_a_stellar_task_fails(r_grf):
    arguments = tasks.products(configured())["simulated_star_effects"]["grf"].arguments
    fresh = forest.forest_effects(**arguments)
    for factor in (1, 1.1):
        spoilt = fresh.assign(effect=factor * fresh.effect)
        ((held, _),) = check.star_findings(RUN, "simulated_star_effects", spoilt)
        assert held is (factor == 1)


@pytest.mark.parametrize(("factor", "held"), [(1.2, True), (1.5, False), (-1, False)])
def test_a_stellar_network_must_be_near_the_reference(factor, held):
    stored = by_fit(RUN.product("star_statistics"))["radius", "gente"]
    assert check.compare_stars("radius", "gente", stored * factor, stored)[0] is held


STORED = pd.DataFrame(
    {
        "cell": "spread-n1000",
        "method": "adaptive_qte",
        "replication": [0, 1, 2, 3],
        "band_least_coverage": 1.0,
        "sd_coverage": 1.0,
        "qte_0.1": 0.0,
        "qte_0.9": 2.0,
        "qte_0.1_width": np.inf,
        "qte_0.9_width": 0.5,
    }
)
FRESH = STORED[:3]


@pytest.mark.parametrize(
    ("fresh", "held"),
    [
        (FRESH, True),
        (FRESH.assign(**{"qte_0.9": 2.2, "sd_coverage": [1, 0, 1]}), True),
        (FRESH.assign(**{"qte_0.9_width": 0.75}), False),
        (FRESH.assign(**{"qte_0.1_width": 3}), False),
        (FRESH.assign(band_least_coverage=[0, 1, 0]), False),
        (FRESH.assign(replication=[10, 11, 12]), False),
        (FRESH.assign(sd_coverage=np.nan), False),
        (FRESH.drop(columns="sd_coverage"), False),
    ],
    ids=["same", "rounding", "one size", "bounded", "one rate", "other seeds", "failed", "absent"],
)
def test_each_score_of_a_refit_is_judged_alone(fresh, held):
    assert check.compare_scores(fresh, STORED, check.NETWORK_TOLERANCE)[0] is held


def test_every_method_product_and_cell_of_the_reference_has_a_witness():
    studies, refits = check_plan.current_studies(RUN), check_plan.wanted_refits(configured(), RUN)
    assert {one.method for one in refits} == {m for s in studies for m in RUN.plan(s)["methods"]}
    assert all(set(RUN.moments(one).cell) == set(RUN.plan(one)["cells"]) for one in studies)
    from_the_start = {one.study for one in refits if one.replications[0] == 0}
    assert {one.study for one in listing.PRODUCTS.values()} <= from_the_start
    assert refits == check_plan.wanted_refits(configured(preset="quick"), RUN)


def test_a_misspelt_design_of_the_check_is_named():
    with pytest.raises(StudyError, match="Did you mean 'no_heterogeneity'"):
        check_plan.check_files(configured(check={"studies": {"regimes": ["no_heterogenety"]}}))


def test_only_the_evidence_can_be_outdated_and_the_last_line_says_what_is_left_out(
    tmp_path, monkeypatch
):
    reference = Run(REFERENCE)
    reference.provenance["parts"]["evidence"]["outdated"] = "The learner has changed."
    methods = {one.method for one in check_plan.wanted_refits(configured(), reference)}
    assert "gente" in methods and "adaptive" not in methods

    (tmp_path / "stars").mkdir()
    (tmp_path / "stars" / "catalogue.json").write_text('{"missing": "No connection."}')
    monkeypatch.setattr(check_plan, "reference_run", lambda _: reference)
    monkeypatch.setattr(check_plan, "star_files", lambda *_: {})
    for name in ("inconsistencies", "design_findings", "refit_findings"):
        monkeypatch.setattr(check, name, lambda *_: [])
    (tmp_path / "check").mkdir()
    for name in check_plan.WITHOUT_FITS:
        found = check.without_fits(configured(), name)
        (tmp_path / "check" / f"{name}.json").write_text(json.dumps(found))
    last = check.check(configured(tmp_path, "none"))[1].splitlines()[-1]
    assert all(words in last for words in ("evidence part", "the method grf", "observed stars"))

    reference.provenance["parts"]["paper"]["outdated"] = "No."
    with pytest.raises(StudyError, match="only the evidence"):
        check_plan.wanted_refits(configured(), reference)
