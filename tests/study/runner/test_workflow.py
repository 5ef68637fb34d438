"""The workflow as a user runs it, on a very small grid."""

import json
import re
import shutil

import pandas as pd
import pytest
from filelock import FileLock
from helpers import ROOT, configure
from study.forked import snakemake

from gente_study.runner import config
from gente_study.runner.provenance import of_jobs, wall_seconds
from gente_study.runner.stamps import Stamps
from gente_study.studies.verdict import PAPER_STUDIES
from gente_study.workflow import Jobs


def fitted(output):
    return sorted(set(re.findall(r"Fitting (\w+) to (\w+)\S*, batch \w+-(\S+)", output)))


def records(folder):
    return (folder / "out" / "records" / "benchmarks.csv.gz").read_bytes()


def test_cores_change_nothing_and_only_what_is_new_is_computed(tmp_path):
    one, two = tmp_path / "one core", tmp_path / "two"
    studies = {"benchmarks": {"methods": ["constant", "gente"]}, "own": {"methods": ["fragile"]}}
    arguments = "--cores=1", "--verbose", "out/tables/own.md", *configure(one, studies=studies)
    status, output = snakemake(one, *arguments)
    assert status == 0 and f"The results are in {one / 'out'}" in output.split("== Summary ==")[1]
    assert output.index("Writing the table benchmarks") < output.index("Fitting fragile")
    jobs = int(re.search(r"^total +(\d+)", output, re.MULTILINE)[1])
    assert 0 < output.count("Resources before job selection") <= jobs + 1  # the scheduler sleeps
    assert "--cores=1 --verbose out/" in of_jobs((one / "out").rglob("*.npz"))["command"]
    for text in (output, (one / "out" / "tables" / "own.md").read_text()):
        assert "linear-linear_logit-gaussian-n80-p2 at seed 233: non-finite" in text
        assert "seed 234: ArithmeticError" in text
    assert "| 2 failed |" in text and "| 2 of 3 |" in text

    assert snakemake(two, "out/records/benchmarks.csv.gz", *configure(two)[1:])[0] == 0
    assert records(one) == records(two)
    more = configure(two, ["constant", "gente", "least_squares"], replications=5)
    with FileLock(two / "out" / ".lock"):
        assert "Another run is writing" in snakemake(two, *more)[1]
    (damaged,) = (two / "out" / "fits" / "constant").rglob("*-0-1.npz")
    damaged.write_bytes(damaged.read_bytes()[:500])
    status, output = snakemake(two, *more)
    assert status == 0, output
    assert [(method, span) for method, _, span in fitted(output)] == [
        *(("constant", span) for span in ("0-1", "3-4")),
        ("gente", "3-4"),
        *(("least_squares", span) for span in ("0-1", "2-4")),  # `adaptive` shares the first job
    ]
    table = pd.read_csv(two / "out" / "tables" / "benchmarks.csv").iloc[0]
    means = pd.read_csv(two / "out" / "records" / "benchmarks.csv.gz").groupby("method").mse.mean()
    gain = 100 * (1 - means.gente / means.constant)
    assert table.gain_vs_constant == pytest.approx(gain, rel=1e-5)


def test_the_wall_time_counts_overlaps_once_and_pauses_not_at_all():
    assert wall_seconds([[100, 103], [0, 10], [2, 4], [5, 12]]) == 15


def test_an_edit_reruns_only_what_it_touches(tmp_path):
    copy, work = tmp_path / "copy", tmp_path / "work"
    for name in ("src", "config", "workflow", "profiles", "data/published", "envs"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    arguments = "out/tables/verdict.csv", *configure(work, ["constant"])[1:]
    settings = json.loads(arguments[-1].read_text())
    unused = {"methods": ["constant"], "cells": [{}]}
    settings["studies"] |= dict.fromkeys(PAPER_STUDIES, unused)
    arguments[-1].write_text(json.dumps(settings))

    def after(file=None, old="", new=""):
        if file:
            assert old in (copy / file).read_text()
            (copy / file).write_text((copy / file).read_text().replace(old, new, 1))
        variables = {"PYTHONPATH": str(copy / "src")}
        status, output = snakemake(work, *arguments, root=copy, env=variables)
        assert status == 0, output
        return output, {file.read_bytes() for file in work.glob("out/fits/*/*/*")}

    _, fits = after()
    shutil.rmtree(work / "out" / "samples")
    assert "Nothing to be done" in after("src/gente/_estimators/adaptive.py", "the", "a")[0]
    output, _ = after("data/published/tables.csv", "0.107", "0.123")
    assert "Writing the table" in output and "Scoring" not in output
    assert "0.123" in (work / "out" / "tables" / "verdict.csv").read_text()
    output, now = after(
        "src/gente_study/designs/effects.py", "def zero(", "def new(): ...\ndef zero("
    )
    assert "Generating" in output and now == fits  # the samples came out the same


def test_the_default_target_is_the_replication_and_the_papers_target_is_less(tmp_path):
    resolved = config.resolve({"grf": {"backend": "econml"}, "results_dir": str(tmp_path)})

    def methods(*targets):
        jobs = Jobs(resolved, Stamps(tmp_path), lambda: targets)
        claims = jobs.table("claims").inputs
        return {f.split("/")[-3] for f in jobs.merged_records().inputs}, str(claims)

    fitted_by_default, claims = methods()
    assert "gente_separate_equal" in fitted_by_default and "adaptive" not in fitted_by_default
    assert "records/audit" in claims and "records/audit" not in methods("paper")[1]
    assert "adaptive" in methods("all")[0]
