"""`gente replicate` and `./run`, as a new user meets them."""

import os
import signal
import subprocess
import sys
import time
import tomllib

import pandas as pd
import psutil
import pytest
from helpers import ROOT, configure
from packaging.requirements import Requirement
from snakemake.cli import parse_args

from gente._base.launch import INSTALL_VARIABLE
from gente._commands import replicate as command
from gente_study.errors import StudyError
from gente_study.runner import backend

COMMAND = [sys.executable, "-m", "gente._commands.main", "replicate", "--out=there", "--cores=1"]


def replicate(folder, *arguments, **variables):
    environment = os.environ | {"GENTE_DATA": str(folder / "no-data")} | variables
    done = subprocess.run(
        [*COMMAND, *arguments],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def test_from_a_wheel_with_an_own_method_an_unusable_home_and_no_way_to_install_r(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", tmp_path / "site", ROOT], check=True)
    (tmp_path / "home").touch()  # not even root can write below a file
    (tmp_path / "rpy2.py").write_text("raise ImportError('this machine has no R')")
    arguments = configure(tmp_path, ["slow"], grf={"backend": "auto"}, replications=1)
    arguments += "--config", "methods={slow: {batched: False}}"
    places = {"PYTHONPATH": f"{tmp_path / 'site'}:{tmp_path}", "HOME": str(tmp_path / "home")}
    places["GENTE_R"] = str(tmp_path / "home" / "r")
    status, said = replicate(tmp_path, *arguments, **places, XDG_CACHE_HOME="")
    assert status == 0, said
    assert "slow" in (tmp_path / "there" / "tables" / "benchmarks.md").read_text()
    log = (tmp_path / "there" / ".snakemake" / "run.log").read_text()
    assert str(tmp_path / "site" / "gente_study" / "_root") in log

    *_, left_out, place = lines = said.splitlines()
    assert len(lines) < 16 and "Fitting" in log and "Fitting" not in said
    assert "GRF is left out" in left_out and "installing R failed" in left_out
    assert place == f"The results are in {tmp_path / 'there'}"


def test_a_failure_shows_its_cause(tmp_path):
    arguments = configure(tmp_path, ["slow"])
    (tmp_path / "mine.py").write_text("def slow(sample): 1 / 0\ndef fragile(sample): ...")
    status, said = replicate(tmp_path, *arguments)
    assert status != 0 and len(said.splitlines()) < 30
    assert (
        "slow failed on every sample, from seed 232: ZeroDivisionError('division by zero')" in said
    )


def test_a_killed_run_takes_its_jobs_along_and_resumes(tmp_path):
    _, *settings = configure(tmp_path, ["slow"], replications=4, batch=2)
    arguments = "records/benchmarks.csv.gz", *settings
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path) as run:
        while len(list(tmp_path.glob("there/logs/fit/slow/*"))) < 2 and run.poll() is None:
            time.sleep(0.05)
        family = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    alive = psutil.wait_procs(family, timeout=3)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
    finished = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.npz")}
    assert 0 < len(finished) < 2

    status, said = replicate(tmp_path, *arguments)
    assert status == 0, said
    assert {file: file.stat().st_mtime_ns for file in finished} == finished
    records = pd.read_csv(tmp_path / "there" / "records" / "benchmarks.csv.gz")
    assert list(records.seed) == list(range(232, 236)) and records.mse.notna().all()


@pytest.mark.parametrize(
    ("cores", "rest", "expected"),
    [
        (None, ["-c1"], 1),
        (None, ["-c", "1"], 1),
        (3, [], 3),
        (None, [], 7),
        (None, ["-j1"], None),
    ],
)
def test_the_user_s_number_of_cores_reaches_snakemake(monkeypatch, cores, rest, expected):
    monkeypatch.setattr(command, "launch", lambda arguments, *_: parse_args(arguments)[1].cores)
    monkeypatch.setattr(command, "_usable_cores", lambda: 7)
    assert command.replicate("quick", cores, None, rest) == expected


def test_the_default_cores_fit_into_a_containers_quota_and_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "_CONTAINER", tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    for limit, expected in {"max": 2, "2000000000": 1}.items():
        (tmp_path / "memory.max").write_text(f"{limit}\n")
        assert command._usable_cores() == expected


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["to the command", "from a terminal"])
def test_an_interrupt_reaches_snakemake_once(tmp_path, send):
    (tmp_path / "snakemake.py").write_text(
        "import signal, time\n"
        "signal.signal(signal.SIGINT, lambda *_: print('interrupted', flush=True))\n"
        "print('ready', flush=True)\n"
        "time.sleep(2)\n"
    )
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(COMMAND, cwd=tmp_path, **options) as run:
        assert run.stdout.readline() == "ready\n"
        time.sleep(0.5)
        send(run.pid, signal.SIGINT)
        assert run.stdout.read() == "interrupted\n"


def test_an_interrupted_run_tidies_up(tmp_path):
    arguments = configure(tmp_path, ["slow"], replications=100)
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, start_new_session=True) as run:
        while not list(tmp_path.glob("there/logs/fit/slow/*")) and run.poll() is None:
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(timeout=20) != 0
    assert not list(tmp_path.glob("there/fits/slow/*/*"))


def test_a_failed_installation_is_explained_and_tried_again(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # not even root can make a folder below a file
    monkeypatch.setattr(backend, "why_no_grf", lambda *_: "this machine has no R")
    monkeypatch.setenv("GENTE_R", str(tmp_path / "file" / "r"))
    monkeypatch.setenv(INSTALL_VARIABLE, "1")
    assert "installing R failed" in backend.choose("auto", False)[1]
    (tmp_path / "file").unlink()
    (tmp_path / "file" / "r.lock").mkdir(parents=True)  # the second attempt fails for this reason
    monkeypatch.setenv(INSTALL_VARIABLE, "1")
    with pytest.raises(StudyError, match=r"r\.lock"):
        backend.choose("r", False)


def test_installing_leaves_a_users_torch_and_xgboost_alone():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    needs = {one.name: one.specifier for one in map(Requirement, declared)}
    assert list(needs["torch"].filter(["2.9.1", "2.13.0", "2.14.0"])) == ["2.9.1", "2.13.0"]
    assert "xgboost-cpu" not in needs and "3.0.0" in needs["xgboost"]
    assert "torch==2.13.0" in (ROOT / "envs" / "requirements.lock").read_text().split()
