"""Treatment rules as a user asks for them, and the files that keep a rule or the training rows."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, people
from scipy.stats import norm

from gente import AdaptiveGenTE, InputError, load
from gente._commands.main import main
from gente._data.arms import find_arms
from gente._data.columns import Categorical, Numeric, Time
from gente._data.encoder import Encoder
from gente._estimators.base import fitted
from gente._policy.rules import Branch, Leaf, Rule, Split
from gente._policy.sentences import rule_sentences
from gente._policy.terms import Terms
from gente._storage.rows import read_index, write_index

COVARIATES = ["age", "income", "region"]
STORED = FIXTURES / "policy" / "rows_and_policy-v4.gente"


def effect(frame):
    return np.where((frame.age >= 40) & (frame.region == "north"), 3.0, 0.0)


@pytest.fixture(scope="module")
def frame():
    rows = people(1200).set_axis([f"person {i}" for i in range(1200)])
    return rows.assign(y=rows.d * effect(rows) + np.random.default_rng(1).normal(size=1200))


@pytest.fixture(scope="module")
def model(frame):
    return AdaptiveGenTE(n_jobs=1).fit(frame.y, frame.d, frame[COVARIATES])


def test_a_tree_is_the_true_rule_in_the_users_words(model, frame):
    policy = model.policy(cost=1, depth=2)
    np.testing.assert_array_equal(policy.assign(frame), effect(frame) > 0)
    (treat,) = [line for line in str(policy).splitlines() if line.endswith(", treat.")]
    assert sorted(treat[3:-8].split(" and ")) == ["age is above 39", 'region is "north"']


@pytest.mark.parametrize("depth", [None, 2])
def test_the_value_and_the_quantile_effects_cover_the_truth(model, frame, depth):
    """The truth is that for people like these, so that only the outcomes' noise is in the error."""
    policy, new = model.policy(cost=1, depth=depth), pd.concat([frame] * 20)
    treated, net = policy.assign(new), effect(new) - 1
    gain, table = np.mean(treated * net), policy.value()
    truth = [gain, gain - net.mean(), gain - treated.mean() * net.mean()]
    assert table.against.tolist() == ["nobody", "everybody", "random"]
    assert (table.lower < truth).all() and (truth < table.upper).all() and (table.se < 0.08).all()

    outcome = np.random.default_rng(0).normal(size=len(new)) + treated * effect(new)
    table = policy.quantile_effect([0.1, 0.9])
    truth = np.quantile(outcome, table.q) - norm.ppf(table.q)
    assert (table.lower < truth).all() and (truth < table.upper).all() and table.lower[1] > 0.8


def test_without_a_tree_the_rule_follows_the_predicted_effects(model, frame):
    predicted = model.effect(frame)
    np.testing.assert_array_equal(model.policy(cost=1).assign(frame), predicted > 1)
    lowering = model.policy(cost=-1, lower_is_better=True)
    np.testing.assert_array_equal(lowering.assign(frame), predicted < 1)
    assert "on y is below 1" in str(lowering)
    treated = model.policy(budget=0.1).assign(frame) == 1
    assert 0.098 <= treated.mean() <= 0.1 and predicted[treated].min() >= predicted[~treated].max()


@pytest.mark.parametrize("depth", [None, 1])
def test_a_rule_that_treats_nobody_or_everybody_gains_nothing_or_the_ate(model, depth):
    nobody, everybody = (model.policy(cost, depth=depth) for cost in (50, -50))
    np.testing.assert_allclose(nobody.value().estimate, [0, 50 - model.ate_, 0], atol=0.003)
    np.testing.assert_allclose(everybody.value().estimate, [50 + model.ate_, 0, 0], atol=0.003)
    np.testing.assert_allclose(everybody.value().se, [model.ate_se_, 0, 0], rtol=0.01)
    assert not nobody.quantile_effect([0.5])[["estimate", "lower", "upper"]].any(axis=None)
    for_all = everybody.quantile_effect([0.5]), model.marginal_quantile_effect([0.5])
    np.testing.assert_allclose(*(one[["estimate", "lower", "upper"]] for one in for_all), atol=0.02)


def test_a_budget_holds_without_covariates_and_with_several_arms(tmp_path):
    T = np.resize(["none", "call", "letter"], 300)
    Y = 2.0 * (T == "letter") + np.random.default_rng(0).normal(size=300)
    model = AdaptiveGenTE(n_jobs=1).fit(Y, T)
    for depth in (None, 2):
        policy = model.policy(budget=0.3, depth=depth)
        found = pd.Series(policy.assign(np.empty((1000, 0)))).value_counts().to_dict()
        assert found == {"none": 700, "letter": 300} and "30%" in str(policy)
        table = policy.value()
        assert table.arm[:3].tolist() == ["none", "call", "letter"]
        assert table.lower[0] < 0.6 < table.upper[0] and table.lower[3] <= 0 <= table.upper[3]


@pytest.mark.parametrize(
    ("levels", "dtype"),
    [
        ([0, 1], None),
        ([0.0, 1.0], None),
        ([False, True], None),
        (["0", "1"], None),
        (["No ", "yes"], "category"),
        ([0, 1], "Int64"),
        ([0, 2, 10], "category"),
    ],
)
def test_levels_keep_the_type_that_they_were_written_in(levels, dtype):
    written = find_arms(pd.Series(levels[::-1], dtype=dtype), None, None, several=True).written
    assert [(type(one), one) for one in written] == [(type(one), one) for one in levels]


@pytest.mark.parametrize(
    "terms",
    [
        *({"cost": bad} for bad in (np.nan, "1", [1, 2], None)),
        *({"budget": bad} for bad in (-0.1, 20, np.nan, True)),
        *({"depth": bad} for bad in (0, 1.5, 6, True)),
        {"lower_is_better": "no"},
    ],
    ids=str,
)
def test_bad_terms_are_refused_by_name(model, terms):
    with pytest.raises(InputError, match=f"^{next(iter(terms))} must be"):
        model.policy(**terms)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("dose-v4", "a dose"), ("instrument-v3", "compliers"), ("paper-v3", "GenTE")],
)
def test_other_estimators_say_why_they_give_no_rule(name, cause):
    with pytest.raises(InputError, match=cause):
        load(FIXTURES / f"{name}.gente").policy()


def test_sentences_merge_conditions_and_name_missing_values_dates_and_labels(model):
    columns = [
        Numeric("income", 0, True, (0, 9e4)),
        Time("joined", 0, False, (18_000, 20_000), None),
        Categorical("size", ["1", "2", ""], ["small", "large", "missing"], [0.4, 0.4, 0.2]),
        Numeric("member", 0, False, (0, 1)),
    ]
    fit = replace(fitted(model), encoder=Encoder([], True, columns, {}))
    tree = Branch(
        Split(0, 25_000, missing_left=True),
        Branch(Split(0), Branch(Split(3, 0, values=(0, 1)), Leaf(0), Leaf(1)), Leaf(1, 0.25)),
        Branch(
            Split(0, 60_000),
            Branch(Split(1, 19_000), Leaf(1), Leaf(0)),
            Branch(Split(2, categories=(1, 2)), Leaf(1), Leaf(0)),
        ),
    )
    middle = "If income is above 25,000 but at most 60,000"
    assert rule_sentences(Rule(Terms(), tree), fit) == [
        "If income is at most 25,000 and member is 0, do not treat.",
        "If income is at most 25,000 and member is 1, treat.",
        "If income is missing, treat 25%, chosen by lottery.",
        f"{middle} and joined is no later than 2022-01-08, treat.",
        f"{middle} and joined is after 2022-01-08, do not treat.",
        'If income is above 60,000, and size is "large" or missing, treat.',
        'If income is above 60,000 and size is "small", do not treat.',
    ]


@pytest.mark.parametrize(
    ("chosen", "others"),
    [((0,), 'not "a"'), ((0, 1), 'neither "a" nor "b"'), ((0, 1, 2), 'none of "a", "b" or "c"')],
)
def test_a_sentence_lists_the_shorter_side_of_many_categories(model, chosen, others):
    column = Categorical("city", list("abcdefgh"), list("abcdefgh"), [1 / 8] * 8)
    fit = replace(fitted(model), encoder=Encoder([], True, [column], {}))
    tree = Branch(Split(0, categories=chosen), Leaf(0), Leaf(1))
    assert rule_sentences(Rule(Terms(), tree), fit)[1] == f"If city is {others}, treat."


def test_by_default_a_file_keeps_neither_rows_nor_a_rule(model, frame, tmp_path):
    model.policy(depth=1)
    model.save(path := tmp_path / "model.gente")
    loaded = load(path)
    assert fitted(loaded).rows is None and not hasattr(loaded, "policy_")
    np.testing.assert_array_equal(loaded.policy(1).assign(frame), model.policy(1).assign(frame))
    for needs_rows in (loaded.policy(1).value, lambda: loaded.policy(budget=0.5)):
        with pytest.raises(InputError, match="rows=True"):
            needs_rows()
    with pytest.raises(InputError, match="no training rows"):
        loaded.save(path, rows=True)


@pytest.mark.parametrize(
    "terms", [{"budget": 0.1}, {"cost": 1, "depth": 2}, {"budget": 0}], ids=str
)
def test_saved_rows_and_a_saved_rule_answer_as_before(model, frame, terms, tmp_path):
    policy = model.policy(**terms)
    model.save(path := tmp_path / "model.gente", rows=True, policy=policy)
    load(path).save(path, rows=True, policy=policy)  # a copy of the fit takes the rule too
    loaded = load(path)
    for again in (loaded.policy_, pickle.loads(pickle.dumps(policy))):
        assert str(again) == str(policy) and again.assign(frame).dtype == int
        np.testing.assert_array_equal(again.assign(frame), policy.assign(frame))
        pd.testing.assert_frame_equal(again.value(), policy.value(), atol=1e-4)
    by_region = (one.average_effect(by=frame.region) for one in (loaded, model))
    pd.testing.assert_frame_equal(*by_region, atol=1e-4)
    assert loaded.out_of_fold_.index.equals(frame.index)


def test_a_rule_from_another_fit_is_not_saved(model, tmp_path):
    for wrong, cause in ((load(STORED).policy_, "another fit"), ("tree", "policy must be")):
        with pytest.raises(InputError, match=cause):
            model.save(tmp_path / "model.gente", policy=wrong)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3),
        pd.Index([7, "a", 2.5], name="id"),
        pd.date_range("2020-03-28", periods=3, tz="Europe/Zurich"),
        pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["school", "pupil"]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_an_index_is_stored_without_objects(index):
    stored = write_index(index)
    assert all(getattr(level["values"], "dtype", None) != "O" for level in stored)
    assert read_index(stored).equals(index) and read_index(stored).names == index.names


@pytest.mark.parametrize("name", ["dose-v3", "instrument-v3"])
def test_rows_are_saved_for_every_kind_of_treatment(name, tmp_path):
    model = pd.read_pickle(FIXTURES / f"{name}.pickle.gz")
    model.save(tmp_path / "model.gente", rows=True)
    with warnings.catch_warnings(action="ignore"):
        pd.testing.assert_frame_equal(load(tmp_path / "model.gente").tests(), model.tests())


def test_the_stored_rule_and_rows_open():
    model, rows = load(STORED), people(300)
    assert 'If age is above 38 and region is "north", treat.' in str(model.policy_)
    treated = (rows.age > 38) & (rows.region == "north")
    np.testing.assert_array_equal(model.policy_.assign(rows), treated)
    assert model.average_effect().estimate.item() == pytest.approx(
        model.ate_, abs=model.ate_se_ / 4
    )
    assert model.policy_.value().lower[0] > 0


def test_predict_follows_a_saved_rule_and_only_then_recommends(model, frame, tmp_path, capsys):
    frame[COVARIATES].to_csv(tmp_path / "new.csv", index=False)
    paths = [str(tmp_path / name) for name in ("model.gente", "new.csv", "out.csv")]
    for policy in (None, model.policy(budget=0.1)):
        model.save(paths[0], policy=policy)
        main(["predict", *paths[:2], "--out", paths[2]])
        assert ("recommended" in pd.read_csv(paths[2])) == bool(policy)
    np.testing.assert_array_equal(pd.read_csv(paths[2]).recommended, policy.assign(frame))
    assert "a budget of 10%" in capsys.readouterr().out
