import json
import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, FIXTURES, ROOT, needs_data, people, true_effect

from gente import GenTE
from gente._commands.main import main


def fit(path, out, *options):
    return main(["fit", str(path), "--outcome=y", "--treatment=d", f"--out={out}", *options])


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A fit whose names and labels look like markup, formulas and mathematics."""
    folder, frame = tmp_path_factory.mktemp("awkward"), people()
    truth = true_effect(frame)
    frame.loc[4, "y"] = frame.loc[9, "income"] = np.nan
    frame["region"] = frame.region.replace({"north": "<script>x</script>", "south": "=1+1"})
    frame["=id"] = [f"=SUM({i})" for i in frame.index]
    frame.rename(columns={"age": "<b>$a_$", "region": "row"}).to_csv(folder / "in.csv", index=False)
    assert fit(folder / "in.csv", folder / "out") == 0
    return folder, truth


def test_fit_keeps_every_row_in_place(awkward):
    folder, truth = awkward
    effects = pd.read_csv(folder / "out" / "effects.csv")
    summary = json.loads((folder / "out" / "summary.json").read_text())
    assert list(effects.index[~effects.used_in_fit]) == [4]
    assert np.mean((effects.effect - truth) ** 2) < 0.05
    assert ((effects.lower < effects.effect) & (effects.effect < effects.upper)).all()
    assert summary["n_used"] == 299
    assert summary["ate_lower"] < truth.mean() < summary["ate_upper"]


def test_users_text_stays_text(awkward):
    out = awkward[0] / "out"
    page = (out / "report.html").read_text()
    assert "&lt;script&gt;" in page and "&lt;b&gt;$a_$" in page
    assert "<script" not in page and "<b>$a" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert pd.read_csv(out / "effects.csv")["'=id"][0] == "'=SUM(0)"


def test_predict_gives_the_fits_numbers_in_any_column_order(awkward, tmp_path):
    folder = awkward[0]
    new = pd.read_csv(folder / "in.csv").drop(columns=["y", "d"]).iloc[:, ::-1]
    new.rename(columns=str.upper).to_parquet(tmp_path / "new.parquet")
    arguments = (
        folder / "out" / "model.gente",
        tmp_path / "new.parquet",
        "--out",
        tmp_path / "new.csv",
    )
    assert main(["predict", *map(str, arguments)]) == 0
    predicted, fitted = (
        pd.read_csv(tmp_path / "new.csv"),
        pd.read_csv(folder / "out" / "effects.csv"),
    )
    pd.testing.assert_frame_equal(
        predicted.iloc[:, 2:], fitted[predicted.columns[2:]], check_exact=True
    )


def test_one_seed_gives_the_same_files_and_a_failure_leaves_them_whole(
    awkward, monkeypatch, capsys
):
    folder = awkward[0]
    before = contents(folder / "out")
    assert fit(folder / "in.csv", folder / "again") == 0
    assert contents(folder / "again") == before

    written = []

    def disk_fills(_):
        written.append(1)
        if len(written) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_fills)
    assert fit(folder / "in.csv", folder / "out", "--seed=1") == 2
    assert "No space left" in capsys.readouterr().err
    assert contents(folder / "out") == before


def test_bad_input_is_one_line_and_status_2(awkward, tmp_path, capsys):
    source = awkward[0] / "in.csv"
    model = str(awkward[0] / "out" / "model.gente")
    for attempt, words in [
        (lambda: fit(tmp_path / "absent.csv", tmp_path / "out"), "no file"),
        (lambda: fit(source, source), "is a file"),
        (lambda: main(["predict", model, str(source), f"--out={source}"]), "overwritten"),
        (
            lambda: main(["predict", str(source), str(source), f"--out={tmp_path}/x"]),
            "not a gente model",
        ),
    ]:
        assert attempt() == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert words in line
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::gente.DataWarning")
def test_the_papers_estimator_reports_its_own_numbers_and_poor_overlap(tmp_path, capsys):
    frame = people()
    frame["d"] = (frame.age + np.random.default_rng(0).normal(0, 3, len(frame)) > 40).astype(int)
    frame.to_csv(tmp_path / "in.csv", index=False)
    assert fit(tmp_path / "in.csv", tmp_path, "--estimator=paper") == 0
    assert "Treated: d = 1" in capsys.readouterr().out
    effects = pd.read_csv(tmp_path / "effects.csv")
    assert effects.lower.isna().all()
    own = GenTE().fit(frame.y, frame.d, frame[["age", "income", "region"]])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["ate"], summary["ate_se"]) == pytest.approx((own.ate_, own.ate_se_))
    np.testing.assert_allclose(effects.effect_out_of_fold, own.out_of_fold_.effect, atol=1e-4)
    assert "AdaptiveGenTE" not in (tmp_path / "report.html").read_text()
    assert effects.poor_overlap[abs(frame.age - 40) > 12].all()
    assert "Poor overlap." in (tmp_path / "report.html").read_text()


def test_a_yes_no_outcome(tmp_path):
    frame = people()
    frame.assign(y=np.where(frame.y > 4.5, "Yes", "No")).to_csv(tmp_path / "in.csv", index=False)
    assert fit(tmp_path / "in.csv", tmp_path) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["ate"] == pytest.approx((frame.y[frame.d == 1] > 4.5).mean(), abs=0.06)


def test_a_design_reaches_the_summary_and_negative_effects_read_rightly(tmp_path):
    frame = people().assign(village=lambda f: f.index // 3, w=lambda f: 1 + f.index % 2, e=0.5)
    frame.loc[0, ["d", "age"]] = np.nan
    frame.assign(y=-frame.y).to_csv(tmp_path / "in.csv", index=False)
    assert (
        fit(tmp_path / "in.csv", tmp_path, "--cluster=village", "--weights=w", "--propensity=e")
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary.keys() >= json.loads((FIXTURES / "summary-v1.json").read_text()).keys()
    assert (summary["n_clusters"], summary["weights"]) == (100, "w")
    assert summary["covariates"] == ["age", "income", "region"]
    assert [notice[:15] for notice in summary["notices"]] == ["1 of 300 rows h"]
    assert summary["average_effects"]["treated"]["upper"] < 0 < summary["targeting"][0]["lower"]
    page = (tmp_path / "report.html").read_text()
    assert re.search(r"Effects differ .* is −5.* predicted lowest, and is −3.* highest", page, re.S)
    assert "gain" not in re.sub(r'src="[^"]*"|against', "", page)


def test_a_group_that_is_never_treated_is_flagged_and_not_estimated(tmp_path):
    frame = people()
    frame["d"] *= frame.region != "north"
    frame.assign(y=frame.income / 30_000 + np.sin(frame.index)).to_csv(
        tmp_path / "in.csv", index=False
    )
    assert fit(tmp_path / "in.csv", tmp_path) == 0
    page = (tmp_path / "report.html").read_text()
    assert "No row is treated where &#39;region&#39; is &#39;north&#39;" in page
    assert "What the data can measure is the effect on the overlap" in page
    assert "do not show that effects differ" in page
    files = tmp_path / "model.gente", tmp_path / "in.csv", "--out", tmp_path / "new.csv"
    assert main(["predict", *map(str, files)]) == 0
    assert pd.read_csv(tmp_path / "new.csv").poor_overlap[frame.region == "north"].all()


def test_a_file_with_no_covariates(tmp_path):
    frame = people(80)[["d", "y"]]
    frame.to_csv(tmp_path / "in.csv", index=False)
    assert fit(tmp_path / "in.csv", tmp_path) == 0
    files = tmp_path / "model.gente", tmp_path / "in.csv", "--out", tmp_path / "new.csv"
    assert main(["predict", *map(str, files)]) == 0
    gap = frame.groupby("d").y.mean().diff()[1]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "new.csv").effect, [gap] * 80, atol=0.1)


def test_help_imports_nothing_heavy():
    code = "import sys, gente._commands.main; gente._commands.main._parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "numpy", "pandas", "gente_study"} & set(loaded)


def test_the_readmes_examples_run(tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^gente ((?:example|fit|predict) [^#\n]*)", readme, re.M)
    assert [main(shlex.split(command)) for command in commands] == [0, 0, 0]
    summary = json.loads((tmp_path / "jobs" / "summary.json").read_text())
    assert summary["ate_lower"] < 2000 < summary["ate_upper"]
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.S)[1], names)
    assert names["model"].ate_ == pytest.approx(1, abs=0.25)


@needs_data("schoolrct.csv")
def test_a_trial_of_schools_agrees_with_grf(tmp_path):
    walk = (ROOT / "docs" / "study-design.md").read_text().replace("\\\n", "")
    options = shlex.split(re.search(r"^gente fit schoolrct.csv (.*) --out", walk, re.M)[1])
    assert main(["fit", str(DATA / "schoolrct.csv"), *options, f"--out={tmp_path}"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["ate"] == pytest.approx(4.37, abs=0.3) and 0.42 < summary["ate_se"] < 0.60
    assert summary["randomization_p_value"] == 0.001
