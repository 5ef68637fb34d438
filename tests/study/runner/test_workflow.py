"""The workflow as a user runs it, on a very small grid."""

import re
import shutil
import time

import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, configure, snakemake

from gente_study.errors import StudyError
from gente_study.runner import config
from gente_study.runner.collect import scored
from gente_study.runner.provenance import of_jobs, wall_seconds
from gente_study.runner.store import write_fits


def fitted(output):
    return sorted(set(re.findall(r"Fitting (\w+) to (\w+)\S*, replications (\S+)", output)))


def records(folder):
    return (folder / "out" / "records" / "benchmarks.csv.gz").read_bytes()


def test_the_scheduler_sleeps_until_a_job_ends(tmp_path):
    status, output = snakemake(tmp_path, "--cores=1", "--verbose", *configure(tmp_path))
    jobs = int(re.search(r"^total +(\d+)", output, re.MULTILINE)[1])
    assert status == 0 and 0 < output.count("Resources before job selection") <= jobs + 1


def test_cores_change_nothing_and_only_what_is_new_is_computed(tmp_path):
    one, two = tmp_path / "one core", tmp_path / "two"
    status, output = snakemake(one, "--cores=1", *configure(one))
    assert status == 0 and f"The results are in {one / 'out'}" in output.split("== Summary ==")[1]
    assert snakemake(two, *configure(two))[0] == 0
    assert records(one) == records(two)
    output = snakemake(two, *configure(two))[1]
    assert "Nothing to be done" in output and output.count("EconML's forest stands in") == 1
    assert f"The results are in {two / 'out'}" in output
    status, output = snakemake(two, "no_such_target", *configure(two))
    assert status != 0 and "== Summary ==" not in output

    status, output = snakemake(
        two, *configure(two, ["constant", "gente", "least_squares"], replications=5)
    )
    assert status == 0
    new = [
        ("constant", "linear", "3-4"),
        ("gente", "linear", "3-4"),
        ("least_squares", "linear", "0-4"),
    ]
    assert fitted(output) == new
    table = pd.read_csv(two / "out" / "tables" / "benchmarks.csv").iloc[0]
    means = pd.read_csv(two / "out" / "records" / "benchmarks.csv.gz").groupby("method").mse.mean()
    assert table.gain_vs_constant == pytest.approx(
        100 * (1 - means.gente / means.constant), rel=1e-5
    )


def test_the_paper_s_jobs_come_first_and_the_run_is_described(tmp_path):
    studies = {"benchmarks": {"methods": ["constant"]}, "own": {"methods": ["least_squares"]}}
    grid = {"effect": ["linear", "nonlinear"], "n": [80], "p": [2]}
    arguments = configure(tmp_path, studies=studies, grid=grid)
    started = time.time()
    status, output = snakemake(tmp_path, "--cores=1", "own", *arguments)
    elapsed = time.time() - started
    assert status == 0, output
    steps = "Writing the table benchmarks", "Fitting least_squares"
    assert sorted(steps, key=output.index) == list(steps)
    files = list((tmp_path / "out").rglob("*.npz"))
    found = of_jobs(files)
    assert found["command"].startswith("snakemake -s") and "--cores=1 own" in found["command"]
    assert sum(found["cpu_seconds"].values()) / 3 < found["wall_seconds"] < elapsed + 4


def test_the_wall_time_counts_overlaps_once_and_pauses_not_at_all():
    assert wall_seconds([[100, 103], [0, 10], [2, 4], [5, 12]]) == 15


def test_an_edit_reruns_only_what_it_touches(tmp_path):
    copy, work = tmp_path / "copy", tmp_path / "work"
    for name in ("src", "config", "workflow", "profiles", "data/published", "envs"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    arguments = configure(work, ["constant", "least_squares"])

    def after(file=None, old="", new=""):
        if file:
            path = copy / "src" / "gente_study" / file
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new, 1))
        status, output = snakemake(
            work, *arguments, root=copy, env={"PYTHONPATH": str(copy / "src")}
        )
        assert status == 0, output
        return output

    after()
    output = after("studies/simulations.py", "SDs are in", "Spreads are in")
    assert "Writing the table" in output and not fitted(output)
    output = after(
        "designs/effects.py", "def zero(", "def new(x):\n    return x[:, 0]\n\n\ndef zero("
    )
    assert "Nothing to be done" in output
    output = after("methods/baselines.py", "effect[0]", "effect[0] + 1")
    assert fitted(output) == [("constant", "linear", "0-2")]


def test_failed_fits_are_named_and_a_truncated_file_gives_no_table(tmp_path):
    arguments, table = (
        configure(tmp_path, ["fragile"]),
        tmp_path / "out" / "tables" / "benchmarks.md",
    )
    status, output = snakemake(tmp_path, *arguments)
    assert status == 0
    for text in (output, table.read_text()):
        assert "linear-linear_logit-gaussian-n80-p2 at seed 233: non-finite" in text
        assert "seed 234: ArithmeticError" in text
    assert "| failed |" in table.read_text()

    table.unlink()
    (file,) = (tmp_path / "out" / "fits").rglob("*.npz")
    file.write_bytes(file.read_bytes()[:500])
    status, output = snakemake(tmp_path, *arguments)
    assert status != 0 and f"{file.name} is truncated" in output
    assert not table.exists()


def test_a_fit_that_the_saved_config_does_not_know_is_refused(tmp_path):
    write_fits(tmp_path / "fit.npz", {}, {"method": "gente"})
    with pytest.raises(StudyError, match="--forcerun resolved_config"):
        scored(config.planned({}), ["adaptive"], [tmp_path / "fit.npz"])


def planned_fits(folder, *arguments):
    status, output = snakemake(folder, "-n", *arguments, "--config", "grf={backend: econml}")
    assert status == 0, output
    return {method for method, _, _ in fitted(output)}, output


def test_the_papers_targets_run_neither_the_audit_nor_our_own_studies(tmp_path):
    assert planned_fits(tmp_path, "cate_figures")[0] == {"gente", "ganite", "grf_econml"}
    methods, output = planned_fits(tmp_path, "paper")
    assert not {"gente_separate_equal", "adaptive"} & methods and "records/audit" not in output
    methods, _ = planned_fits(tmp_path, "paper_part")
    assert "gente_separate_equal" in methods and "adaptive" not in methods
    assert not {"ganite", "gente_direct"} & planned_fits(tmp_path, "evidence_part")[0]


def test_every_target_of_release_0_2_is_still_a_target(tmp_path):
    status, output = snakemake(tmp_path, "--list-rules", "--config", "grf={backend: econml}")
    released = set((FIXTURES / "rules-0.2.txt").read_text().split())
    assert status == 0 and released - set(output.split()) == set()
