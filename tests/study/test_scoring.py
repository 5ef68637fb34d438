"""Scores against values worked out by hand."""

import numpy as np
import pytest

from gente_study.designs.sample import Sample, Units
from gente_study.errors import StudyError
from gente_study.scoring import score

EFFECT = np.array([1.0, 2.5, -0.1, 2.0])
ROWS = Units(np.zeros((4, 1)), np.zeros(4), np.zeros(4), {"effect": EFFECT})
SAMPLE = Sample(ROWS, ROWS, 0, truth={"ate": 1.0, "qte": [0.0, 1.0]})


def test_the_cates_error_and_intervals():
    found = score(
        {"effect": EFFECT + np.array([2, 0, 0, 0]), "lower": np.zeros(4), "upper": np.full(4, 2)},
        SAMPLE,
    )
    expected = {"coverage": 0.5, "width": 2, "interval_score": 2 + 40 * 0.6 / 4, "unbounded": 0}
    assert found == pytest.approx({"mse": 1} | expected)


def test_whatever_else_a_method_returns_is_scored_or_kept():
    answers = {"ate": 1.5, "p_value": 0.01, "same_p_value": 0.05, "leaves": 7}
    answers |= {"qte_lower": [-1, 1.5], "qte_upper": [np.inf, 2], "qte": [1, 1]}
    found = score({name: np.asarray(value) for name, value in answers.items()}, SAMPLE)
    expected = {"ate_mse": 0.25, "ate": 1.5, "rejects": 1, "same_rejects": 0, "leaves": 7}
    expected |= {"qte_mse": 0.5, "qte_coverage": 0.5, "qte_least_coverage": 0, "qte_unbounded": 0.5}
    assert {name: found[name] for name in expected} == expected


def test_a_missing_value_is_never_counted_as_a_result():
    assert score({"effect": EFFECT * np.inf}, SAMPLE) == {"failure": "non-finite estimate"}
    found = score({"lower": EFFECT * np.nan, "upper": EFFECT, "p_value": np.array(np.nan)}, SAMPLE)
    assert np.isnan([found["coverage"], found["rejects"]]).all()


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"effects": EFFECT}, "returned effects, but the design's truths are effect, ate, qte"),
        ({"lower": EFFECT[:, None], "upper": EFFECT}, r"`lower` has shape \(4, 1\)"),
    ],
)
def test_an_answer_that_fits_no_truth_is_refused(answers, message):
    with pytest.raises(StudyError, match=message):
        score(answers, SAMPLE)


def test_quantiles_in_a_rows_own_arm_are_scored_by_their_loss_and_their_calibration():
    y, q = np.tile(np.arange(100.0), 12), np.array([0.1, 0.5, 0.9])
    rows = Units(np.zeros((1200, 1)), np.zeros(1200), y)
    sample, right = Sample(rows, rows, 0, {"quantiles": q}), np.tile(100 * q, (1200, 1))
    found = score({"own_quantiles": right}, sample)
    assert found == pytest.approx({"pinball": np.mean(50 * q * (1 - q)), "miscalibration": 0})
    right[-400:] += 20  # in this third, 70% lie below the median and 30% below the first decile
    found = score({"own_quantiles": right}, sample)
    assert found["miscalibration"] == pytest.approx(0.2 - 2 * 0.3 / 20)
