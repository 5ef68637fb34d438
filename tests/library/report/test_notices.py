"""Notices come in the order of their consequence, and one fault gets one notice."""

import numpy as np
import pandas as pd
import pytest
from helpers import people

from gente import AdaptiveGenTE
from gente._analysis.notices.screening import screen
from gente._data.training import Inputs, check_training

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")


def notices(frame):
    return screen(check_training(Inputs(frame.y, frame.d, frame.drop(columns=["y", "d"])))).notices


def fitted(frame):
    return AdaptiveGenTE(n_jobs=1).fit(frame.y, frame.d, frame.drop(columns=["y", "d"]))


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
        assert "repeat an earlier row exactly" in notices(pd.concat([frame, frame[: n // 5]]))[0]


def test_the_notice_that_voids_the_analysis_leads_and_no_effect_is_claimed(tmp_path):
    frame = people().assign(constant=1, later=lambda f: 2 * f.y + f.age)
    frame.loc[0, "region"] = "north."
    model = fitted(frame)
    assert "follows almost exactly" in model.notices_[0] and "'north.'" in model.notices_[-1]
    text = str(model.summary())
    assert "cannot measure" in text and "Do not rely" in text and "raises" not in text
    model.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.index("follows almost") < page.index("punctuation") < page.index("set aside")
    assert "Who is affected most" not in page


@pytest.mark.parametrize(
    "treatment",
    [
        lambda f: f.d * (f.region != "north"),
        lambda f: 1 * (f.age > 40),
        lambda f: 1 * (f.age + np.random.default_rng(0).normal(0, 3, len(f)) > 40),
        lambda f: (f.index % 3).where(f.region != "north", 2),
    ],
)
def test_a_lack_of_overlap_gets_one_notice(treatment):
    (notice,) = fitted(people().assign(d=treatment)).notices_
    assert "extrapolated" in notice or "not measured" in notice
