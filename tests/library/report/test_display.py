"""Numbers and figures, as a reader sees them."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gente._base.blocks import cells
from gente._base.display import p_value, percent, short, shown
from gente._base.style import svg
from gente._data.labelled import Labelled
from gente._policy.section import gain_by_budget
from gente._report.readable import _readable
from gente._sections import figures as drawing

INF = np.inf


@pytest.mark.parametrize(
    ("numbers", "estimate", "interval"),
    [
        ((8234.5, 6012.3, 10456.7, 1134.0), "8,200", "6,000 to 10,500"),
        ((7.3512, 7.3508, 7.3516, 0.0002), "7.35120", "7.35080 to 7.35160"),
        ((-1492836252.7, -1.7123e9, -1.2733e9, 1.12e8), "−1,490,000,000", None),
        ((1.2345e20, 1.0e20, 1.469e20, 1.2e19), "1.23e+20", "1.00e+20 to 1.47e+20"),
        ((3.456e-9, 1.1e-9, 5.8e-9, 1.2e-9), "3.5e-09", "1.1e-09 to 5.8e-09"),
        ((-0.0001, -0.5, 0.5, 0.25), "0.00", "−0.50 to 0.50"),
        ((0.5, 0.0004, 0.9996, 0.25), "0.50", "0.0004 to 1.00"),
        ((3.21, -INF, INF, 1.5), "3.2", "unbounded"),
        ((3.21, 1.04, INF, 1.5), "3.2", "1.0 or more"),
        ((0.0, 0.0, 0.0, 0.0), "0", "0 at both ends"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_supports(numbers, estimate, interval):
    text = shown(*numbers)
    assert text.estimate == estimate and interval in (None, text.interval)


def test_rounding_keeps_an_interval_s_meaning_at_any_scale():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        se = 10 ** rng.uniform(-25, 25)
        value = se * rng.normal() * 10 ** rng.uniform(0, 8)
        truth = np.array([value, value - 1.96 * se, value + 1.96 * se])
        text = shown(*truth, se)
        words = [text.estimate, *text.interval.split(" to ")]
        read = np.array([float(word.replace(",", "").replace("−", "-")) for word in words])
        assert read[1] < read[0] < read[2] and max(map(len, words)) <= 20
        assert abs(read - truth).max() <= 0.051 * se
        assert (read[1] > 0, read[2] < 0) == (truth[1] > 0, truth[2] < 0)


def test_shares_p_values_and_plain_numbers_do_not_mislead():
    assert [*map(percent, (0, 0.001, 0.5, 0.999, 1))] == [
        "0%",
        "under 1%",
        "50%",
        "over 99%",
        "100%",
    ]
    assert [*map(p_value, (1e-9, 0.04996, 0.31))] == ["p < 0.001", "p = 0.049", "p = 0.31"]
    assert [*map(short, (0, 100, 1980.4, -0.25, 3e15))] == ["0", "100", "1,980", "−0.25", "3e+15"]


def test_a_label_that_is_a_number_is_not_set_equal_to_its_code():
    column = Labelled(pd.Series([1, 2], name="d"), {"1": "0", "2": "1"})
    assert not re.search(r"\d = \d", column.describe()) and "1 is labelled 0" in column.describe()


TABLE = pd.DataFrame(
    {
        "estimate": [1.0, 2.0, 3.0],
        "lower": [0.5, -INF, 2.0],
        "upper": [1.5, INF, 4.0],
        "supported": True,
        "predicted": 2.0,
        "share": [0.1, 0.5, 0.9],
        "budget": [0.1, 0.5, 0.9],
        "q": [0.1, 0.5, 0.9],
        "band_lower": -INF,
        "band_upper": INF,
    }
)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: drawing.groups(TABLE, "y"),
        lambda: drawing.targeting(TABLE, TABLE, "y"),
        lambda: drawing.marginal_quantile_effects(TABLE, "y"),
        lambda: gain_by_budget(TABLE, TABLE[:1], 0.1, "y"),
    ],
)
def test_an_unbounded_interval_runs_to_the_frame_as_an_arrow(draw):
    (ax,) = draw().axes
    heads = {line.get_marker(): line.get_ydata()[0] for line in ax.lines}
    assert (heads["v"], heads["^"]) == ax.get_ylim()


def test_labels_in_any_script_stay_text_in_a_figure(recwarn):
    names = ["東京", "<b>&$x$", "a\x0bb"]
    figure = svg(drawing.estimates(TABLE, names, "売上", "地域"))
    texts = {one.text for one in ElementTree.fromstring(figure).findall(".//{*}text")}
    assert {"東京", "<b>&$x$", "a b", "売上"} <= texts and not recwarn


def test_a_limit_far_beyond_the_outcome_s_range_is_shown_as_none():
    table = TABLE.assign(lower=[-4e8, 1.0, 2.0], upper=[1.2e10, 5e3, 4.0])
    document = {"tables": {"estimate": table}, "row": table.iloc[0].to_dict(), "count": 3}
    opened = _readable("", document, scale=1, farthest=100)
    texts = [cells(row).interval for row in opened["tables"]["estimate"].itertuples()]
    assert texts == ["unbounded", "1.00 or more", "2.00 to 4.00"]
    assert cells(opened["row"]).interval == "unbounded" and table.lower[0] == -4e8
