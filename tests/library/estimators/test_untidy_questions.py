"""Groups by name, means, ratios and projections, on data that are not tidy."""

import gzip
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, FIXTURES, needs_data

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, InputError, fit_many, load
from gente._tables.subgroups import labels_of_numbers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::gente.DataWarning")


@pytest.fixture(scope="module")
def survey():
    rng, n = np.random.default_rng(0), 600
    frame = pd.DataFrame(
        {
            "rating": rng.choice([1, 2, 3, 4, 5, 500], n, p=[0.198] * 5 + [0.01]),
            "income": np.where(rng.random(n) < 0.1, np.nan, rng.lognormal(10, size=n)),
            "grade": pd.Categorical(rng.choice([10, 9, 8], n)),
            "answer": rng.choice(["missing", "given", None], n),
            "one": 1,
        }
    )
    d = rng.integers(2, size=n)
    frame["ward"] = np.where(d & (rng.random(n) < 0.1), "new", rng.choice(["a", "b"], n))
    frame["is_a"] = 2.0 * (frame.ward == "a")
    y = np.where(rng.random(n) < 0.05, np.nan, d + rng.normal(size=n))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return AdaptiveGenTE(n_jobs=1).fit(y, d, frame, sample_weight=1 + d), frame


def test_groups_keep_the_users_values_after_saving(survey, tmp_path):
    model, frame = survey
    model.save(tmp_path / "model.gente", rows=True)
    loaded = load(tmp_path / "model.gente")
    by_name = loaded.average_effect(by="rating")  # the learner saw the median in place of 500
    pd.testing.assert_frame_equal(by_name, model.average_effect(by=frame.rating))
    assert list(loaded.average_effect(by="grade").group) == [8, 9, 10]
    assert list(loaded.average_effect(by="answer").group) == ["given", "missing", "(missing)"]
    last = loaded.average_effect(by="income").iloc[-1]
    assert last.group == "missing"
    assert last.estimate == model.average_effect(by=frame.income.isna()).estimate[1]
    with pytest.raises(InputError, match="set aside because it is constant"):
        loaded.average_effect(by="one")


@pytest.mark.parametrize(
    ("values", "groups"),
    [
        (np.r_[np.zeros(80), np.arange(1, 21)], ["0", "1 to 20"]),
        (np.r_[np.arange(20), np.full(80, 100)], ["0 to 19", "100"]),
        (np.arange(1990, 2002), ["1990 to 1992", "1993 to 1995", "1996 to 1998", "1999 to 2001"]),
        (1 + np.arange(12) / 1e4, ["1 to 1.0002", "1.0003 to 1.0005"]),
        (np.arange(12) * 9999.6 - 20_000, ["-20,000 to -0.8", "9,999 to 29,998"]),
        (np.array([2.5, np.nan, 1]), [1, 2.5, "missing"]),
    ],
)
def test_numbers_are_grouped_and_labelled(values, groups):
    found = labels_of_numbers(values.astype(float)).sort_values().unique()
    assert list(found)[: len(groups)] == groups


def test_dates_are_labelled_as_dates():
    assert labels_of_numbers(np.arange(19723.0, 19735), dates=True)[0] == "2024-01-01 to 2024-01-03"


def test_a_projections_terms(survey):
    model, _ = survey
    found = model.best_linear_projection(["income", "grade", "income"])
    assert list(found.term[1:]) == ["income", "income: missing", "grade: 9", "grade: 10"]
    with pytest.warns(DataWarning) as caught:
        found = model.best_linear_projection("ward")
    assert list(found.estimate.isna()) == [False, False, True]  # the new ward has no controls
    assert any("no coefficient: 'ward: new'" in str(one.message) for one in caught)
    with pytest.raises(InputError, match="'is_a' is constant, or is determined"):
        model.best_linear_projection(["ward", "is_a"])


def test_a_group_with_one_arm_has_that_arms_mean_alone(survey):
    with pytest.warns(DataWarning, match="cannot show every arm's mean: 'new'"):
        means = survey[0].average_outcome(by="ward").query("group == 'new'").estimate
    assert list(means.isna()) == [True, False]


def test_a_ratio_without_events_in_the_control_has_a_lower_limit_alone():
    d = np.repeat([0, 1], 200)
    model = AdaptiveGenTE(n_jobs=1).fit(d * (np.arange(400) % 10 == 0), d)
    with pytest.warns(DataWarning, match="cannot be told from zero"):
        found = model.average_effect(scale="ratio").iloc[0]
    assert 3 < found.lower < 7 and found.upper == np.inf  # the score interval starts at 5.3
    control = model.average_outcome().iloc[0]
    assert control.upper == pytest.approx(0.0188, rel=0.1)  # Wilson's limit for 0 in 200
    with pytest.raises(InputError, match="fitted without any"):
        model.average_effect(by="sex")


def test_a_ratio_of_negative_means_gets_a_warning():
    d = np.repeat([0, 1], 50)
    model = AdaptiveGenTE(n_jobs=1).fit(np.random.default_rng(0).normal(5 * d - 10), d)
    with pytest.warns(DataWarning, match="no relative change"):
        assert model.average_effect(scale="ratio").estimate.item() == pytest.approx(0.5, abs=0.05)


def test_a_weak_instrument_bounds_nothing_new():
    rng = np.random.default_rng(0)
    x, (z, d) = rng.normal(size=(300, 1)), rng.integers(2, size=(2, 300))
    model = ComplierGenTE(n_jobs=1).fit(5 + d + rng.normal(size=300), d, x, Z=z)
    ratio = model.average_effect(scale="ratio")
    for table in (model.average_outcome(), ratio, model.best_linear_projection()):
        assert np.isinf(table.upper).all()
    assert model.tests(by="x0").p_value.iloc[-1] == 1


def test_a_few_doses_are_compared_as_arms_are():
    rng = np.random.default_rng(0)
    x, t = rng.integers(2, size=(600, 1)), rng.choice([0, 1, 4], 600)
    y = t * (1 + x[:, 0]) + rng.normal(size=600)
    model = DoseGenTE(n_jobs=1).fit(y, t, x)
    cells = pd.Series(y).groupby([t, x[:, 0]]).mean()
    found = model.average_effect(by="x0", T0=0, T1=4)
    np.testing.assert_allclose(found.estimate, cells[4] - cells[0], atol=0.02)
    np.testing.assert_allclose(model.best_linear_projection().estimate, [1, 1], atol=0.25)
    assert not model.average_effect(T0=0, T1=2).supported.item()


def test_older_pickles_answer_what_their_rows_allow():
    def opened(name):
        return pickle.loads(gzip.decompress((FIXTURES / f"{name}.pickle.gz").read_bytes()))

    for model in map(opened, ["adaptive_clustered-v3", "arms-v3", "instrument-v3"]):
        means = model.average_outcome().estimate
        np.testing.assert_allclose(means[1:] - means[0], model.average_effect().estimate, rtol=1e-5)
        assert np.all(abs(model.average_effect().estimate - model.ate_) < model.ate_se_)
        assert model.best_linear_projection().estimate.notna().all()
    oldest = opened("adaptive_categorical-v2")
    for ask in (
        oldest.average_outcome,
        oldest.best_linear_projection,
        lambda: oldest.average_effect(by=oldest.feature_names_in_[0]),
        lambda: oldest.marginal_quantile_effect(0.5, on="treated"),
    ):
        with pytest.raises(InputError, match="did not keep"):
            ask()


@needs_data("schoolrct.csv")
def test_the_projection_agrees_with_grfs_on_the_school_trial():
    """grf 2.6.1, from causal_forest(W.hat = 0.5, clusters = school, num.trees = 400, seed = 1)."""
    peer = pd.DataFrame(
        {
            "estimate": [
                6.54,
                -0.709,
                0.217,
                -0.0264,
                0.581,
                -0.000103,
                -0.718,
                -1.46,
                -2.04,
                0.299,
                1.44,
            ],
            "se": [1.03, 0.498, 2.7, 0.0129, 0.871, 0.0146, 0.924, 0.618, 2.62, 0.6, 1.94],
        }
    )
    trial = pd.read_csv(DATA / "schoolrct.csv")
    y, d, school = (trial.pop(name) for name in ("outcome.test.score", "treatment", "school"))
    design = {"groups": school, "propensity": 0.5}
    (model,) = fit_many(AdaptiveGenTE(n_jobs=1), [(y, d, trial, design)])
    names = ["is.female", "financial.autonomy.index", "intention.to.save.index"]
    names += ["family.receives.cash.transfer", "failed.at.least.one.school.year"]
    found = model.best_linear_projection(names)  # grf was given their indicators of missing too
    assert (abs(found.estimate - peer.estimate) < 0.75 * peer.se).all()
    np.testing.assert_allclose(found.se, peer.se, rtol=0.1)
