"""Subgroups by name, arms' means, ratios, projections and two doses, against known truths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, InputError, fit_many


def holds(table, truth, within=3.5):
    """Each estimate is within a few of its own standard errors, and those are finite."""
    return bool(np.all(abs(table.estimate - truth) < within * table.se) & table.se.lt(np.inf).all())


def fit(estimator, y, t, x, **design):
    """Unlike an estimator's `fit`, this leaves the quantiles until they are asked for."""
    return fit_many(estimator(n_jobs=1), [(y, t, x, design)])[0]


def covariates(rng, n):
    return pd.DataFrame(
        {
            "age": rng.integers(20, 60, n),
            "sex": rng.choice(["woman", "man"], n),
            "risk": rng.normal(size=n),
            "region": rng.choice(["south", "North", None], n),
        }
    )


@pytest.fixture(scope="module")
def study():
    """The control's mean is 10 + risk, and the effect is 1 + risk, and 2 more for women."""
    rng = np.random.default_rng(0)
    X = covariates(rng, 1500)
    d = rng.binomial(1, expit(0.8 * X.risk))
    y = 10 + X.risk + d * (1 + X.risk + 2 * (X.sex == "woman")) + rng.normal(size=len(X))
    return fit(AdaptiveGenTE, y, np.array(["no", "yes"])[d], X), X, d, y


@pytest.fixture(scope="module")
def three_arms():
    rng = np.random.default_rng(1)
    X = covariates(rng, 900)
    arm = (rng.random(900) + 0.1 * X.risk.to_numpy()).clip(0, 0.99) * 3 // 1
    y = 5 + X.risk + (arm == 1) * 2 + (arm == 2) * 3 * (X.sex == "woman") + rng.normal(size=900)
    return fit(AdaptiveGenTE, y, arm, X)


@pytest.fixture(scope="module")
def instrument():
    """Compliers have the mean 1,000, and the effect 2 + risk. Always-takers have 3 more."""
    rng = np.random.default_rng(2)
    X, z = covariates(rng, 1500), rng.integers(2, size=1500)
    kind = rng.choice(3, 1500, p=[0.6, 0.2, 0.2])
    d = np.choose(kind, [z, 1, 0])
    y = 1000 + 3 * (kind == 1) + d * (2 + X.risk) + rng.normal(size=1500)
    return fit(ComplierGenTE, y.rename("y"), d, X, Z=z)


@pytest.fixture(scope="module")
def dose():
    """The mean at the dose t is 10 + t, and 10 + 2 t for women."""
    rng = np.random.default_rng(3)
    X = covariates(rng, 1200)
    t = 2 + 0.3 * X.risk + rng.normal(size=1200)
    y = 10 + X.risk + t * (1 + (X.sex == "woman")) + rng.normal(size=1200)
    return fit(DoseGenTE, y.rename("y"), t.rename("t"), X)


def test_a_name_gives_what_its_column_gives_even_after_pickling(study):
    model, X, *_ = study
    by_name = pickle.loads(pickle.dumps(model)).average_effect(by="sex")
    pd.testing.assert_frame_equal(by_name, model.average_effect(by=X.sex))
    assert list(by_name.group) == ["man", "woman"] and holds(by_name, [1, 3])
    assert list(model.average_effect(by="Region").group) == ["North", "south", "missing"]
    assert list(model.average_effect(by="predicted").group) == [1, 2, 3, 4, 5]


def test_a_number_is_cut_at_its_quartiles(study):
    model, X, *_ = study
    found, quartile = model.average_effect(by="age"), pd.qcut(X.age, 4, labels=False)
    np.testing.assert_array_equal(found.estimate, model.average_effect(by=quartile).estimate)
    ends = X.age.groupby(quartile).agg(["min", "max"]).to_numpy()
    assert list(found.group) == [f"{low} to {high}" for low, high in ends]


def test_the_test_that_groups_differ(study, three_arms, instrument, dose):
    def p_value(model, by):
        return model.tests(by=by).set_index("hypothesis").p_value["same_for_all_groups"]

    for model, name in [
        (study[0], "sex"),
        (three_arms, "sex"),
        (instrument, "risk"),
        (dose, "sex"),
    ]:
        assert p_value(model, name) < 1e-6
    for model in (study[0], instrument, dose):  # two independent groups make a two-sample z-test
        half = np.arange(model.n_used_) % 2
        groups = model.average_effect(by=half)
        z = groups.estimate.diff()[1] / np.hypot(*groups.se)
        assert p_value(model, half) == pytest.approx(2 * ndtr(-abs(z)), abs=0.03)
    assert p_value(study[0], "predicted") < 1e-6
    assert "same_for_all_groups" not in set(study[0].tests().hypothesis)
    with pytest.warns(DataWarning, match="Fewer than two"):
        assert np.isnan(p_value(study[0], study[2]))


@pytest.mark.parametrize("on", ["all", "treated", "control", "overlap"])
def test_the_arms_means_differ_by_the_effect_and_give_the_ratio(study, on):
    model, X, d, y = study
    means, e = model.average_outcome(on), expit(0.8 * X.risk)
    tilt = {"all": e**0, "treated": d, "control": 1 - d, "overlap": e * (1 - e)}[on]
    arms = np.column_stack([10 + X.risk, 11 + 2 * X.risk + 2 * (X.sex == "woman")])
    truth = np.average(arms, axis=0, weights=tilt)
    assert list(means.arm) == ["no", "yes"] and holds(means, truth)
    control, treated = means.estimate
    assert treated - control == pytest.approx(model.average_effect(on).estimate.item())
    ratio = model.average_effect(on, scale="ratio")
    assert ratio.estimate.item() == pytest.approx(treated / control)
    assert holds(ratio, truth[1] / truth[0])
    if on == "treated":
        assert treated == pytest.approx(y[d == 1].mean())


def test_means_by_group_and_for_several_arms(study, three_arms):
    means = study[0].average_outcome(by="sex")
    assert list(means.group) == ["man", "woman"] * 2 and holds(means, [10, 10, 11, 13])
    means = three_arms.average_outcome()
    assert list(means.arm) == ["0", "1", "2"] and holds(means, [5, 7, 6.5])
    effects = three_arms.average_effect().estimate
    np.testing.assert_allclose(means.estimate[1:] - means.estimate[0], effects)
    assert holds(three_arms.average_effect(T0=1, scale="ratio"), [5 / 7, 6.5 / 7])


def test_the_compliers_means_leave_the_always_takers_out(instrument):
    means = instrument.average_outcome()
    assert holds(means, [1000, 1002]) and (means.upper - means.lower).max() < 1
    assert means.estimate.diff()[1] == pytest.approx(instrument.ate_)
    assert holds(instrument.average_effect(scale="ratio"), 1.002)


def test_the_projection_recovers_a_linear_effect(study, three_arms, instrument, dose):
    found = study[0].best_linear_projection(["risk", "sex", "age"])
    assert list(found.term) == ["intercept", "risk", "sex: woman", "age"]
    assert holds(found, [1, 1, 2, 0]) and list(found.p_value[1:] < 0.001) == [True, True, False]
    assert len(study[0].best_linear_projection()) == 6
    assert holds(three_arms.best_linear_projection("sex"), [2, 0, 0, 3])
    assert holds(instrument.best_linear_projection(["risk", "sex"]), [2, 1, 0])
    assert holds(dose.best_linear_projection(["risk", "sex"]), [1, 0, 1])


def test_the_treated_have_their_own_distribution_effects(study):
    model = study[0]
    rng = np.random.default_rng(0)
    risk, noise = rng.normal(size=(2, 400_000))
    treated = rng.random(len(risk)) < expit(0.8 * risk)
    without = (10 + risk + noise)[treated]
    with_it = without + 1 + risk[treated] + 2 * rng.integers(2, size=treated.sum())
    q = [0.25, 0.5, 0.75]
    found = model.marginal_quantile_effect(q, on="treated")
    assert holds(found, np.quantile(with_it, q) - np.quantile(without, q))
    assert (found.estimate > model.marginal_quantile_effect(q, on="control").estimate).all()
    change = model.distribution_effect(np.mean, on="treated").estimate.item()
    assert change == pytest.approx(model.average_effect("treated").estimate.item(), abs=0.05)
    assert model.robustness_value("treated") > model.robustness_value("control")


def test_two_doses_differ_as_their_means_on_the_curve_do(dose):
    found, curve = dose.average_effect(T0=1, T1=3), dose.dose_response([1, 3]).estimate
    assert found.estimate.item() == pytest.approx(curve[1] - curve[0]) and holds(found, 3)
    assert holds(dose.average_effect(by="sex", T0=1, T1=3), [2, 4])
    assert holds(dose.average_effect(T0=1, T1=3, scale="ratio"), 14.5 / 11.5)
    assert dose.average_effect().estimate.item() == dose.ate_
    with pytest.warns(DataWarning) as caught:
        far = dose.average_effect(T0=1, T1=30).iloc[0]
    assert "outside those that the data support" in str(caught[0].message)
    assert (far.lower, far.upper, far.supported) == (-np.inf, np.inf, False)


def test_a_question_without_meaning_is_refused(study, three_arms, instrument, dose):
    model = study[0]
    for ask, message in [
        (lambda: model.average_effect(by="sexe"), "Did you mean 'sex'"),
        (lambda: model.average_effect(scale="odds"), "scale must be"),
        (lambda: model.average_effect(by="predicted", scale="ratio"), "differences in means only"),
        (lambda: model.average_outcome(by="predicted"), "differences in means only"),
        (lambda: model.best_linear_projection([]), "at least one covariate"),
        (lambda: model.best_linear_projection(["height"]), "no column 'height'"),
        (lambda: model.marginal_quantile_effect(0.5, on="some"), "on must be"),
        (lambda: model.robustness_value("some"), "on must be"),
        (lambda: three_arms.average_outcome("treated"), "different population for each arm"),
        (lambda: instrument.average_outcome("treated"), "'all' for this estimator"),
        (lambda: instrument.distribution_effect(np.std, on="treated"), "'all' for this estimator"),
        (lambda: instrument.tests(by="predicted"), "needs AdaptiveGenTE"),
        (lambda: dose.average_effect(T1=2), "both T0 and T1"),
        (lambda: dose.average_effect(T0=2, T1=2), "must differ"),
        (lambda: dose.average_effect(scale="ratio"), "two doses to compare"),
        (dose.average_outcome, "dose_response"),
    ]:
        with pytest.raises(InputError, match=message):
            ask()


def test_a_projection_on_a_binary_covariate_is_the_gap_between_its_groups(
    study, three_arms, instrument, dose
):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"sex": rng.choice(["man", "woman"], 1200)})
    t = rng.binomial(3, np.where(X.sex == "man", 0.35, 0.65))  # one bent curve, at other doses
    few_doses = DoseGenTE(n_jobs=1).fit(t**2 + rng.normal(size=1200), t, X)
    for model in (study[0], three_arms, instrument, dose, few_doses):
        gap = model.average_effect(by="sex").groupby("arm").estimate.diff().dropna()
        assert holds(model.best_linear_projection("sex")[1::2], gap.to_numpy(), within=0.75)
