"""Untidy files through `gente fit`: the right answer, and nothing of one row in what is sent on."""

import json
import re
import zipfile
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from gente import load
from gente._commands.main import main


def fit(folder, frame, *options):
    frame.to_csv(folder / "in.csv", index=False)
    roles = "--outcome=y", "--treatment=d", f"--out={folder}"
    assert main(["fit", str(folder / "in.csv"), *roles, *options]) == 0
    return json.loads((folder / "summary.json").read_text()), pd.read_csv(folder / "effects.csv")


def test_visits_with_a_confounding_date_codes_and_a_hostile_label(tmp_path, capsys):
    """There is no effect. Later patients are treated more often, and the outcome drifts up."""
    rng, patient = np.random.default_rng(0), np.arange(480) // 4
    day = rng.integers(0, 28, 120)[patient]
    d = rng.binomial(1, 0.2 + day[::4] / 50)[patient]
    y = 0.3 * day + rng.normal(size=120)[patient] + 0.5 * rng.normal(size=480)
    frame = pd.DataFrame(
        {
            "who": [f"P{one}" for one in patient],
            "date": np.datetime64("2025-03-01") + day,
            "d": np.array(["control", "new\x1b[2J"])[d],
            "y": np.where(rng.random(480) < 0.05, -99, y),
        }
    )
    summary, effects = fit(tmp_path, frame, "--control=control", "--missing", "-99,999")
    assert summary["ate_lower"] < 0 < summary["ate_upper"] and 0.15 < summary["ate_se"] < 0.3
    assert (summary["cluster"], summary["n_clusters"]) == ("who", 120)
    assert summary["n_used"] == (frame.y > -99).sum() and list(effects.who) == list(frame.who)
    said = "".join(capsys.readouterr())
    assert "\x1b" not in said and "were checked for" in said and "No fault" not in said
    assert said.count("they form 120 clusters") == 1


def test_counts_give_the_precision_of_the_rows_that_they_stand_for(tmp_path):
    counts = {"n": [120, 30, 90, 60, 100, 50, 70, 80], "y": [0, 1] * 4, "d": [0, 0, 1, 1] * 2}
    frame = pd.DataFrame(counts).assign(band=np.arange(8) // 4)
    summary, effects = fit(tmp_path, frame, "--weights=n", "--assume=counts")
    assert summary["ate"] == pytest.approx(0.2, abs=0.01)
    assert summary["ate_se"] == pytest.approx(0.038, rel=0.1)
    assert list(effects.row) == list(range(1, 9))
    assert (
        "The analyst stated that the weights are counts" in (tmp_path / "report.html").read_text()
    )


def test_nobody_complies_in_one_region(tmp_path):
    rng = np.random.default_rng(0)
    region, z = rng.choice(["coast", "hills"], 500), rng.binomial(1, 0.5, 500)
    d = np.where(region == "hills", rng.random(500) < 0.2, z)
    frame = pd.DataFrame({"region": region, "z": z, "d": d, "y": 2 * d + rng.normal(size=500)})
    summary, effects = fit(tmp_path, frame, "--instrument=z", "--by=region")
    assert [group["supported"] for group in summary["subgroups"]["region"]] == [True, False]
    assert list(effects.poor_overlap) == list(np.isinf(effects.upper)) == list(region == "hills")


def numbers_in(text):
    return np.array(re.findall(r"-?\d+\.\d+", text), float)


def occur(values, numbers):
    return np.isclose(values[:, None], numbers, rtol=1e-13, atol=0).any()


@pytest.mark.parametrize("options", [[], ["--dose"]])
def test_no_rows_own_label_or_value_is_sent_on(tmp_path, capsys, options):
    rng, n = np.random.default_rng(0), 300
    income, wealth = rng.lognormal(9, 1, (2, n))
    frame = pd.DataFrame(
        {
            "surname": [f"Name{i}x" for i in rng.integers(0, 200, n)],
            "income": income,
            "wealth": np.where(np.arange(n) == 5, 987654321.125, wealth),
            "d": rng.lognormal(3, 0.6, n) if options else rng.integers(2, size=n) * (income < 2e4),
            "y": rng.lognormal(5, 1, n) * (rng.random(n) < (1 if options else 0.6)),
        }
    )
    fit(tmp_path, frame, "--by=income", *options)
    assert "987654321" in capsys.readouterr().err  # the terminal may name it
    with zipfile.ZipFile(tmp_path / "model.gente") as model:
        header, *arrays = (np.load(BytesIO(model.read(name))) for name in model.namelist())
    stored = np.hstack([numbers_in(str(header)), *(a.ravel() for a in arrays if a.dtype == float)])
    summary = (tmp_path / "summary.json").read_text()
    text = str(header) + summary + (tmp_path / "report.html").read_text()
    counts = frame.surname.value_counts()
    assert not [name for name in counts.index[counts < 3] if name in text]
    assert "987654321" not in text.replace(",", "")
    for name, values in frame.drop(columns="surname").items():
        own = np.sort(values.drop_duplicates(keep=False))
        assert not occur(own, stored), name
        # An estimated median is the value of some row, but it singles none out.
        assert not occur(np.append(own[:2], own[-2:]), numbers_in(summary)), name
    if not options:
        rare = frame[frame.surname.map(counts) < 3].assign(income=9000, wealth=9000)
        assert np.ptp(load(tmp_path / "model.gente").propensity(rare)) < 1e-6
