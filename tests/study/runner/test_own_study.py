"""A researcher's study, from a folder of their own."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT

MANUAL = (ROOT / "docs" / "tutorials" / "monte-carlo.md").read_text()
FACTORY = """
import numpy as np

def shifted(by):
    def design(rng, n, width=0):
        x, d = rng.standard_normal((n, 2)), np.arange(n) % 2
        return {"x": x, "d": d, "y": by * d, "effect": by + width, "ate": by}
    return design

one, two = shifted(1), shifted(2)

def zero(sample):
    nothing = np.zeros(len(sample.test.y))
    return {"effect": nothing, "lower": nothing, "upper": nothing + 1.5, "ate": 0, "p_value": 0.01}

def fragile(sample):
    return sample.test.y * (np.nan if sample.seed == 233 else 0)

def broken(rng, n):
    return one(rng, n) | {"y": np.zeros(3)}
"""


def replicate(folder, replications=3):
    command = [sys.executable, "-m", "gente._commands.main", "replicate", "mine", "--out=out"]
    command += ["--configfile", "mine.yaml", "--config", f"replications={replications}"]
    before = set(folder.rglob("*.npz"))
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    refitted = {file.parents[1].name for file in set(folder.rglob("*.npz")) - before}
    return done.returncode, done.stdout + done.stderr, refitted


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_manuals_study_runs_and_an_edit_refits_only_what_depends_on_it(tmp_path, r_grf):
    for name, language in {"mine.py": "python", "forest.R": "r", "mine.yaml": "yaml"}.items():
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", MANUAL, re.S)[1])
    edit(tmp_path / "mine.yaml", "[200, 800]", "[100, 200]")
    status, said, refitted = replicate(tmp_path)
    assert (status, refitted) == (0, {"ridge", "forest"}), said
    board = pd.read_csv(tmp_path / "out" / "tables" / "mine.csv")
    assert len(board) == 12 and set(board.depth.dropna()) == {1, 3} and (board.seconds > 0).all()
    assert (board.coverage.notna() == (board.method == "forest")).all()
    assert (tmp_path / "out" / "figures" / "mine.pdf").stat().st_size > 1000

    edit(tmp_path / "mine.yaml", "[ridge, forest]", "[ridge, forest, constant]")
    edit(tmp_path / "forest.R", "1.96", "2.58")
    assert replicate(tmp_path)[::2] == (0, {"constant", "forest"})
    edit(tmp_path / "mine.py", "Ridge(alpha)", "Ridge(2 * alpha)")
    for file in tmp_path.glob("out/samples/*/*"):
        file.unlink()
    stamps = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.npz")}
    assert replicate(tmp_path)[::2] == (0, {"ridge"})
    assert stamps == {file: file.stat().st_mtime_ns for file in stamps}


def configure(folder, designs):
    settings = {
        "grf": {"backend": "econml"},
        "designs": {name: {"function": f"mine:{name}"} for name in designs},
        "methods": {name: {"function": f"mine:{name}"} for name in ("zero", "fragile")},
        "studies": {
            "mine": {"designs": designs, "methods": ["zero", "fragile", "constant"], "n": [40]}
        },
    }
    settings["designs"][designs[0]]["settings"] = {"width": [0]} if len(designs) > 1 else {}
    settings["methods"]["zero"]["label"] = "$0 <b> & _"
    (folder / "mine.py").write_text(FACTORY)
    (folder / "mine.yaml").write_text(yaml.safe_dump(settings))


def test_the_leaderboard_of_two_designs_from_one_factory(tmp_path):
    configure(tmp_path, ["one", "two"])
    status, said, _ = replicate(tmp_path)
    assert status == 0, said
    board = pd.read_csv(tmp_path / "out" / "tables" / "mine.csv")
    assert board.method.tolist() == ["constant", "zero", "fragile"] * 2
    zero = board[board.method == "zero"]
    found = zero[["mse", "difference", "coverage", "width", "ate_mse", "rejects", "failures"]]
    np.testing.assert_allclose(found, [[1, 1, 1, 1.5, 1, 1, 0], [4, 4, 0, 1.5, 4, 1, 0]], atol=1e-9)
    assert zero.setting_width.tolist() == pytest.approx([0, np.nan], nan_ok=True)
    text = (tmp_path / "out" / "tables" / "mine.md").read_text()
    assert "| fragile | failed | failed |" in text and "| 1 of 3 |" in text and "<b>" not in text


def test_a_faulty_design_gets_one_message(tmp_path):
    configure(tmp_path, ["broken"])
    status, said, _ = replicate(tmp_path)
    assert status != 0 and "Traceback" not in said
    assert said.count("The design 'broken' returned `y` with shape (3,)") == 1
