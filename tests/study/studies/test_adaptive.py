"""AdaptiveGenTE's targets, held against the committed records."""

import pytest
from helpers import REFERENCE
from scipy import stats

from gente_study.exhibits.run import Run
from gente_study.studies import adaptive, datasets, inference, regimes


@pytest.fixture(scope="module")
def run():
    return Run(REFERENCE)


def test_it_beats_the_best_published_error_in_every_main_cell(run):
    ratios = adaptive.main_ratios(adaptive.comparison(run))
    assert (ratios < 1).sum() == 36
    assert stats.gmean(ratios) <= 0.30


def test_it_withstands_many_covariates_and_every_error_distribution(run):
    cells = adaptive.comparison(run)
    assert (adaptive.in_study(run, cells, "assignment").adaptive <= 2.0).sum() == 4
    assert adaptive.in_study(run, cells, "snr").set_index("noise").adaptive["snr_0.1"] <= 5.5
    assert (adaptive.in_study(run, cells, "error_laws").ratio < 1).sum() == 36


def test_its_errors_on_real_covariates(run):
    means = (
        datasets.adaptive_datasets(run).data.groupby(["dataset", "method"]).rmse.mean(skipna=False)
    )
    assert means["ihdp", "adaptive"] <= 0.70
    assert means["acic", "adaptive"] <= 0.65 * means["acic", "grf"]


def test_its_quantile_effects_have_half_of_gentes_error(run):
    errors = regimes.adaptive_regimes(run).data.groupby(["method", "regime"])
    means = errors[["mse_profiles", "mse_new_rows"]].mean(skipna=False)
    assert (means.loc["adaptive"] <= 0.5 * means.loc["gente"]).sum().tolist() == [3, 3]


@pytest.mark.parametrize(
    ("check", "cells", "least", "most"),
    [
        ("Coverage of the CATE intervals", 4, 0.90, 1.0),
        ("Coverage of the ATE interval", 2, 0.92, 0.98),
        ("Type I error of the test of no effect", 1, 0.02, 0.08),
        ("Power of the test of no effect", 1, 0.80, 1.0),
    ],
)
def test_its_inference(run, check, cells, least, most):
    found = inference.inference(run)
    own = found[(found.check == check) & found.method.str.startswith("adaptive")]
    assert own.share.between(least, most).sum() == cells
