"""A researcher's study, from a folder of their own."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from gente_study.designs.contract import draw, require_repeatable
from gente_study.errors import StudyError
from gente_study.exhibits.summary import cell_means
from gente_study.runner.job import fit_samples
from gente_study.runner.records import CELL

FACTORY = """
import numpy as np

def shifted(by):
    def design(rng, n, width=0):
        x, d = rng.standard_normal((n, 2)), np.arange(n) % 2
        truths = {"effect": by + width, "ate": by, "quantile_effect": np.zeros((n, 2))}
        return {"x": x, "d": d, "y": by * d} | truths
    return design

one, two = shifted(1), shifted(2)

def flat(sample, at):
    nothing = np.zeros(len(sample.test.y))
    limits = {"lower": nothing, "upper": nothing + (np.nan if sample.seed == 234 else 1.5)}
    others = {"ate": 0, "p_value": 0.01, "quantile_effect": np.full((len(nothing), 2), at)}
    return {"effect": nothing - at} | limits | others

def fragile(samples):
    return [one.test.y * 0 + 4 + 0 / (one.seed - 233) for one in samples]

def broken(rng, n):
    return one(rng, n) | {"y": np.zeros(3)}
"""


def replicate(folder, designs):
    settings = {
        "grf": {"backend": "econml"},
        "designs": {name: {"function": f"mine:{name}"} for name in designs},
        "methods": {
            "flat": {"function": "mine:flat", "label": "$0 <b> & _", "settings": {"at": [0, 3]}},
            "fragile": {"function": "mine:fragile", "label": "Constant effect", "batched": True},
        },
        "studies": {"mine": {"designs": designs, "methods": ["flat", "fragile", "constant"]}},
    }
    settings["designs"][designs[0]]["settings"] = {"width": [0]} if len(designs) > 1 else {}
    (folder / "mine.py").write_text(FACTORY)
    (folder / "mine.yaml").write_text(json.dumps(settings))
    (folder / "profiles" / "default").mkdir(parents=True)
    (folder / "profiles" / "default" / "config.yaml").write_text("dry-run: true")
    command = [sys.executable, "-m", "gente._commands.main", "replicate", "--out=out"]
    command += ["--configfile", "mine.yaml", "--config", "replications=3"]
    command += ["--config", "studies={mine: {n: [40]}}", "--", "mine"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_leaderboard_of_two_designs_a_sweep_and_a_method_that_fails_once(tmp_path):
    status, said = replicate(tmp_path, ["one", "two"])
    assert status == 0, said
    board = pd.read_csv(tmp_path / "out" / "tables" / "mine.csv")
    assert board.method[:4].tolist() == ["constant", "flat-at_0", "fragile", "flat-at_3"]
    zero = board[board.method == "flat-at_0"]
    found = zero[["mse", "difference", "coverage", "width", "ate_mse", "rejects", "failures"]]
    np.testing.assert_allclose(found, [[1, 1, 1, 1.5, 1, 1, 0], [4, 4, 0, 1.5, 4, 1, 0]], atol=1e-9)
    assert zero.setting_width.tolist() == pytest.approx([0, np.nan], nan_ok=True)
    assert set(board[board.method == "flat-at_3"].quantile_effect_mse_difference) == {9}
    text = (tmp_path / "out" / "tables" / "mine.md").read_text()
    assert "| Constant effect (fragile) | 9 (0) |" in text and "| 1 of 3 |" in text
    assert "100.0% (0.0%), 1 missing" in text and "<b>" not in text
    assert (tmp_path / "out" / "figures" / "mine.pdf").stat().st_size > 1000


def test_a_faulty_design_gets_one_message(tmp_path):
    status, said = replicate(tmp_path, ["broken"])
    assert status != 0 and "Traceback" not in said
    assert said.count("The design 'broken' returned `y` with shape (3,)") == 1


def clustered(rng, n):
    groups = np.arange(n) // 5
    return {"x": rng.random((n, 1)), "d": groups % 2, "y": groups, "effect": 0, "groups": groups}


def test_a_cluster_stays_whole_when_the_sample_is_split():
    sample = draw("clustered", clustered, 100, 0)
    assert not set(sample.train.groups) & set(sample.test.groups)
    assert (len(sample.train.y), sample.train.d.mean()) == (50, 0.5)


def test_global_generators_are_seeded_and_an_unseeded_design_is_refused(monkeypatch):
    require_repeatable("global", lambda _, n: clustered(np.random, n), 100, 0)
    with pytest.raises(StudyError, match="'own' gives two different samples"):
        require_repeatable("own", lambda _, n: clustered(np.random.default_rng(), n), 100, 0)
    monkeypatch.setattr(np, "noise", lambda sample: np.random.random(50), raising=False)
    fits = fit_samples(
        {"function": "numpy:noise"}, [draw("", clustered, 100, s) for s in (0, 1, 0)]
    )
    first, second, third = (fit.answers["effect"][0] for fit in fits)
    assert first == third != second


def test_one_replication_has_no_sd():
    assert cell_means(pd.DataFrame([dict.fromkeys([*CELL, "method", "mse"], 1)])).sd.isna().all()
