"""The manual's generated pages are up to date, and its tutorials print what they show."""

import json
import re
import runpy
import shlex
from itertools import chain

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, ROOT, needs_data
from study.forked import snakemake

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


def assert_prints_what_it_shows(name, folder):
    """Another processor rounds the networks differently, so estimates may move a little."""
    shown, found = follow(name, folder)
    assert re.sub(rf"{NUMBER}|\s", "", found) == re.sub(rf"{NUMBER}|\s", "", shown)
    before, now = numbers(shown), numbers(found)
    allowed = np.where(abs(before) < 10, 0.05, 500) + 0.2 * abs(before)  # shares, and dollars
    assert (abs(now - before) <= allowed).all(), f"run `python docs/tools/tutorials.py {name}`"
    return found


def assert_agrees_with_double_ml(qte):
    double_ml = pd.DataFrame(
        {"estimate": [1210, 1000, 4601, 12410, 21550], "se": [486, 245, 448, 1018, 2279]},
        [0.1, 0.25, 0.5, 0.75, 0.9],
    ).loc[qte.index]
    assert (abs(qte - double_ml.estimate) < 2 * double_ml.se).all()
    return double_ml.se


@needs_data("sipp1991.dta")
def test_the_analysis_prints_what_its_tutorial_shows_and_agrees_with_double_ml(tmp_path):
    assert_prints_what_it_shows("analysis", tmp_path)
    assert "recommended" in (tmp_path / "recommended.csv").read_text().partition("\n")[0]
    summary = json.loads((tmp_path / "401k" / "summary.json").read_text())
    assert (summary["ate"], summary["ate_se"]) == pytest.approx((8000, 1100), rel=0.08)  # as told
    assert np.all(np.diff(list(summary["mean_quantile_effects"].values())) > 0)
    assert summary["notices"] == []
    found = pd.DataFrame(summary["marginal_quantile_effects"]).set_index("q").estimate
    se = assert_agrees_with_double_ml(found := found[[0.1, 0.25, 0.5, 0.75, 0.9]])
    told = re.findall(r"^0\.\d\d +(\d+\.0) ", tutorial("analysis"), re.M)
    assert (abs(found - np.array(told, float)) < se / 2).all()


@needs_data("actg175.csv")
@pytest.mark.filterwarnings("ignore::gente.DataWarning")
def test_the_survival_study_prints_what_its_tutorial_shows_and_agrees_with_kaplan_meier(tmp_path):
    assert_prints_what_it_shows("survival", tmp_path)
    summary = json.loads((tmp_path / "trial" / "summary.json").read_text())
    assert summary["ate"] == pytest.approx(93.1, abs=10) and 12 < summary["ate_se"] < 14.7
    assert summary["survival_effects"][-1]["estimate"] == pytest.approx(0.163, abs=0.02)


@needs_data("sipp1991.dta")
@needs_data("Stars.csv")
@pytest.mark.filterwarnings("ignore::gente.DataWarning")
def test_the_papers_estimator_prints_what_its_tutorial_shows_and_is_right(tmp_path):
    found = assert_prints_what_it_shows("paper", tmp_path)
    assert numbers(re.search(r"500 or more: (\d.*)", found)[1]) > 50_000
    assert 6500 < numbers(re.search(r"Mean CATE: (\d.*)", found)[1]) < 10_500
    qte = np.array(re.findall(r"^(0\.\d\d) +(\S+)", found, re.M), float)
    assert len(assert_agrees_with_double_ml(pd.Series(qte[:, 1], qte[:, 0]))) == 3


def test_the_monte_carlo_study_gives_the_errors_that_its_tutorial_shows(tmp_path, r_grf):
    """Each cell has its own samples, so the first one is recomputed alone, with all methods."""
    shown = tutorial("monte-carlo")
    short = shown
    for every, first in {"[200, 800]": "[200]", "[1, 3]": "[1]", ", nie_wager_b]": "]"}.items():
        short = short.replace(every, first)
    found = TOOLS["tutorials"]["followed"](short, tmp_path)
    assert TOOLS["tutorials"]["figures"](found, tmp_path)["mine.png"].stat().st_size

    def errors(text):
        blocks = "".join(re.findall(r"depth=1, n=200.*\n((?:\|(?!.*n=\d).*\n)+)", text))
        return np.array(re.findall(r"^\|[^|]+\| ([\d.]+) \(", blocks, re.M), float)

    assert len(errors(shown)) == 3
    np.testing.assert_allclose(errors(found), errors(shown), rtol=0.1)


def test_the_replications_tutorial_can_be_planned_and_shows_the_references_cell(tmp_path):
    """The check recomputes this cell whole, and the test of every study runs such commands."""
    shown = tutorial("replicate")
    first, *others = map(shlex.split, re.findall(r"```sh\nsnakemake --cores 2 (.*)", shown))
    status, said = snakemake(tmp_path, "--dry-run", *chain(*others), *first, "preset=quick")
    assert len(others) == 3 and status == 0, said
    assert "Writing the table linear" in said
    cell = "effect == 'linear' and n == 200 and p == 2"
    means = cell_means(Run(REFERENCE).study("benchmarks")).query(cell).set_index("method")["mean"]
    told = numbers(re.search(r"^\| 200 \|(.*)", shown, re.M)[1])[:4]
    np.testing.assert_allclose(told, means[["grf", "dml_xgb", "ganite", "gente"]], rtol=0.03)
