"""The manual's generated pages are up to date, and its tutorials print what they show."""

import re
import runpy
import shlex

import numpy as np
from helpers import REFERENCE, ROOT, needs_data, snakemake

from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means

TOOLS = {
    name: runpy.run_path(f"{ROOT}/docs/tools/{name}.py") for name in ("interface", "tutorials")
}
NUMBER = r"-?\d[\d,]*\.?\d*"


def tutorial(name):
    return (ROOT / "docs" / "tutorials" / f"{name}.md").read_text()


def follow(name, folder):
    shown = tutorial(name)
    found = TOOLS["tutorials"]["followed"](shown, folder)
    assert all(
        file.stat().st_size for file in TOOLS["tutorials"]["figures"](found, folder).values()
    )
    return shown, found


def numbers(text):
    return np.array([float(one.replace(",", "")) for one in re.findall(NUMBER, text)])


def test_the_api_and_command_references_are_up_to_date():
    pages = TOOLS["interface"]["pages"]()
    stale = [page.name for page, text in pages.items() if page.read_text() != text]
    assert not stale, "run `python docs/tools/interface.py`"


@needs_data("sipp1991.dta")
def test_the_analysis_prints_what_its_tutorial_shows(tmp_path):
    """Another processor rounds the networks differently, so estimates may move a little."""
    shown, found = follow("analysis", tmp_path)
    assert re.sub(rf"{NUMBER}|\s", "", found) == re.sub(rf"{NUMBER}|\s", "", shown)
    before, now = numbers(shown), numbers(found)
    allowed = np.where(abs(before) < 10, 0.05, 500) + 0.2 * abs(before)  # shares, and dollars
    assert (abs(now - before) <= allowed).all(), "run `python docs/tools/tutorials.py analysis`"
    assert "recommended" in (tmp_path / "recommended.csv").read_text().partition("\n")[0]


def test_the_monte_carlo_study_gives_the_errors_that_its_tutorial_shows(tmp_path, r_grf):
    before, now = (
        np.array(re.findall(r"(?:ridge|forest|AdaptiveGenTE)\W+\| ([\d.]+) \(", text), float)
        for text in follow("monte-carlo", tmp_path)
    )
    assert len(before) == 12 + 18
    np.testing.assert_allclose(now, before, rtol=0.1)


def test_the_replications_tutorial_shows_the_references_cell(tmp_path, r_grf):
    """The check recomputes this cell whole, so here its command runs with two replications."""
    shown = tutorial("replicate")
    short = shown.replace("linear --config", "linear --config replications=2")
    assert "over 2 replications" in TOOLS["tutorials"]["followed"](short, tmp_path)
    cell = "effect == 'linear' and n == 200 and p == 2"
    means = cell_means(Run(REFERENCE).study("benchmarks")).query(cell).set_index("method")["mean"]
    told = numbers(re.search(r"^\| 200 \|(.*)", shown, re.M)[1])[:4]
    np.testing.assert_allclose(told, means[["grf", "dml_xgb", "ganite", "gente"]], rtol=0.03)


def test_the_long_commands_of_the_replications_tutorial_can_be_planned(tmp_path):
    commands = re.findall(r"not run -->\n```sh\nsnakemake --cores 2 (.*)", tutorial("replicate"))
    status, said = snakemake(tmp_path, "--dry-run", *shlex.split(" ".join(commands)))
    assert len(commands) == 3 and status == 0, said
