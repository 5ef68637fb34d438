"""The committed run, the verdict drawn from it, and the check that guards it."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, REFERENCE, paper_sample

from gente_study import closing, scoring
from gente_study.designs.cell import Cell
from gente_study.errors import StudyError
from gente_study.exhibits import layout, listing
from gente_study.exhibits.run import Run, read_json
from gente_study.exhibits.summary import cell_means, published_means
from gente_study.reference import check, check_plan, docs, promotion, reading
from gente_study.runner import backend, cells, job, samples
from gente_study.runner.config import defaults, resolve
from gente_study.runner.records import read_frame, read_records, write_frame
from gente_study.runner.store import read_fits
from gente_study.studies import verdict as means

TABLES = [one for one in promotion.held_by(Run(REFERENCE)) if not one.is_figure]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(REFERENCE, tmp_path / "reference")


def alter(folder, change):
    write_frame(folder / "records.csv.gz", change(read_frame(folder / "records.csv.gz")))


def test_the_reference_is_whole_and_small():
    verdicts = means.compare(Run(REFERENCE)).verdict
    assert verdicts.isin(["agrees", "differs"]).sum() == 315
    assert (verdicts == "agrees").sum() >= 310
    assert sum(file.stat().st_size for file in REFERENCE.rglob("*")) < 15e6


@pytest.mark.parametrize("name", listing.PARTS)
def test_each_part_of_the_reference_is_from_clean_commits(name):
    provenance = Run(REFERENCE).provenance
    part = provenance["parts"][name]
    (of_fits,) = part["commits_of_fits"]
    commits = [of_fits, part["commit"], *provenance["commits_of_fits"]]
    assert all(re.fullmatch("[0-9a-f]+", commit) for commit in commits)
    assert provenance["grf_backend"] == "r" and part["wall_seconds"] > 0


def test_the_reference_holds_every_exhibit_and_study_of_its_current_parts():
    run = Run(REFERENCE)
    assert set(check_plan.current_exhibits(run)) <= set(promotion.held_by(run))
    wanted = defaults()["studies"].keys() & listing.studies_behind(check_plan.current_exhibits(run))
    assert wanted == set(check_plan.current_studies(run))


def test_the_docs_hold_the_references_figures():
    stale = [page.name for page, text in docs.refreshed().items() if page.read_text() != text]
    assert not stale, "run `python -m gente_study docs`"


def test_the_check_fails_when_one_record_is_altered(copy, monkeypatch):
    def one_changed(records):
        records.loc[records.index[records.method == "ganite"][1234], "mse"] *= 1.1
        return records

    alter(copy, one_changed)
    monkeypatch.setattr(listing, "EXHIBITS", [listing.find("benchmarks", is_figure=False)])
    held, text = next(check.table_findings({}, Run(copy), []))
    assert not held and "tables/benchmarks.csv is not what the records give" in text


def test_a_headline_is_held_against_the_published_mean():
    cell, errors = Cell("linear", "linear_logit", "gaussian", 200, 2), np.linspace(0.05, 0.164, 100)
    for shift, expected in [(0, True), (0.01, False)]:  # published: 0.107 ± 0.0072
        both = pd.DataFrame({"mse": errors + shift, "reference": errors + shift})
        assert [held for held, _ in check._headline("gente", cell, both)] == [True, expected]


def test_the_check_recomputes_a_whole_cell_of_every_published_method(monkeypatch):
    monkeypatch.setattr(backend, "why_no_grf", lambda: "")
    config = resolve({})
    whole = {f.split("/")[-3] for f in check_plan.check_files(config) if f.endswith("-0-99.npz")}
    assert whole >= {cells.fitted_by(config, method) for method in published_means().method}


def describe(folder, part, **changes):
    provenance = json.loads((folder / "provenance.json").read_text())
    provenance["parts"][part] |= changes
    (folder / "provenance.json").write_text(json.dumps(provenance))


def test_a_tables_records_give_its_means_and_pool_no_other_cells():
    records = reading.table_records("benchmarks")
    assert set(records.noise) == {"gaussian"} and len(records) == 36 * 4 * 100
    means = records.groupby(["effect", "n", "p", "method"]).mse.mean()
    first = pd.read_csv(REFERENCE / "tables" / "benchmarks.csv").iloc[0]
    assert means["linear", 200, 2, "gente"] == pytest.approx(first.gente_p2, rel=1e-5)


def test_figures_are_redrawn_as_pdf_without_the_catalogue(tmp_path, monkeypatch):
    few = [one for one in listing.EXHIBITS if one.name in ("snr", "stars_hr")]
    monkeypatch.setattr(listing, "EXHIBITS", few)
    reading.redraw(Run(REFERENCE), tmp_path, "pdf")
    assert [file.read_bytes()[:4] for file in tmp_path.iterdir()] == [b"%PDF"]


@pytest.fixture
def finished(copy, monkeypatch):
    """A finished run, in a project that has only a few of the exhibits."""
    few = "benchmarks", "verdict", "stars", "tuned", "adaptive", "adaptive_datasets"
    monkeypatch.setattr(listing, "EXHIBITS", [one for one in TABLES if one.name in few])
    monkeypatch.setattr(promotion.pages, "findings", lambda _: [])
    return copy


def test_a_part_is_promoted_by_itself(finished, tmp_path):
    def halved(records):
        is_refitted = records.method.isin(["adaptive", "gente"])
        return records.assign(mse=records.mse.mask(is_refitted, records.mse / 2))

    target, before = shutil.copytree(REFERENCE, tmp_path / "promoted"), Run(REFERENCE)
    alter(finished, halved)
    describe(finished, "evidence", commits_of_fits=["e1"], wall_seconds=60.0)
    described = (finished / "provenance.json").read_text()
    (finished / "provenance.json").write_text(described.replace('"IHDP"', '"Infants"'))
    promotion.promote(finished, target, ["evidence"])
    after = Run(target)
    assert after.title("ihdp") == "Infants"  # a design is described as its own part's run had it
    assert promotion.inconsistencies(after) == []
    for name in ("benchmarks.csv", "verdict.md", "tuned.csv"):
        assert (target / "tables" / name).read_text() == (REFERENCE / "tables" / name).read_text()
    ours = [run.records.mse[run.records.method == "adaptive"].mean() for run in (before, after)]
    assert ours[1] == pytest.approx(ours[0] / 2)
    parts = after.provenance["parts"]
    assert parts["paper"] == before.provenance["parts"]["paper"]
    assert (parts["evidence"]["commits_of_fits"], parts["evidence"]["wall_seconds"]) == (["e1"], 60)


def test_promotion_refuses_a_partial_run_and_leaves_the_reference_whole(finished, tmp_path):
    target = tmp_path / "promoted"
    with pytest.raises(StudyError, match="promote all parts together"):
        promotion.promote(finished, target, ["paper"])
    promotion.promote(finished, target, list(listing.PARTS))
    before = (target / "records.csv.gz").read_bytes()
    provenance = json.loads((finished / "provenance.json").read_text())
    provenance["config"]["grf"]["used"] = "econml"
    (finished / "provenance.json").write_text(json.dumps(provenance))
    with pytest.raises(StudyError, match="did not use R's grf"):
        promotion.promote(finished, target, ["paper"])
    alter(finished, lambda records: records[records.replication != 57])
    with pytest.raises(StudyError, match="replication 57"):
        promotion.promote(finished, target, ["paper"])
    assert (target / "records.csv.gz").read_bytes() == before


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"commits_of_fits": ["a1", "b2"]}, "2 states"),
        ({"commits_of_fits": ["a1+edits"]}, "uncommitted"),
        ({"commits_of_fits": ["unknown"]}, "outside a git"),
        ({"records_sha256": "0"}, "records have changed"),
    ],
)
def test_promotion_needs_all_fits_from_one_commit(finished, tmp_path, changes, cause):
    describe(finished, "evidence", **changes)
    with pytest.raises(StudyError, match=cause):
        promotion.promote(finished, tmp_path / "promoted", list(listing.PARTS))
    assert not (tmp_path / "promoted").exists()


def test_records_in_format_1_still_open_and_damaged_ones_do_not(tmp_path):
    fixture = FIXTURES / "records-v1.csv.gz"
    found = cell_means(read_records(fixture)).set_index("method")["mean"]
    assert found.dml_xgb == pytest.approx(0.465, abs=5e-4)
    (tmp_path / "cut.csv.gz").write_bytes(fixture.read_bytes()[:-20])
    with pytest.raises(StudyError, match="truncated"):
        read_frame(tmp_path / "cut.csv.gz")


def test_products_and_provenance_in_format_1_still_open():
    assert read_frame(FIXTURES / "product-v1.csv.gz").shape == (6, 5)
    assert read_json(FIXTURES / "provenance-v1.json")["config"]["preset"] == "quick"


@pytest.mark.parametrize("version", [1, 2])
def test_job_files_of_every_version_still_open(version):
    fits, header = read_fits(FIXTURES / f"job-v{version}.npz")
    cell = Cell.parse(header["cell"])._asdict()
    drawn = [paper_sample(**cell, seed=232 + r) for r in range(3)]
    again = job.fit_samples({"function": "gente_study.methods.baselines:constant"}, drawn)
    for stored, fresh, sample in zip(fits.values(), again, drawn, strict=True):
        assert scoring.score(stored.answers, sample) == pytest.approx(
            scoring.score(fresh.answers, sample)
        )


def test_samples_in_format_1_still_open():
    (stored,) = samples.read([FIXTURES / "samples-v1.parquet"]).values()
    np.testing.assert_allclose(stored.test.x, paper_sample(n=40).test.x)
    np.testing.assert_allclose(stored.train.theta, paper_sample(n=40).train.theta)


def test_a_results_folder_of_release_0_2_opens_and_gives_the_numbers_that_it_gave():
    folder = FIXTURES / "results-0.2"
    for file in (folder / "products").iterdir():
        found = reading.table_records(file.name.removesuffix(".csv.gz"), folder)
        pd.testing.assert_frame_equal(found, pd.read_csv(file).drop(columns="format_version"))
    means = reading.table_records("literature", folder).groupby(["design", "method"]).mse.mean()
    stored = pd.read_csv(folder / "tables" / "literature.csv").set_index(["design", "method"])
    np.testing.assert_allclose(means[stored.index], stored.mse, rtol=1e-5)
    with pytest.raises(StudyError, match=r"no records of 'conditional_qte'.*conditional_laws"):
        reading.table_records("conditional_qte", folder)


def test_a_run_ends_with_what_was_left_out_its_report_and_its_verdict(copy, monkeypatch):
    config = resolve({"results_dir": str(copy), "data_dir": "absent", "grf": {"backend": "econml"}})
    (copy / "stars").mkdir()
    (copy / "stars" / "catalogue.json").write_text('{"missing": "The stars are not run."}')
    assert "315" not in closing.summary(config) and "The report" not in closing.summary(config)
    monkeypatch.setattr(closing.Stamps, "is_sound", lambda _, name: name != "evidence.html")
    stand_in, stars, rest, report, *verdict = closing.summary(config).strip().splitlines()[1:]
    assert verdict[0].startswith("315 of the 315") and "`all` and `evidence_part`" in rest
    assert "stands in" in stand_in and stars == "The stars are not run."
    assert report == f"The report is {copy / 'report.html'}"

    data = pd.read_csv(copy / "tables" / "verdict.csv")
    is_first = (data.table == "benchmarks") & (data.effect == "linear") & (data.n * data.p == 400)
    data.assign(verdict=data.verdict.where(is_first, "not run")).to_csv(copy / "tables/verdict.csv")
    text = closing.summary(config | {"replications": 3})
    assert "4 of the 4 published means" in text and text.count(", published 0.") == 3


@pytest.mark.parametrize("exhibit", TABLES, ids=lambda one: one.name)
def test_latex_gets_no_symbol_that_pdflatex_lacks(exhibit):
    text = (REFERENCE / "tables" / f"{exhibit.name}.tex").read_text()
    assert rf"\label{{tab:{exhibit.name}}}" in text and r"\caption{" in text
    assert {character for character in text if not character.isascii()} == set()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile(tmp_path):
    text = r"50% of a_b & {c} #1 $ ^ ~ \input{absent} <b>"
    panel = layout.Panel([text], [text, [layout.Marked(text)], ["[x]"]])
    (tmp_path / "own.tex").write_text(
        layout.to_latex(layout.Table(pd.DataFrame(), [panel], text), "own", text)
    )
    files = [tmp_path / "own.tex", *sorted((REFERENCE / "tables").glob("*.tex"))]
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
        + "".join(rf"\input{{{file}}}\clearpage" for file in files)
        + r"\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall(r"Overfull \\[hv]box \(\d\d.*", done.stdout)  # by 10 points or more
