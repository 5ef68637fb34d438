"""The check of the studies that are not made of cells."""

import numpy as np
import pandas as pd
import pytest

from gente_study.errors import StudyError
from gente_study.exhibits.verdict.refits import compare
from gente_study.jobs import check_plan, tasks
from gente_study.jobs.config import resolve

STORED = pd.DataFrame(
    {
        "law": "spread",
        "seed": np.repeat([1, 2, 3], 3),
        "measure": ["quantile", "quantile", "band"] * 3,
        "q": [0.1, 0.9, np.nan] * 3,
        "hit": 1.0,
        "estimate": [0.0, 2.0, np.nan] * 3,
        "width": [np.inf, 0.5, np.nan] * 3,
    }
)
FRESH = STORED[STORED.seed < 3]


@pytest.mark.parametrize(
    ("fresh", "held"),
    [
        (FRESH, True),
        (FRESH.assign(estimate=FRESH.estimate * 1.1, width=FRESH.width * 0.9), True),
        (FRESH.assign(estimate=FRESH.estimate * 1.5, width=FRESH.width * 2), False),
        (FRESH.assign(hit=[1, 1, 0, 1, 1, 0]), False),
        (FRESH.assign(seed=FRESH.seed + 10), False),
        (FRESH.assign(width=np.nan), False),
    ],
    ids=["same", "rounding", "sizes", "rates", "other seeds", "failed"],
)
def test_a_refit_must_match_the_stored_rows(fresh, held):
    assert compare(fresh, STORED)[0] is held


def test_an_error_named_in_a_column_is_compared_by_its_ratio():
    stored = pd.DataFrame({"seed": 1, "measure": ["rows", "mse"], "value": [0.95, 0.01]})
    assert compare(stored.assign(value=[0.9, 0.011]), stored)[0]
    assert not compare(stored.assign(value=[0.95, 0.02]), stored)[0]


def test_the_check_samples_each_study_that_the_reference_holds(tmp_path):
    config = resolve({"reference_dir": str(tmp_path), "grf": {"backend": "econml"}})
    every, (absent, *held) = tasks.products(config), config["check"]["tasks"]
    (tmp_path / "products").mkdir()
    for name in held:
        (tmp_path / "products" / f"{name}.csv.gz").touch()
    assert [*dict.fromkeys(f.split("/")[-2] for f in check_plan.task_files(config, every))] == held
    assert check_plan.absent_products(config) == [absent]
    config["check"]["tasks"]["treatments"] = ["three_arm_0"]
    with pytest.raises(StudyError, match="Did you mean 'three_arms_0'"):
        check_plan.task_files(config, every)
