"""The manual's generated pages are up to date, and its tutorials print what they show."""

import re
import runpy
import shlex

import numpy as np
import pytest
from helpers import ROOT, needs_data, snakemake

TOOLS = {
    name: runpy.run_path(ROOT / "docs" / "tools" / f"{name}.py")
    for name in ("interface", "tutorials")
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
    allowed = np.where(abs(before) < 10, 0.02, 600 + 0.1 * abs(before))  # shares, and dollars
    assert (abs(now - before) <= allowed).all(), "run `python docs/tools/tutorials.py analysis`"
    assert "recommended" in (tmp_path / "recommended.csv").read_text().partition("\n")[0]


@pytest.mark.parametrize("name", ["monte-carlo", "replicate"])
def test_a_simulation_gives_the_errors_that_its_tutorial_shows(name, tmp_path, r_grf):
    """An error is the first number in a cell that also has its standard error or SD."""
    before, now = (re.findall(r"\| \**(\d+\.\d+)\** \(", text) for text in follow(name, tmp_path))
    assert len(before) >= 4
    np.testing.assert_allclose(np.array(now, float), np.array(before, float), rtol=0.1, atol=0.005)


def test_the_long_commands_of_the_replications_tutorial_can_be_planned(tmp_path):
    commands = re.findall(r"not run -->\n```sh\nsnakemake --cores 2 (.*)", tutorial("replicate"))
    status, said = snakemake(tmp_path, "--dry-run", *shlex.split(" ".join(commands)))
    assert len(commands) == 3 and status == 0, said
