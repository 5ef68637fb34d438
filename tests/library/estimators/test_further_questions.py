"""Who gains, quantiles by subgroup, a yardstick for confounding, and an instrumented quantity."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.stats.multitest import multipletests

from gente import AdaptiveGenTE, ComplierGenTE, InputError, fit_many, load
from gente._commands.main import main

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")

N = 1500
rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=N), "b": rng.binomial(1, 0.5, N), "c": rng.normal(size=N)})
D, NOISE = rng.binomial(1, expit(0.7 * X.c)), rng.normal(size=N)
Y = 3 * X.a + 0.5 * X.c + D + NOISE * (1 + D * X.b)


@pytest.fixture(scope="module")
def model():
    return AdaptiveGenTE().fit(Y, D, X)


def test_the_bounds_on_the_share_who_gain_are_makarovs(model):
    t = np.linspace(-8, 8, 2001)
    gaps = [ndtr(t) - ndtr((t - 1) / spread) for spread in (1, 2)]
    lower, upper = np.mean([one.max() for one in gaps]), 1 + np.mean([one.min() for one in gaps])
    found = model.benefit_bounds().iloc[0]
    assert lower - 0.12 < found.lower < lower and upper <= found.upper
    assert AdaptiveGenTE().fit(Y, D).benefit_bounds().lower[0] < found.lower - 0.1
    assert model.benefit_bounds(6).upper[0] < 0.2


def test_a_yes_or_no_outcome_has_frechets_bounds():
    y = 1 * (NOISE + D > 0.8)
    found = fit_many(AdaptiveGenTE(), [(y, D, None)])[0].benefit_bounds(alpha=0.9999).iloc[0]
    without, with_it = (y[arm == D].mean() for arm in (0, 1))
    expected = with_it - without, min(with_it, 1 - without)
    np.testing.assert_allclose([found.lower, found.upper], expected, atol=0.005)


def test_each_subgroup_has_its_own_quantile_effects():
    y = D + NOISE * (1 + D * X.b)
    table = AdaptiveGenTE().fit(y, D, X).marginal_quantile_effect([0.1, 0.9], 0.01, by="b")
    truth = 1 + np.array([0, 0, -1.2816, 1.2816])
    assert table.group.tolist() == [0, 0, 1, 1] and (table.se < 0.35).all()
    assert ((table.lower < truth) & (truth < table.upper)).all()


def test_quantile_effects_take_credit_for_strata():
    block, d = np.arange(800) // 80, np.arange(800) % 2
    y, q = 0.8 * block + d + NOISE[:800], [0.25, 0.5, 0.75]
    blocked, plain = (
        AdaptiveGenTE().fit(y, d, strata=one).marginal_quantile_effect(q) for one in (block, None)
    )
    assert blocked.se.mean() < 0.75 * plain.se.mean()  # the blocks hold over half the variance
    assert ((blocked.band_lower < 1) & (blocked.band_upper > 1)).all()


def test_a_benchmark_has_the_strength_of_its_covariate(model):
    """Leaving c out would bias the effect, and a confounder as strong could do as much."""
    found = model.robustness_value(benchmark="c").iloc[0]
    omitted = 0.5 * (X.c[D == 1].mean() - X.c[D == 0].mean())
    assert found.bias == pytest.approx(omitted, rel=0.3)
    assert found.estimate == pytest.approx(model.ate_ - found.bias)
    assert found.robustness_value == model.robustness_value()


def test_a_quantity_with_an_instrument_is_two_stage_least_squares(tmp_path):
    years = np.round(12 + 1.5 * D + X.c + NOISE)
    y = 0.1 * years + 0.3 * X.c + 0.3 * NOISE
    model = ComplierGenTE().fit(y, years, X, Z=D)
    linear = np.column_stack([np.ones(N), X])
    peer = IV2SLS(y.to_numpy(), np.c_[years, linear], np.c_[D, linear]).fit()
    assert model.ate_ == pytest.approx(peer.params[0], abs=0.5 * peer.bse[0])
    assert model.ate_se_ == pytest.approx(peer.bse[0], rel=0.2)
    assert model.complier_share().estimate[0] == pytest.approx(1.5, abs=0.2)
    assert "one more unit of" in str(model.export(tmp_path, X))
    np.testing.assert_allclose(load(tmp_path / "model.gente").effect(X), model.effect(X), rtol=1e-5)
    with pytest.raises(InputError, match="no arms whose means or quantiles"):
        model.marginal_quantile_effect(0.5)


def command(tmp_path, frame, options):
    frame.to_csv(tmp_path / "in.csv", index=False)
    assert (
        main(["fit", str(tmp_path / "in.csv"), *options.split(), "--out", str(tmp_path / "out")])
        == 0
    )
    return json.loads((tmp_path / "out" / "summary.json").read_text())


def test_several_outcomes_get_a_folder_each_and_adjusted_p_values(tmp_path, capsys):
    frame = pd.DataFrame({"d": D, "up": 1 * (NOISE + D > 0), "../<b>": 1 * (X.a > 0)})[:400]
    rows = command(tmp_path, frame, "--outcome up,../<b> --treatment d --scale ratio")["outcomes"]
    table = pd.DataFrame(rows)
    np.testing.assert_allclose(
        table.adjusted_p_value, multipletests(table.p_value, method="holm")[1]
    )
    assert "the data show an effect on up." in capsys.readouterr().out
    assert "<b></td>" not in (tmp_path / "out" / "report.html").read_text()
    own = [
        json.loads((tmp_path / "out" / one / "summary.json").read_text()) for one in table.folder
    ]
    assert [one["covariates"] for one in own] == [[], []]
    assert len(list(tmp_path.iterdir())) == 2  # no folder lies outside --out
    shares = frame.groupby("d").up.mean()
    assert own[0]["ratios"][0]["estimate"] == pytest.approx(shares[1] / shares[0], rel=1e-3)


@pytest.mark.parametrize(("option", "step"), [("", (0, 10)), ("--doses 5,20", (5, 20))])
def test_the_two_doses_are_supported_or_chosen(tmp_path, option, step):
    smoked = np.repeat([0, 5, 10, 20, 50], [340, 15, 30, 14, 1])
    frame = pd.DataFrame({"t": smoked, "y": 1 * (NOISE[:400] > 0.03 * smoked)})
    summary = command(tmp_path, frame, f"--outcome y --treatment t --dose {option}")
    assert (summary["from_dose"], summary["to_dose"]) == step
    assert summary["headline"][0]["supported"]
