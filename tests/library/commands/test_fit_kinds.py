"""Several arms, a dose and an instrument, from the command line."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, needs_data, people

from gente._commands.main import main

MARKUP, FORMULA = "<script>$a_$</script>", "=1+1"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    frame, rng = people(400), np.random.default_rng(1)
    frame["arm"] = rng.choice(["usual", MARKUP, FORMULA], 400)
    frame["hours"] = rng.uniform(1, 5, 400).round(2) * (rng.random(400) < 0.7)
    frame["offer"] = np.where((rng.random(400) < 0.9) == frame.d, "sent", "withheld")
    frame["cost"] = (
        frame.age / 20 - (frame.arm == FORMULA) + frame.hours / 2 + rng.normal(0, 0.2, 400)
    )
    frame["site"], frame["w"] = np.arange(400) // 4, rng.uniform(1, 2, 400)
    frame.loc[3, ["cost", "y"]] = np.nan
    frame.to_csv(path := tmp_path_factory.mktemp("kinds") / "in.csv", index=False)
    return path


def fit(file, out, options):
    return main(
        ["fit", str(file), f"--out={out}", "--covariates=age,income,region", *options.split()]
    )


def outputs(file, out, options):
    """It also checks that `predict` gives the fit's own effects."""
    assert fit(file, out, f"{options} --cluster=site --weights=w") == 0
    assert main(["predict", str(out / "model.gente"), str(file), f"--out={out / 'new.csv'}"]) == 0
    effects, new = (pd.read_csv(out / name) for name in ("effects.csv", "new.csv"))
    pd.testing.assert_frame_equal(effects[new.columns], new)
    assert list(effects.index[~effects.used_in_fit]) == [3]
    summary = json.loads((out / "summary.json").read_text())
    return effects, summary, (out / "report.html").read_text(encoding="utf-8")


def test_several_arms(file, tmp_path):
    options = "--outcome=cost --treatment=arm --control=usual --lower-is-better --propensity=0.333"
    effects, summary, page = outputs(file, tmp_path, options)
    assert (effects.best_arm == f"'{FORMULA}").all()
    assert effects[f"effect_{FORMULA}"].mean() == pytest.approx(-1, abs=0.3)
    assert len(summary["comparisons"]) == 3 and summary["randomization_p_value"] < 0.01
    assert "<script>" not in page and f"&#39;{FORMULA}&#39; lowers cost" in page
    headline = re.search(r"lowers cost.*? is −(\S+) \(95% interval −(\S+) to −(\S+)\)", page)
    assert 0 < float(headline[3]) < float(headline[1]) < float(headline[2])
    assert agrees(summary["effects_on_the_overlap"], "arm", {FORMULA: (-1, 0.3), MARKUP: (0, 0.3)})


def test_a_dose(file, tmp_path):
    effects, summary, page = outputs(file, tmp_path, "--outcome=cost --treatment=hours --dose")
    assert summary["ate_lower"] < 0.5 < summary["ate_upper"] and summary["from_dose"] == 0
    curve = effects[f"outcome_at_{summary['to_dose']:g}"] - effects.outcome_at_0
    np.testing.assert_allclose(effects.effect, curve, atol=1e-6)
    assert "The doses that the data support" in page


def test_an_instrument(file, tmp_path, capsys):
    effects, summary, page = outputs(file, tmp_path, "--outcome=y --treatment=d --instrument=offer")
    assert "offer = sent against withheld" in capsys.readouterr().out
    assert summary["ate"] == pytest.approx(4.3, abs=0.25) and not summary["weak"]
    assert summary["compliers"]["estimate"] == pytest.approx(0.8, abs=0.08)
    assert (effects.lower < effects.upper).all() and "through the treatment alone" in page


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--treatment=hours", "--dose"),
        ("--treatment=arm", "--control"),
        ("--treatment=arm --control=usual --estimator=paper", "exactly two"),
        ("--treatment=hours --dose --estimator=paper", "Leave out --estimator"),
        ("--treatment=hours --dose --propensity=0.5", "--propensity"),
        ("--treatment=arm --dose", "'arm'"),
        ("--treatment=d --instrument=arm", "has 3 levels"),
        ("--treatment=d --instrument=d", "both"),
        ("--treatment=d --instrument=offer --covariates=offer", "among the covariates"),
    ],
)
def test_a_mistake_gets_one_error(file, tmp_path, capsys, options, remedy):
    assert fit(file, tmp_path / "out", f"--outcome=y {options}") == 2
    (error,) = re.findall("Error: .*", capsys.readouterr().err)
    assert remedy in error and not (tmp_path / "out").exists()


def summary_of(command, tmp_path):
    _, name, *options = shlex.split(command)
    assert main(["fit", str(DATA / name), *options, f"--out={tmp_path}"]) == 0
    return json.loads((tmp_path / "summary.json").read_text())


def in_the_manual(name):
    text = (ROOT / "docs" / "treatments.md").read_text().replace("\\\n", "")
    return re.search(rf"^gente (fit {name}.*)", text, re.M)[1]


def agrees(records, key, published):
    """`published` holds a figure and its allowance for each key."""
    found = pd.DataFrame(records).set_index(key).estimate
    return all(abs(found[name] - figure) < most for name, (figure, most) in published.items())


@needs_data("star_kindergarten.csv")
def test_star_agrees_with_least_squares(tmp_path):
    found = summary_of(in_the_manual("star"), tmp_path)["average_effects"]
    assert agrees(found, "arm", {"small": (16.0, 2.4), "regular+aide": (1.7, 2.3)})


@needs_data("hillstrom.csv.gz")
def test_hillstrom_agrees_with_the_arms_means(tmp_path):
    """An eighth of the rows is enough to compare, within one standard error."""
    frame = pd.read_csv(DATA / "hillstrom.csv.gz")[::8]
    frame.to_csv(file := tmp_path / "in.csv.gz", index=False)
    command = f"fit {shlex.quote(str(file))} --outcome visit --treatment segment"
    options = "--control 'No E-Mail' --exclude conversion,spend"
    found = summary_of(f"{command} {options}", tmp_path / "out")["average_effects"]
    mean, se = frame.groupby("segment").visit.mean(), frame.groupby("segment").visit.sem()
    expected = {
        arm: (mean[arm] - mean["No E-Mail"], np.hypot(se[arm], se["No E-Mail"]))
        for arm in ("Mens E-Mail", "Womens E-Mail")
    }
    assert agrees(found, "arm", expected)


@needs_data("sipp1991.dta")
def test_the_401k_s_compliers_agree_with_double_ml(tmp_path):
    summary = summary_of(in_the_manual("sipp"), tmp_path)
    assert abs(summary["ate"] - 11_792) < 1604 and summary["notices"] == []
    assert summary["ate"] == pytest.approx(11_400, abs=500)  # as told
    quartiles = {0.25: (1435, 2 * 385), 0.5: (7239, 2 * 776), 0.75: (19_758, 2 * 2865)}
    assert agrees(summary["marginal_quantile_effects"], "q", quartiles)
