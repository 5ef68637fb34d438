"""Notices come in the order of their consequence, and one fault gets one notice."""

import numpy as np
import pandas as pd
import pytest
from helpers import people

from gente import AdaptiveGenTE, fit_many
from gente._checks.screening import screen
from gente._data.inputs import Inputs
from gente._kinds.arms.fit import ArmsKind

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")


def notices(frame):
    found = screen(Inputs(frame.y, frame.d, frame.drop(columns=["y", "d"])), ArmsKind())
    return [notice.text for notice in found.notices]


def fitted(frame, **design):
    sample = frame.y, frame.d, frame.drop(columns=["y", "d"]), design
    return fit_many(AdaptiveGenTE(n_jobs=1), [sample])[0]


def job_seekers(n, seed):
    """Many earn nothing in any year, and so share all their values with somebody else."""
    rng = np.random.default_rng(seed)
    idle = rng.random(n) < 0.6
    earnings = {
        name: rng.lognormal(8, 1, n).round(2) * ~(idle & (rng.random(n) < share))
        for name, share in {"first": 0.95, "second": 0.9, "y": 0.6}.items()
    }
    age, school = (17 + rng.gamma(1.5, 5, n)).astype(int), rng.normal(10.5, 2, n).round()
    return pd.DataFrame({"age": age, "school": school, "d": rng.random(n) < 0.4} | earnings)


@pytest.mark.parametrize("n", [445, 4000])
def test_people_with_no_earnings_are_no_duplicates_but_copied_rows_are(n):
    for seed in range(3):
        frame = job_seekers(n, seed)
        assert frame.duplicated().mean() > 0.02
        assert not any("repeat" in notice for notice in notices(frame))
        assert "repeat an earlier row" in notices(pd.concat([frame, frame[: n // 5]]))[0]


def test_without_any_overlap_the_notice_leads_and_no_effect_is_shown(tmp_path):
    frame = people().assign(constant=1, d=lambda f: 1 * (f.age > 40))
    model = fitted(frame, assume="pre-treatment")
    (notice,) = model.notices_
    text = str(model.summary(by="region"))
    assert "cannot measure" in text and "Do not rely" in text and "95%" not in text
    model.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "follows almost" in notice and page.index("follows almost") < page.index("set aside")
    assert "Who is affected most" not in page


@pytest.mark.parametrize(
    ("design", "cause"),
    [({"sample_weight": [1000] + [1] * 299}, "sampling weight"), ({}, "is lopsided")],
)
def test_the_cause_of_an_odd_interval_stands_beside_it_and_nowhere_else(design, cause):
    """Without the weight, the controls are few and have no event."""
    rows = np.arange(300)
    frame = pd.DataFrame({"d": rows % 10 > 0, "y": np.sin(rows) if design else rows % 30 == 1})
    text = str(fitted(frame, **design).summary())
    assert text.count(cause) == 1 and text.index(cause) < text.index("How far to trust it")


@pytest.mark.parametrize(
    "treatment",
    [
        lambda f: f.d * (f.region != "north"),
        lambda f: 1 * (f.age + np.random.default_rng(0).normal(0, 3, len(f)) > 40),
        lambda f: (f.index % 3).where(f.region != "north", 2),
    ],
)
def test_a_lack_of_overlap_gets_one_notice(treatment):
    (notice,) = fitted(people().assign(d=treatment)).notices_
    assert "extrapolated" in notice or "not measured" in notice
