"""Other libraries' tables as input, and EconML's tools on a fitted model."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT, confounded, people
from sklearn.linear_model import LinearRegression, LogisticRegression

from gente import AdaptiveGenTE, DoseGenTE, GenTE, InputError, load

DATA = people(80).assign(d=lambda frame: frame.d.map({0: "no", 1: "yes"}))
NAMES = ["age", "income", "region"]


@pytest.fixture(scope="module")
def small():
    return GenTE(n_steps=10).fit(DATA.y, DATA.d, DATA[NAMES])


@pytest.fixture(scope="module")
def trial():
    x, d, z = confounded(500)
    y = x[:, 0] + 2 * d * x[:, 1] + z
    return AdaptiveGenTE().fit(y[:250], d[:250], x[:250]), x, d, y


@pytest.mark.parametrize(
    "convert",
    [
        pa.table,
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).with_columns(pl.col("region").cast(pl.Categorical)),
    ],
)
def test_arrow_and_polars_tables_are_matched_by_name(small, convert):
    table = convert(DATA)
    model = GenTE(n_steps=10).fit(table["y"], table["d"], table.select(NAMES))
    np.testing.assert_array_equal(model.effect(convert(DATA.iloc[:, ::-1])), small.effect(DATA))


def test_one_row_as_a_series(small):
    np.testing.assert_allclose(small.effect(DATA.iloc[7]), small.effect(DATA)[[7]], rtol=1e-5)
    unnamed = GenTE(n_steps=10).fit(DATA.y, DATA.d, DATA[NAMES].to_numpy())
    np.testing.assert_array_equal(unnamed.effect(DATA[NAMES].iloc[7]), small.effect(DATA.iloc[7]))
    single = GenTE(n_steps=10).fit(DATA.y, DATA.d, DATA.age)
    assert single.effect(DATA.age).shape == (80,) and single.effect(DATA.iloc[7]).shape == (1,)


def test_a_plain_experiment_is_the_difference_of_means(tmp_path):
    _, d, z = confounded(300)
    model = AdaptiveGenTE().fit(y := 2 * d + z, d)
    arms = pd.Series(y).groupby(d)
    se = np.hypot(*arms.sem())
    assert model.ate_ == pytest.approx(arms.mean().diff()[1], abs=0.1 * se)
    assert model.ate_se_ == pytest.approx(se, rel=0.05)
    model.save(tmp_path / "model.gente")
    assert load(tmp_path / "model.gente").effect() == pytest.approx([model.ate_], abs=se)


def test_t0_and_t1_name_the_arms(small):
    effect = small.effect(DATA)
    np.testing.assert_array_equal(small.effect(DATA, T0="yes", T1="no"), -effect)
    np.testing.assert_array_equal(small.effect(DATA, T0=0, T1=1), effect)
    np.testing.assert_array_equal(small.effect(DATA, T1=DATA.d), effect * (DATA.d == "yes"))
    for wrong, message in [("maybe", "does not know: 'maybe'"), ([1, 0], "each of 80 rows")]:
        with pytest.raises(InputError, match=message):
            small.effect(DATA, T1=wrong)
    with pytest.raises(InputError, match="X is needed"):
        small.effect()


def test_a_reversed_interval_is_mirrored(trial):
    model, x, *_ = trial
    lower, upper = model.effect_interval(x)
    np.testing.assert_array_equal(model.effect_interval(x, T0=1, T1=0), [-upper, -lower])


def test_econmls_tester_and_scorer(trial):
    from econml.score import RScorer
    from econml.validate import DRTester

    model, x, d, y = trial
    nuisances = LinearRegression(), LogisticRegression()
    tester = DRTester(model_regression=nuisances[0], model_propensity=nuisances[1], cate=model)
    tester.fit_nuisance(x[250:], d[250:], y[250:], x[:250], d[:250], y[:250])
    slope = tester.evaluate_all(x[250:], x[:250], n_bootstrap=50).blp.params
    assert slope == pytest.approx([1], abs=0.25)
    scorer = RScorer(
        model_y=nuisances[0], model_t=nuisances[1], discrete_treatment=True, random_state=0
    )
    assert scorer.fit(y[250:], d[250:], X=x[250:]).score(model) > 0.3


def test_econmls_tree_interpreters(trial):
    from econml.cate_interpreter import SingleTreePolicyInterpreter

    model, x, *_ = trial
    policy = SingleTreePolicyInterpreter(max_depth=1).interpret(model, x)
    assert np.mean(policy.treat(x) == (x[:, 1] > 0)) > 0.9
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    names = {"model": model, "X": x}
    exec(next(code for code in examples if "SingleTreeCateInterpreter" in code), names)
    assert names["tree"].tree_model_.tree_.feature[0] == 1


def test_what_the_manual_says_econml_cannot_do_raises(trial):
    from econml.cate_interpreter import SingleTreeCateInterpreter, SingleTreePolicyInterpreter

    model, x, _, y = trial
    dose = DoseGenTE().fit(y[:100], x[:100, 2], x[:100, :2])
    for interpreter, fitted, rows in [
        (SingleTreeCateInterpreter(include_model_uncertainty=True), model, x),
        (SingleTreePolicyInterpreter(include_model_uncertainty=True), model, x),
        (SingleTreePolicyInterpreter(risk_level=0.05), model, x),
        (SingleTreeCateInterpreter(), dose, x[:, :2]),
    ]:
        with pytest.raises(AttributeError, match="const_marginal"):
            interpreter.interpret(fitted, rows)
