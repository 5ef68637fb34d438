"""A covariate that says which rows lack an outcome, and words that stand for such an outcome."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from gente import InputError
from gente._checks.screening import screen
from gente._data import roles
from gente._data.inputs import Inputs
from gente._kinds.arms.fit import ArmsKind

N = 600
rng = np.random.default_rng(0)
AGE, D = rng.normal(size=N), rng.binomial(1, 0.5, N)
LOST = rng.random(N) < expit(2 * AGE - 1)
Y = pd.Series(np.where(LOST, np.nan, AGE + D + rng.normal(size=N)), name="y")


def notices(assume=None, **columns):
    inputs = Inputs(Y, D, pd.DataFrame({"age": AGE, **columns}), assume=assume)
    return " ".join(one.text for one in screen(inputs, ArmsKind()).notices)


@pytest.mark.parametrize(
    "name, values",
    [
        ("completed", np.where(LOST, "No", "Yes")),
        ("dropout_reason", np.where(LOST, rng.choice(["moved", "ill", "other"], N), None)),
        ("week_of_withdrawal", np.where(LOST, rng.uniform(0, 12, N), np.nan)),
        ("weeks_followed", np.where(LOST, rng.integers(1, 12, N), 12)),
    ],
)
def test_a_record_of_drop_out_is_asked_about(name, values):
    with pytest.raises(InputError, match=f"'{name}' says which rows lack.*--exclude"):
        notices(**{name: values})
    assert f"'{name}' says which rows lack" in notices("pre-treatment", **{name: values})


def test_without_a_telling_name_the_column_is_named_and_the_fit_goes_on():
    assert "'site' says which rows lack" in notices(site=np.where(LOST, "north", "south"))


def test_a_covariate_that_only_predicts_drop_out_is_left_alone():
    assert "which rows lack" not in notices(completed_school=AGE < 0)


@pytest.mark.parametrize("code", ["dropped out", "Y=Dropped out"])
def test_a_word_that_is_named_as_missing_gives_the_same_outcome_as_a_blank(tmp_path, code):
    frame = pd.DataFrame({"y": Y.astype(object).fillna("Dropped out"), "d": D, "age": AGE})
    frame.to_csv(file := tmp_path / "trial.csv", index=False)
    with pytest.raises(InputError, match="--missing can name a word"):
        roles.read_training(file, roles.Roles("y", "d"), roles.Format())
    arguments, _ = roles.read_training(file, roles.Roles("y", "d", missing=[code]), roles.Format())
    np.testing.assert_allclose(screen(Inputs(**arguments), ArmsKind()).y, Y)
