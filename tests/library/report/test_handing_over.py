"""`summary`, `report` and a notebook, and the flags that ask the command the same questions."""

import contextlib
import gzip
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, people

from gente import AdaptiveGenTE, DoseGenTE, InputError, load
from gente._commands.main import main

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")

COVARIATES = ["age", "income", "region", "constant"]
ASKED = "--by=region,age --on=treated --cost=4 --budget=30% --depth=2"


def command(file, out, options):
    return main(
        ["fit", str(file), "--outcome=y", "--treatment=d", f"--out={out}", *options.split()]
    )


@pytest.fixture(scope="module")
def frame():
    """The treated are older, so their effect is larger than everyone's."""
    frame, rng = people(600).assign(constant=1), np.random.default_rng(1)
    effect = 2 + frame.age / 20 + (frame.region == "north")
    d = 1 * (rng.random(600) < (frame.age - 10) / 60)
    frame = frame.assign(y=(frame.y + (d - frame.d) * effect).round(4), d=d, truth=effect)
    frame.loc[4, "y"] = frame.loc[9, "income"] = np.nan
    return frame


@pytest.fixture(scope="module")
def file(frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("handing_over") / "in.csv"
    frame.drop(columns="truth").to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def printed(file):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert command(file, file.parent, ASKED) == 0
    return out.getvalue()


@pytest.fixture(scope="module")
def model(frame):
    return AdaptiveGenTE(n_jobs=1).fit(frame.y, frame.d, frame[COVARIATES])


def asked_of(model):
    policy = model.policy(cost=4, budget=0.3, depth=2)
    return {"by": ["region", "age"], "on": "treated", "policy": policy}


def test_python_gives_the_command_s_words_and_page(model, printed, file, tmp_path):
    model.save(tmp_path / "model.gente", rows=True)
    own = (file.parent / "report.html").read_text().replace("From in.csv. ", "")
    for one in (model, pickle.loads(pickle.dumps(model)), load(tmp_path / "model.gente")):
        asked = asked_of(one)
        assert printed.startswith(f"{one.summary(**asked)}\n\nOpen ")
    one.report(tmp_path / "page.html", **asked)  # the loaded model has come the longest way
    page = (tmp_path / "page.html").read_text()
    assert page.partition("For the analyst")[0] == own.partition("For the analyst")[0]


def test_the_flags_answer_their_questions(frame, printed, file):
    summary = json.loads((file.parent / "summary.json").read_text())
    (headline,), treated = summary["headline"], frame[frame.d == 1]
    assert "(ATT)" in printed and "(ATE)" not in printed and summary["estimand"] == "ATT"
    assert headline["estimate"] == pytest.approx(treated.truth.mean(), abs=0.08)
    assert summary["ate"] == pytest.approx(frame.truth.mean(), abs=0.08)
    regions = pd.DataFrame(summary["subgroups"]["region"]).set_index("group").estimate
    assert (regions - treated.groupby("region").truth.mean()).abs().max() < 0.15
    assert (
        summary["same_for_all_groups"]["region"] < 0.001 and len(summary["subgroups"]["age"]) == 4
    )

    chosen = pd.read_csv(file.parent / "effects.csv").recommended
    gain, best = (chosen * (frame.truth - 4)).mean(), (frame.truth - 4).nlargest(180).sum() / 600
    assert chosen.mean() <= 0.305 and gain > 0.85 * best
    assert summary["policy"]["value"][0]["estimate"] == pytest.approx(gain, abs=0.06)
    assert all(sentence in printed for sentence in summary["policy"]["rule"])
    assert "What another budget would gain" in printed


def test_the_saved_model_keeps_the_rule_and_still_displays(printed, file):
    saved, new = file.parent / "model.gente", file.parent / "new.csv"
    assert main(["predict", str(saved), str(file), f"--out={new}"]) == 0
    assert pd.read_csv(new).recommended.equals(pd.read_csv(file.parent / "effects.csv").recommended)
    model = load(saved)
    text = model._repr_mimebundle_()["text/plain"]
    assert "(ATE)" in text and "without its rows" in text and "If " in text
    with pytest.raises(InputError, match="training rows"):
        model.report(file.parent / "never.html")


def test_a_notebook_shows_a_fitted_model_s_summary_and_an_unfitted_one_s_parameters(frame):
    assert "AdaptiveGenTE" in AdaptiveGenTE()._repr_mimebundle_()["text/html"]
    assert "AdaptiveGenTE" in AdaptiveGenTE()._repr_html_()
    y = frame.y.rename("<script>")
    html = AdaptiveGenTE(n_jobs=1).fit(y, frame.d)._repr_html_()
    assert "raises &lt;script&gt;" in html and "<script>" not in html


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.pickle.gz")), ids=lambda path: path.name)
def test_the_models_of_earlier_releases_display(path):
    model = pickle.loads(gzip.decompress(path.read_bytes()))
    expected = "How far to trust it" if hasattr(model, "ate_") else "GenTE"
    assert expected in model._repr_mimebundle_()["text/html"]


def test_a_dose_is_led_by_a_contrast_when_its_slope_has_the_other_sign(tmp_path):
    rng = np.random.default_rng(0)
    dose = pd.Series(rng.gamma(2.2, 40, 800).clip(2), name="kg")
    model = DoseGenTE(n_jobs=1).fit(900 * np.log(dose) - 14 * dose + rng.normal(0, 100, 800), dose)
    text = str(model.summary())
    low, high, found = re.search(r"kg from (\d+) to (\d+) lowers.* is (\S+) \(", text).groups()
    truth = np.diff([900 * np.log(int(one)) - 14 * int(one) for one in (low, high)])
    assert model.ate_ > 0 and float(found) == pytest.approx(truth[0], abs=40)
    peak = re.search(r"first rises and then falls.* highest near (\d+)", text)[1]
    assert float(peak) == pytest.approx(900 / 14, abs=15)
    model.report(tmp_path / "page.html")
    assert "how its sign can differ" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--by=height", "'height'"),
        ("--by=y", "is the outcome"),
        ("--by=age --exclude=age", "--exclude"),
        ("--by=age --covariates=region", "--covariates"),
        ("--by=constant", "set aside"),
        ("--by=,", "no column"),
        ("--on=treated --dose", "--on does not apply"),
        ("--on=treated --instrument=region", "--on does not apply"),
        ("--budget=30", "--budget must be a share"),
        ("--budget=many", "--budget must be"),
        ("--cost=nan", "--cost must be"),
        ("--cost=1,500", "ambiguous"),
        ("--depth=9", "--depth must be"),
        ("--cost=1 --dose", "--dose does not"),
        ("--depth=2 --estimator=paper", "paper does not"),
    ],
)
def test_a_wrong_use_is_refused_before_the_fit(file, tmp_path, capsys, monkeypatch, options, words):
    monkeypatch.delattr("gente._estimators.crossfitted.fit_samples")
    assert command(file, tmp_path / "out", options) == 2
    (error,) = re.findall("Error: .*", capsys.readouterr().err)
    assert words in error and not (tmp_path / "out").exists()


@pytest.mark.parametrize("asked", [{"on": "some"}, {"by": "height"}, {"by": [1]}, {"policy": 1}])
def test_a_wrong_argument_is_refused(model, asked):
    with pytest.raises(InputError):
        model.summary(**asked)
