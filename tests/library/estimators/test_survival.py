"""Censored times, against Kaplan and Meier's estimator and against closed forms."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from statsmodels.duration.survfunc import SurvfuncRight

from gente import AdaptiveGenTE, ComplierGenTE, DoseGenTE, GenTE, InputError, fit_many, load
from gente._commands.main import main
from gente._estimators.base import fitted
from gente._kinds.survival.input import events_of

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")

N = 1500
rng = np.random.default_rng(0)
X, MANY = rng.normal(size=(N, 2)), rng.normal(size=(100_000, 2))
D = rng.binomial(1, expit(0.6 * X[:, 0]))


def rate(x, d):
    return 0.2 * np.exp(0.8 * x[:, 0] - 0.6 * d)


def rmst(x, d):
    return (1 - np.exp(-5 * rate(x, d))) / rate(x, d)


def survival(times, d):
    return np.exp(-np.outer(times, rate(MANY, d))).mean(1)


def holds(table, truth):
    return bool(((table.lower < truth) & (truth < table.upper)).all())


TIME = rng.exponential(1 / rate(X, D))
END = np.minimum(8, rng.exponential(1 / (0.03 + 0.3 * D * (X[:, 0] > 0))))  # the sick leave early
Y, EVENT = np.minimum(TIME, END), 1 * (TIME <= END)


@pytest.fixture(scope="module")
def model():
    return AdaptiveGenTE().fit(Y, D, X, event=EVENT, horizon=5)


@pytest.mark.parametrize("tied", [False, True])
def test_without_covariates_it_is_kaplan_and_meier(tied):
    y, times = np.ceil(Y) if tied else Y, np.array([1, 2.5, 4, 6])
    (model,) = fit_many(AdaptiveGenTE(), [(y, D, None, {"event": EVENT, "horizon": 5})])
    curves, areas, variances, medians = [], [], [], []
    for arm in (0, 1):
        found = SurvfuncRight(y[arm == D], EVENT[arm == D])
        steps, values = np.append(0, found.surv_times), np.append(1, found.surv_prob)
        place = np.searchsorted(steps, times, side="right") - 1
        curves.append(values[place])
        variances.append(found.surv_prob_se[place - 1] ** 2)
        areas.append(values @ np.diff(np.minimum(steps, 5), append=5))
        medians.append(found.quantile(0.4))
    table = model.survival_effect(times)
    np.testing.assert_allclose(model.average_outcome().estimate, areas, rtol=1e-3)
    np.testing.assert_allclose(table.estimate, curves[1] - curves[0], atol=1e-3)
    np.testing.assert_allclose(table.se, np.sqrt(sum(variances)), rtol=0.02)
    assert model.marginal_quantile_effect(0.4).estimate[0] == pytest.approx(
        np.diff(medians)[0], abs=0.05
    )


def test_censoring_may_depend_on_the_covariates_and_the_arm(model):
    assert holds(model.average_effect(alpha=0.01), np.mean(rmst(MANY, 1) - rmst(MANY, 0)))
    assert holds(
        model.average_outcome(alpha=0.01), np.array([rmst(MANY, d).mean() for d in (0, 1)])
    )
    times, grid = [1, 3, 6], np.linspace(0.1, 6, 60)
    table = model.survival_effect(times, alpha=0.01)
    assert holds(table, survival(times, 1) - survival(times, 0)) and table.supported.all()
    assert (table.band_lower < table.lower).all() and (table.se < 0.04).all()
    quartiles = [np.interp(0.25, 1 - survival(grid, d), grid) for d in (0, 1)]
    assert holds(model.marginal_quantile_effect(0.25, alpha=0.01), quartiles[1] - quartiles[0])
    assert np.sqrt(np.mean((model.effect(X) - rmst(X, 1) + rmst(X, 0)) ** 2)) < 0.3
    rows = np.array([[0.0, 0], [1, 0]])
    np.testing.assert_allclose(
        model.quantiles(rows, 0.5, False)[:, 0], np.log(2) / rate(rows, 0), rtol=0.25
    )


def test_nothing_is_supported_beyond_the_follow_up(model):
    late = model.marginal_quantile_effect([0.3, 0.9])
    assert late.supported.tolist() == [True, False] and np.isnan(late.estimate[1])
    assert model.survival_effect([4, 9]).supported.tolist() == [True, False]
    with pytest.raises(InputError, match="not known beyond the follow-up"):
        model.distribution_effect(np.std)


def test_the_interval_is_not_passed_off_as_bounds_for_the_censoring(model):
    with pytest.raises(InputError, match="no time is missing"):
        model.attrition_bounds()


def test_a_horizon_that_some_rows_never_reach_is_not_supported():
    end = np.where(X[:, 1] > 0.5, 1 + np.arange(N) / N, 8)
    keywords = {"event": end >= TIME, "horizon": 5}
    samples = [(np.minimum(TIME, end), D, np.column_stack([X[:, 0], X[:, 1] > 0.5]), keywords)]
    assert not fit_many(AdaptiveGenTE(), samples)[0].average_effect().supported.item()


@pytest.mark.parametrize("size", [500, 30])
def test_censoring_may_depend_on_the_stratum(size):
    rng, rows = np.random.default_rng(2), np.arange(3000)
    is_frail, d = rows // size % 2 == 0, rows % 2
    time = rng.exponential(1 / np.where(is_frail, np.where(d, 0.3, 1.5), 0.1))
    end = np.minimum(rng.exponential(np.where(is_frail, 1.2, 50)), 3.5)
    design = {"event": time <= end, "horizon": 3, "strata": rows // size}
    (model,) = fit_many(AdaptiveGenTE(), [(np.minimum(time, end), d, None, design)])
    areas = (1 - np.exp(-3 * (rates := np.array([1.5, 0.3, 0.1])))) / rates
    assert holds(model.average_outcome(alpha=0.01), (areas[:2] + areas[2]) / 2)


def test_a_model_holds_no_single_row_s_time():
    time = np.where(np.arange(100) < 8, TIME[:100], 20)
    model = AdaptiveGenTE().fit(time, np.arange(100) % 2, X[:100], event=time < 20, horizon=20)
    stored = fitted(model).time_model.times
    assert len(stored) == 2 and not np.isin(stored, time).any()


def test_a_stored_model_keeps_its_horizon_and_its_answers(model, tmp_path):
    model.save(tmp_path / "small.gente")
    model.save(tmp_path / "whole.gente", rows=True)
    small = load(tmp_path / "small.gente")
    assert small.horizon_ == 5 and "Up to Y = 5" in str(small.summary())
    np.testing.assert_allclose(small.quantiles(X, 0.3), model.quantiles(X, 0.3))
    assert not np.isin(small.quantiles(X, 0.3), Y).any()  # it names no row's own time
    for copy in (load(tmp_path / "whole.gente"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(copy.survival_effect(3), model.survival_effect(3), rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"Y": Y - 0.01}, "is negative"),
        ({"event": EVENT + (X[:, 0] > 1)}, "3 values"),
        ({"event": EVENT + 1}, "in R it is the greater"),
        ({"event": EVENT * D}, "No event was seen where"),
        ({"horizon": 9}, "beyond the follow-up"),
        ({"horizon": 0}, "positive time"),
        ({"event": None}, "--event"),
    ],
)
def test_bad_input_gets_one_clear_error(change, words):
    with pytest.raises(InputError, match=words):
        AdaptiveGenTE().fit(**{"Y": Y, "T": D, "event": EVENT, "horizon": 5} | change)


@pytest.mark.parametrize("kind", [DoseGenTE, ComplierGenTE, GenTE])
def test_the_other_estimators_refuse_censored_times(kind):
    with pytest.raises(InputError, match="Censored times are for AdaptiveGenTE"):
        kind().fit(Y, D, X, event=EVENT)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([1, 0, None], ()),
        ([True, False, None], ()),
        (["Yes", "no", None], ()),
        (["Dead", "alive", None], ()),
        ([2, 1, None], ("2",)),
        ([0, 1, None], (None, True)),
    ],
)
def test_each_way_to_write_an_event(values, options):
    np.testing.assert_array_equal(events_of(pd.Series(values), *options), [1, 0, np.nan])


def test_the_command_with_three_arms_clusters_weights_and_missing_times(tmp_path, capsys):
    frame = pd.DataFrame({"months": Y, "x": X[:, 0], "status": EVENT + 1, "alive": 1 - EVENT})[:600]
    frame = frame.assign(
        arm=np.where(D[:600], np.tile(["a", "b"], 300), "none"), w=1 + X[:600, 1] ** 2
    )
    frame = frame.assign(
        clinic=np.arange(600) // 15, months=frame.months.mask(frame.index % 11 == 0)
    )
    frame.to_csv(tmp_path / "in.csv", index=False)
    options = (
        "--outcome months --treatment arm --event status=2 --cluster clinic --weights w --cost 0.1"
    )
    assert main(["fit", str(tmp_path / "in.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["covariates"] == ["x"] and summary["set_aside"] == {"alive": "the event column"}
    assert f"Over the first {summary['horizon']:g} months" in capsys.readouterr().out
    curves = pd.DataFrame(summary["survival_curves"]).groupby("arm")
    assert (curves.survival.diff().dropna() <= 0).all() and curves.at_risk.first().sum() == 545
