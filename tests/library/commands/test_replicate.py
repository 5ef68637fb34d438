"""`gente replicate` and `./run`, as a new user meets them."""

import os
import subprocess
import sys
import time
import tomllib

import pandas as pd
import psutil
import pytest
from helpers import ROOT, configure
from packaging.requirements import Requirement

COMMAND = [sys.executable, "-m", "gente._commands.main", "replicate", "--out=there", "--cores=1"]


def replicate(folder, *arguments, **variables):
    environment = os.environ | {"GENTE_DATA": str(folder / "no-data")} | variables
    done = subprocess.run(
        [*COMMAND, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def test_from_a_wheel_with_an_own_method_and_an_unusable_home(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", tmp_path / "site", ROOT], check=True)
    (tmp_path / "home").touch()  # not even root can write below a file
    arguments = *configure(tmp_path, ["slow"]), "--config", "methods={slow: {batched: False}}"
    places = {"PYTHONPATH": str(tmp_path / "site"), "HOME": str(tmp_path / "home")}
    status, said = replicate(tmp_path, *arguments, **places, XDG_CACHE_HOME="")
    assert status == 0, said
    assert "slow" in (tmp_path / "there" / "tables" / "benchmarks.md").read_text()
    log = (tmp_path / "there" / ".snakemake" / "run.log").read_text()
    assert str(tmp_path / "site" / "gente_study" / "_root") in log

    *_, stand_in, ihdp, place = lines = said.splitlines()
    assert len(lines) < 16 and "Fitting" in log and "Fitting" not in said
    assert "EconML's forest stands in" in stand_in and "IHDP is skipped" in ihdp
    assert place == f"The results are in {tmp_path / 'there'}"


def test_a_failure_shows_its_cause(tmp_path):
    arguments = configure(tmp_path, ["slow"])
    (tmp_path / "mine.py").write_text("def slow(sample): 1 / 0\ndef fragile(sample): ...")
    status, said = replicate(tmp_path, *arguments)
    assert status != 0 and len(said.splitlines()) < 30
    assert "slow failed on every sample, from seed 232: division by zero" in said


def test_a_killed_run_takes_its_jobs_along_and_resumes(tmp_path):
    arguments = configure(tmp_path, ["slow"], replications=6, batch=2)
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path) as run:
        while len(list(tmp_path.glob("there/logs/fit/slow/*"))) < 2 and run.poll() is None:
            time.sleep(0.05)
        family = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    alive = psutil.wait_procs(family, timeout=3)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
    finished = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.npz")}
    assert 0 < len(finished) < 3 and list(tmp_path.glob("there/.snakemake/locks/*"))

    status, said = replicate(tmp_path, *arguments)
    assert status == 0, said
    assert {file: file.stat().st_mtime_ns for file in finished} == finished
    records = pd.read_csv(tmp_path / "there" / "records" / "benchmarks.csv.gz")
    assert list(records.seed) == list(range(232, 238)) and records.mse.notna().all()


@pytest.mark.parametrize(("version", "wanted"), [("4.4.3", "rpy2==3.5.17"), ("4.5.0", "rpy2")])
def test_run_picks_the_rpy2_that_suits_r(tmp_path, version, wanted):
    tools = tmp_path / ".venv" / "bin"
    tools.mkdir(parents=True)
    scripts = {
        "pip": 'echo "$2"',
        # Answers `getRversion() < "X"` as that R would, and does nothing else.
        "Rscript": f"""least=$(echo "$2" | sed -n 's/.*getRversion() < "\\(.*\\)".*/\\1/p')
            [[ ! "{version}" < "$least" ]]""",
    }
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (tools / name).chmod(0o755)
    function = (ROOT / "run").read_text().split("install_grf() {")[1].split("\n}\n")[0]
    path = {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "-c", f"f() {{{function}\n}}; f"], cwd=tmp_path, env=path, check=True)
    assert (tmp_path / ".venv" / "grf.log").read_text().strip() == wanted


def test_installing_leaves_a_users_torch_and_xgboost_alone():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    needs = {one.name: one.specifier for one in map(Requirement, declared)}
    assert list(needs["torch"].filter(["2.9.1", "2.13.0", "2.14.0"])) == ["2.9.1", "2.13.0"]
    assert "xgboost-cpu" not in needs and "3.0.0" in needs["xgboost"]
    assert "torch==2.13.0" in (ROOT / "envs" / "requirements.lock").read_text().split()
