"""The workflow as a user runs it, on a very small grid."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from conftest import ROOT, snakemake

from gente_study.errors import StudyError
from gente_study.jobs import backend, config
from gente_study.jobs.records import collect
from gente_study.jobs.store import write_arrays

OWN_METHODS = """
import time
import numpy as np

def fragile(sample):
    if sample.seed == 234:
        raise ArithmeticError("no luck")
    return np.full(len(sample.test.y), np.nan if sample.seed == 233 else 1.0)

def slow(sample):
    time.sleep(0.4)
    return sample.test.x[:, 0]
"""


def configure(folder, methods=("constant", "gente"), **more):
    settings = {
        "results_dir": "out",
        "replications": 3,
        "grf": {"backend": "econml"},
        "grid": {"effect": ["linear"], "n": [80], "p": [2]},
        "methods": {"gente": {"settings": {"steps": 15}}}
        | {name: {"function": f"mine:{name}"} for name in ("fragile", "slow")},
        "studies": {"benchmarks": {"methods": list(methods)}},
    }
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(OWN_METHODS)
    (folder / "own.yaml").write_text(yaml.safe_dump(settings | more))
    return "benchmarks", "--configfile", folder / "own.yaml"


def fitted(output):
    return sorted(set(re.findall(r"Fitting (\w+) to (\w+)\S*, replications (\S+)", output)))


def records(folder):
    return (folder / "out" / "records" / "benchmarks.csv.gz").read_bytes()


def test_cores_change_nothing_and_only_what_is_new_is_computed(tmp_path):
    one, two = tmp_path / "one core", tmp_path / "two"
    assert snakemake(one, "--cores=1", *configure(one))[0] == 0
    assert snakemake(two, *configure(two))[0] == 0
    assert records(one) == records(two)
    assert "Nothing to be done" in snakemake(two, *configure(two))[1]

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
    output = after("tables/simulations.py", "SDs are in", "Spreads are in")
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
    write_arrays(tmp_path / "fit.npz", {}, {"method": "gente"})
    with pytest.raises(StudyError, match="--forcerun resolved_config"):
        collect(config.resolve({"grf": {"backend": "econml"}}), "intervals", [tmp_path / "fit.npz"])


def test_a_killed_run_resumes_to_the_same_records(tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    assert snakemake(whole, *configure(whole, ["slow"], replications=6, batch=2))[0] == 0
    arguments = configure(killed, ["slow"], replications=6, batch=2)
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-d", killed, "-c1"]
    with subprocess.Popen(
        [*command, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        starts = (line for line in run.stderr if "Fitting" in line)
        next(starts), next(starts)
        time.sleep(0.2)
        os.killpg(run.pid, signal.SIGKILL)
    finished = {file: file.stat().st_mtime_ns for file in killed.rglob("*.npz")}
    assert 0 < len(finished) < 3
    assert snakemake(killed, "--nolock", *arguments)[0] == 0
    assert {file: file.stat().st_mtime_ns for file in finished} == finished
    assert records(killed) == records(whole)


def test_replicate_works_from_a_wheel(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", tmp_path / "site", ROOT], check=True)
    options = ["--config", "replications=2", "studies={benchmarks: {methods: [constant]}}"]
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "gente._commands.main",
            "replicate",
            "--out=there",
            "linear",
            *options,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert str(Path("site", "gente_study", "_root")) in done.stderr
    assert "Constant effect" in (tmp_path / "there" / "tables" / "linear.md").read_text()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"replicatons": 5}, "'replicatons'. Did you mean 'replications'"),
        ({"grf": {"bakend": "r"}}, "in grf: 'bakend'"),
        ({"grid": {"effect": ["liner"]}}, "effect 'liner'. Did you mean 'linear'"),
        ({"studies": {"snr": {"methods": ["genet"]}}}, "method 'genet'"),
        ({"studies": {"snr": {"cells_of": ["snr"]}}}, "from itself"),
        ({"methods": {"x": {"function": "baselines:konstant"}}}, "Did you mean 'constant'"),
        ({"preset": "fast"}, "preset 'fast'"),
        ({"replications": 0}, "replications"),
    ],
)
def test_a_bad_config_is_refused_by_name(override, message):
    with pytest.raises(StudyError, match=message):
        config.resolve(override)


def test_without_grf_the_stand_in_runs_under_its_own_name(monkeypatch):
    monkeypatch.setattr(backend, "has_grf", lambda: False)
    resolved = config.resolve({})
    methods = {
        m for s in (*resolved["studies"].values(), resolved["datasets"]) for m in s["methods"]
    }
    assert {m for m in methods if "grf" in m} == {"grf_econml", "grf_econml_intervals"}
    with pytest.raises(StudyError, match="install R"):
        config.resolve({"grf": {"backend": "r"}})
