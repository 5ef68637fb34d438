"""Clusters, weights and known chances in a fit, and its answers for the population."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import confounded
from scipy.special import expit

from gente import AdaptiveGenTE, DataWarning, InputError, fit_many, load, plots

X, D, Z = confounded(300)
Y = X[:, 0] + D * (1 + 2 * X[:, 1]) + Z
ROWS = np.arange(300)


def fits(*samples):
    return fit_many(AdaptiveGenTE(), samples)


@pytest.fixture(scope="module")
def model():
    with pytest.warns(DataWarning, match="1 of 300 rows"):
        return AdaptiveGenTE().fit(Y, np.where(ROWS == 5, np.nan, D), X)


def test_the_tables_have_their_keys_and_agree_with_the_attributes(model):
    numbers = ["estimate", "se", "lower", "upper", "supported"]
    whole, targeting = model.average_effect(alpha=0.1), model.targeting()
    assert list(whole) == ["arm", *numbers] and list(targeting) == ["share", *numbers]
    assert list(whole.iloc[0]) == ["1", model.ate_, model.ate_se_, *model.ate_interval(0.1), True]
    assert (targeting.lower > 0).all() and model.calibration().lower[0] > 0.5
    p_values = model.tests().set_index("hypothesis").p_value
    assert p_values.no_effect == model.no_effect_p_value_ and p_values.same_for_all_rows < 1e-6
    curve = plots.targeting(model).axes[0].lines[1].get_ydata()
    np.testing.assert_array_equal(curve, targeting.estimate)


def test_groups_take_a_label_for_each_row_given_or_used(model):
    side = np.where(X[:, 1] > 0, "high", "low")
    table = model.average_effect(by=side)
    truth = pd.Series(1 + 2 * X[:, 1]).groupby(side).mean()
    assert list(table.group) == ["high", "low"]
    assert (abs(table.estimate - truth.array) < 3 * table.se).all()
    pd.testing.assert_frame_equal(model.average_effect(by=side[ROWS != 5]), table)
    assert model.average_effect(by="predicted").estimate.is_monotonic_increasing
    with pytest.warns(DataWarning, match="one arm only.*'True'"):
        lone = model.average_effect(by=(D == 1) & (X[:, 2] > 1))
    assert list(lone.upper.isna()) == [False, True]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"on": "everyone"}, "on must be one of"),
        ({"by": [1, 2]}, "each of the 300 training rows"),
        ({"by": pd.Series(D)[::-1]}, "index of by"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_a_bad_question_is_refused(model, keywords, message):
    with pytest.raises(InputError, match=message):
        model.average_effect(**keywords)


def test_a_pickle_keeps_the_population_and_a_saved_model_says_that_it_does_not(model, tmp_path):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).targeting(), model.targeting())
    model.save(tmp_path / "model.gente")
    loaded = load(tmp_path / "model.gente")
    assert loaded.ate_interval(0.2) == model.ate_interval(0.2)
    for answer in (loaded.average_effect, loaded.targeting, loaded.tests, loaded.robustness_value):
        with pytest.raises(InputError, match="needs the training rows"):
            answer()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sample_weight": Z}, "weights 'sample_weight' must each be a number, and not negative"),
        ({"sample_weight": np.where(ROWS == 3, np.nan, 1)}, "first with 'nan' at index 3"),
        ({"sample_weight": 0 * Z}, "all zero"),
        ({"sample_weight": np.where(ROWS == 3, np.inf, 1)}, "infinite"),
        ({"sample_weight": [1, 2]}, "sample_weight has 2"),
        ({"propensity": 1}, "strictly between 0 and 1; it is 1"),
        ({"propensity": "half"}, "strictly between 0 and 1"),
        ({"propensity": D}, "propensities 'propensity' must each be strictly between"),
        (
            {"groups": np.where(ROWS == 3, None, ROWS)},
            "cluster label 'groups' is missing in 1 rows",
        ),
        ({"groups": ROWS % 6}, "Too few clusters: 'groups' has 6"),
        ({"groups": np.where(D, ROWS % 3, ROWS + 3)}, "one arm is found in 3"),
    ],
)
def test_a_bad_design_is_refused_by_name(keywords, message):
    with pytest.raises(InputError, match=message):
        AdaptiveGenTE().fit(Y, D, X, **keywords)


def test_copies_in_a_cluster_add_no_information():
    person = np.repeat(np.arange(100), 3)
    once, thrice = fits(
        (Y[:100], D[:100], X[:100]), (Y[person], D[person], X[person], {"groups": person})
    )
    assert thrice._fit.pairwise[0].cross_fit.fold.reshape(100, 3).std(1).max() == 0
    assert (thrice.ate_, thrice.ate_se_) == pytest.approx((once.ate_, once.ate_se_), rel=0.15)
    widths = [np.diff(one.effect_interval(X), axis=0).mean() for one in (once, thrice)]
    assert widths[1] == pytest.approx(widths[0], rel=0.3)


def test_weights_reach_the_rows_effects_and_their_scale_changes_nothing():
    hidden = ROWS % 2  # half of the rows have an effect of 4, and nine times the weight
    y, weight = 4 * D * hidden + 0.3 * Z, 1 + 8 * hidden
    first, second = fits(*((y, D, X, {"sample_weight": scale * weight}) for scale in (1, 0.007)))
    assert (first.ate_, first.effect(X).mean()) == pytest.approx((3.6, 3.6), abs=0.35)
    assert (second.ate_, second.ate_se_) == pytest.approx((first.ate_, first.ate_se_), rel=1e-4)


def test_known_chances_are_used_and_saved(tmp_path):
    chance = expit(0.5 * X[:, 0])
    each, common = fits((Y, D, X, {"propensity": chance}), (Y, D, X, {"propensity": 0.5}))
    np.testing.assert_allclose(each._fit.pairwise[0].cross_fit.propensity, chance)
    np.testing.assert_allclose(each.propensity(X), chance, atol=0.06)
    common.save(tmp_path / "model.gente")
    assert set(load(tmp_path / "model.gente").propensity(X)) == {0.5}


def test_a_wild_value_leaves_the_other_rows_effects_alone():
    wild_y, wild_x = Y.copy(), X.copy()
    wild_y[D.argmax()], wild_x[0, 1] = 9999, -1e6
    with pytest.warns(DataWarning, match="far beyond its other values"):
        clean, *others = fits((Y, D, X), (wild_y, D, X, {"missing": []}), (Y, D, wild_x))
    for other in others:
        assert len(other.notices_) == 1
        assert np.mean((other.effect(X) - clean.effect(X)) ** 2) < 0.1
    assert others[0].ate_ > 20  # the average counts what it is given


def test_a_folds_own_outcomes_reach_its_predictions_only_faintly():
    """They still pass through the scale, the noise's level and the other folds' networks."""
    y = np.exp(0.5 * X[:, 0] + 0.5 * D + Z)
    (before,) = (one._fit.pairwise[0].cross_fit for one in fits((y, D, X)))
    moved = (before.fold == 0) & (D == 1)
    (after,) = (one._fit.pairwise[0].cross_fit for one in fits((y + 2 * moved, D, X)))
    change = after.cate - before.cate
    assert change[before.fold != 0].mean() > 0.3  # they are a quarter of those networks' treated
    assert abs(change[before.fold == 0].mean()) < 0.2
