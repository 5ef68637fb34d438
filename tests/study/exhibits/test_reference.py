"""The committed run, the verdict drawn from it, and the check that guards it."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, REFERENCE

from gente._learners.paper import loss
from gente_study.designs.cell import Cell
from gente_study.errors import StudyError
from gente_study.exhibits import closing, listing
from gente_study.exhibits.run import Run, read_json
from gente_study.exhibits.summary import Paired, cell_means, paired
from gente_study.exhibits.tables import layout
from gente_study.exhibits.verdict import check, claims, docs, means, reference
from gente_study.jobs import backend, check_plan, job, plan
from gente_study.jobs.config import resolve
from gente_study.jobs.records import read_frame, score, write_frame
from gente_study.jobs.store import read_arrays, write_arrays

SAMPLED = Cell("interaction", "linear_logit", "gaussian", 200, 2)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(REFERENCE, tmp_path / "reference")


def alter(folder, change):
    write_frame(folder / "records.csv.gz", change(read_frame(folder / "records.csv.gz")))


def test_the_reference_is_whole_and_small():
    verdicts = means.compare(Run(REFERENCE, finished=True)).verdict
    assert verdicts.isin(["agrees", "differs"]).sum() == 315
    assert (verdicts == "agrees").sum() >= 310
    assert sum(file.stat().st_size for file in REFERENCE.rglob("*")) < 15e6


def test_the_references_fits_are_from_one_command_at_one_commit():
    provenance = Run(REFERENCE, finished=True).provenance
    assert provenance["command"] == "snakemake --cores 2"
    (of_fits,) = provenance["commits_of_fits"]
    assert re.fullmatch("[0-9a-f]+", of_fits) and re.fullmatch("[0-9a-f]+", provenance["commit"])
    assert provenance["grf_backend"] == "r" and provenance["wall_seconds"] > 0


def test_the_reference_holds_every_exhibit():
    run = Run(REFERENCE, finished=True)
    assert [exhibit.name for exhibit in listing.EXHIBITS if not exhibit.is_in(run)] == []


def test_the_docs_hold_the_references_figures():
    stale = [page.name for page, text in docs.refreshed().items() if page.read_text() != text]
    assert not stale, "run `python -m gente_study docs`"


def refit_and_check(folder, tmp_path):
    config = resolve({"reference_dir": str(folder), "grf": {"backend": "econml"}})
    arrays = job.fit_cell(plan.job_spec(config, "gente"), SAMPLED, range(5))
    write_arrays(tmp_path / "refit.npz", arrays, {"method": "gente", "cell": str(SAMPLED)})
    return check.check(config, [tmp_path / "refit.npz"])


def test_the_check_passes_and_says_when_grf_was_left_out(tmp_path):
    held, text = refit_and_check(REFERENCE, tmp_path)
    assert held, text
    assert "GRF was not recomputed" in text


def test_the_check_fails_when_the_estimator_is_broken(tmp_path, monkeypatch):
    monkeypatch.setattr(loss, "LAMBDA_PINBALL", 0.06)
    held, text = refit_and_check(REFERENCE, tmp_path)
    assert not held and f"FAIL  gente in {SAMPLED}" in text


def test_the_check_fails_when_one_record_is_altered(copy):
    def one_changed(records):
        records.loc[records.index[records.method == "ganite"][1234], "mse"] *= 1.1
        return records

    alter(copy, one_changed)
    held, text = check.check(resolve({"reference_dir": str(copy)}), [])
    assert not held and "tables/benchmarks.csv is not what the records give" in text


def test_a_headline_is_held_against_the_published_mean():
    cell, errors = Cell("linear", "linear_logit", "gaussian", 200, 2), np.linspace(0.05, 0.164, 100)
    for shift, expected in [(0, True), (0.01, False)]:  # published: 0.107 ± 0.0072
        both = pd.DataFrame({"mse": errors + shift, "reference": errors + shift})
        assert [held for held, _ in check._headline("gente", cell, both)] == [True, expected]


def test_the_check_recomputes_a_whole_cell_of_every_published_method(monkeypatch):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "")
    config = resolve({})
    whole = {file.split("/")[-3] for file in check_plan.check_files(config) if "-0-99." in file}
    assert whole >= {plan.fitted_by(config, method) for method in means.published_means().method}


def test_promotion_copies_a_whole_run_and_refuses_a_partial_one(copy, tmp_path):
    target = tmp_path / "promoted"
    provenance = json.loads((copy / "provenance.json").read_text()) | {"commits_of_fits": ["a1"]}
    (copy / "provenance.json").write_text(json.dumps(provenance))
    reference.promote(copy, target)
    (copy / "provenance.json").write_text(json.dumps(provenance | {"grf_backend": "econml"}))
    with pytest.raises(StudyError, match="did not use R's grf"):
        reference.promote(copy, target)
    alter(copy, lambda records: records[records.replication != 57])
    with pytest.raises(StudyError, match="replication 57"):
        reference.promote(copy, target)
    assert (target / "records.csv.gz").read_bytes() == (REFERENCE / "records.csv.gz").read_bytes()


@pytest.mark.parametrize(
    ("commits", "cause"),
    [(["a1", "b2"], "2 states"), (["a1+edits"], "uncommitted"), (["unknown"], "outside a git")],
)
def test_promotion_needs_all_fits_from_one_commit(copy, tmp_path, commits, cause):
    provenance = json.loads((copy / "provenance.json").read_text())
    (copy / "provenance.json").write_text(json.dumps(provenance | {"commits_of_fits": commits}))
    with pytest.raises(StudyError, match=cause):
        reference.promote(copy, tmp_path / "promoted")
    assert not (tmp_path / "promoted").exists()


def test_records_in_format_1_still_open_and_damaged_ones_do_not(tmp_path):
    fixture = FIXTURES / "records-v1.csv.gz"
    found = cell_means(read_frame(fixture)).set_index("method")["mean"]
    assert found.dml_xgb == pytest.approx(0.465, abs=5e-4)
    (tmp_path / "cut.csv.gz").write_bytes(fixture.read_bytes()[:-20])
    with pytest.raises(StudyError, match="truncated"):
        read_frame(tmp_path / "cut.csv.gz")


def test_products_job_files_and_provenance_in_format_1_still_open():
    assert read_frame(FIXTURES / "product-v1.csv.gz").shape == (6, 5)
    arrays, header = read_arrays(FIXTURES / "job-v1.npz")
    scored = score(Cell.parse(header["cell"]), header["method"], arrays, "effect")
    again = job.fit_cell(
        {"function": "gente_study.methods.baselines:constant"}, Cell.parse(header["cell"]), range(3)
    )
    np.testing.assert_allclose(scored.mse, ((again["effect"] - again["truth"]) ** 2).mean(1))
    assert read_json(FIXTURES / "provenance-v1.json")["config"]["preset"] == "quick"


def test_a_run_ends_with_its_verdict_what_was_left_out_and_its_report(copy):
    config = resolve({"results_dir": str(copy), "data_dir": "absent", "grf": {"backend": "econml"}})
    (copy / "stars").mkdir()
    (copy / "stars" / "catalogue.json").write_text('{"missing": "The stars are not run."}')
    (copy / "report.html").touch()
    verdict, claims, stand_in, *_, stars, report = closing.summary(config).strip().splitlines()[1:]
    assert verdict.startswith("315 of the 315") and "holds: 14" in claims
    assert "stands in" in stand_in and stars == "The stars are not run."
    assert report == f"The report is {copy / 'report.html'}"
    (copy / "config.json").write_text("{}")  # a later run, which did not get as far
    assert "315" not in closing.summary(config) and "The report" not in closing.summary(config)


def test_a_near_tie_reads_as_one():
    gap = paired([[1.0], [2.0], [6.0]], [[0.0], [2.0], [4.0]])
    assert (gap.difference, gap.se, gap.sign()) == pytest.approx((1, 3**-0.5, 0))
    gaps = Paired(np.array([-1, -1, -1, 0.1, 1]), np.full(5, 0.1))
    verdicts = [claims.count_claim("", claimed, gaps).verdict for claimed in (4, 5, 1)]
    assert verdicts == ["holds", "holds in part", "does not hold"]


@pytest.mark.parametrize("name", [file.stem for file in sorted(REFERENCE.glob("tables/*.csv"))])
def test_a_table_that_explains_its_bold_has_some(name):
    table = listing.build_table(name, Run(REFERENCE, finished=True))
    rows = [row for panel in table.panels for row in panel.rows if not isinstance(row, str)]
    marked = any(isinstance(cell, layout.Marked) for row in rows for cell in row)
    assert marked or "Bold marks" not in table.note


@pytest.mark.parametrize("name", listing.TABLES)
def test_latex_gets_no_symbol_that_pdflatex_lacks(name):
    text = layout.to_latex(listing.build_table(name, Run(REFERENCE, finished=True)))
    assert {character for character in text if not character.isascii()} == set()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile(tmp_path):
    text = r"50% of a_b & {c} #1 $ ^ ~ \input{absent} <b>"
    panel = layout.Panel([text], [text, [layout.Marked(text)], ["[x]"]])
    (tmp_path / "own.tex").write_text(layout.to_latex(layout.Table(pd.DataFrame(), [panel], text)))
    files = [tmp_path / "own.tex", *sorted((REFERENCE / "tables").glob("*.tex"))]
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx,longtable,xcolor}\begin{document}"
        + "".join(rf"\input{{{file}}}\clearpage" for file in files)
        + r"\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
