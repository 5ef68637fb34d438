"""Which changes make a result stale. Jobs run here as Snakemake runs them, but without it."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import paper_sample

from gente_study.runner import environment, samples, usage
from gente_study.runner.stamps import STARTED, Job, Stamps

METHOD = """
import importlib, json, runpy
import numpy as np
import library
from tools import *

def guess(sample):
    plugin = importlib.import_module("plugins." + "first")
    found = K + plugin.K + runpy.run_path("script.py")["K"] + json.load(open("k.json"))
    return np.full(len(sample.test.y), found + library.K + np.random.normal())
"""
FILES = {
    "mine.py": METHOD,
    **dict.fromkeys(("tools.py", "plugins/first.py", "script.py", "unused.py"), "K = 1\n"),
    **dict.fromkeys(("site-packages/library.py", "site-packages/other.py"), "K = 1\n"),
    "site-packages/library-1.dist-info/METADATA": "Name: library\nVersion: 1\n",
    "site-packages/library-1.dist-info/RECORD": "library.py,sha256=1,6\n",
    "site-packages/other-1.dist-info/METADATA": "Name: other\nVersion: 1\n",
    "k.json": "1",
    "mine.R": 'source(paste0("to", "ols.R"))\n'
    'guess <- function(train, test) test$y * 0 + K + scan("k.json")',
    "tools.R": "K <- 1\n",
}
SAMPLES = "out/samples/cell/0-0-0.parquet"


def fit_job(function):
    arguments = {"method": {"function": function}, "digests": ""}
    return Job("fit.fit", ["out/fits/guess/cell/0-0-0.npz"], [SAMPLES], arguments)


def run(folder, job):
    order = json.dumps([job, "out", "", False])
    command = [sys.executable, "-P", "-m", "gente_study", "job"]
    variables = os.environ | {"PYTHONPATH": str(folder / "site-packages")}
    return subprocess.run(
        command, input=order, cwd=folder, env=variables, capture_output=True, text=True
    )


def project(folder):
    for name, text in (FILES | {STARTED: ""}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    samples.write(folder / SAMPLES, {0: paper_sample(n=40)})
    return folder


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("fitted"))
    done = run(folder, fit_job("mine:guess"))
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def is_current(monkeypatch):
    def answer(folder, job):
        monkeypatch.chdir(folder)
        monkeypatch.syspath_prepend(folder / "site-packages")
        usage.packages.cache_clear()
        return Stamps("out").is_current(job)

    yield answer
    usage.packages.cache_clear()


@pytest.mark.parametrize(
    ("file", "matters"),
    [
        *((name, True) for name in ("tools.py", "plugins/first.py", "script.py", "k.json")),
        ("site-packages/library-1.dist-info/METADATA", True),
        ("site-packages/library-1.dist-info/RECORD", True),
        ("site-packages/other-1.dist-info/METADATA", False),
        ("unused.py", False),
        ("tools.R", False),
    ],
)
def test_a_copy_is_stale_only_after_a_change_to_what_its_job_used(
    fitted, tmp_path, is_current, file, matters
):
    copy = shutil.copytree(fitted, tmp_path / "copy")
    (copy / file).write_text(FILES[file].replace("1", "2"))
    assert is_current(copy, fit_job("mine:guess")) is not matters


def test_a_fit_is_stale_once_its_sample_is_another_draw(fitted, tmp_path, is_current):
    copy = shutil.copytree(fitted, tmp_path / "copy")
    samples.write(copy / SAMPLES, {0: paper_sample(n=40)})
    assert is_current(copy, fit_job("mine:guess")) and not is_current(copy, fit_job("mine:other"))
    samples.write(copy / SAMPLES, {0: paper_sample(n=40, seed=1)})
    assert not is_current(copy, fit_job("mine:guess"))


def test_an_edit_during_the_run_stops_it(tmp_path):
    (project(tmp_path) / "tools.py").write_text("K = 2\n")
    assert "tools.py changed during the run" in run(tmp_path, fit_job("mine:guess")).stderr


def test_r_tells_which_files_and_packages_it_used(tmp_path, is_current, r_grf):
    (tmp_path / ".Rprofile").write_text('stop("the profile was read")\nK <- 5')
    done = run(project(tmp_path), job := fit_job("mine.R:guess"))
    assert done.returncode == 0 and "profile" not in done.stderr, done.stderr
    (stamp,) = tmp_path.glob("out/stamps/fits/*/*/*")
    used = json.loads(stamp.read_text())["files"]
    assert {"here/mine.R", "here/tools.R", "here/k.json"} < used.keys()
    assert any(name.endswith("base/DESCRIPTION") for name in used) and is_current(tmp_path, job)


def test_the_papers_methods_load_nothing_of_our_own_estimators():
    modules = ["methods.gente", "methods.separate", "methods.ganite", "stars.fits", "commands.fit"]
    code = "; ".join([*(f"import gente_study.{name}" for name in modules), "import sys"])
    code += "; print(*(n for n, m in sys.modules.items() if '__file__' in vars(m)))"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {name for name in loaded if name.startswith("gente.")}
    assert {name.split(".")[1] for name in ours} <= {"_base", "_engine", "_learners", "_storage"}
    assert not any("adaptive" in name for name in ours)


def test_a_conda_environment_gets_our_packages_and_no_other(tmp_path):
    for _ in range(2):
        folder = environment.linked_packages(tmp_path)
    found = sorted(file.parent.name for file in folder.glob("*/__init__.py"))
    assert found == ["gente", "gente_study"]
