"""The search for a policy tree against brute force, and a rule's value against its closed form."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from gente._estimands.qte import qte
from gente._inference.balancing import NO_COVARIATES, Adjustment
from gente._inference.crossfit import ArmsCrossFit
from gente._inference.outcome import Outcome
from gente._inference.sampling import Sampling
from gente._policy.rules import Leaf, best_threshold, offer_by_tree, splits_of
from gente._policy.splits import binned
from gente._policy.terms import Terms
from gente._policy.tree_learning import learn_tree
from gente._policy.tree_search import best_tree
from gente._policy.value import PolicyValue


def assigned(tree, columns):
    def goes_left(split):
        return split.goes_left(columns[split.covariate])

    return offer_by_tree(tree, goes_left, len(columns[0])).drawn()


def searched(columns, rewards, weight=None, categories=(), **terms):
    weight = np.ones(len(columns[0])) if weight is None else weight
    covariates = [binned(one, dict(categories).get(i, 0)) for i, one in enumerate(columns)]
    return assigned(best_tree(covariates, rewards, weight, Terms(**terms)), columns)


def brute_force(sides, rewards, depth, budget):
    """The best total reward of any tree that is made of these splits."""

    def outcomes(rows, depth):
        found = {(rows.sum() * (arm > 0), own[rows].sum()) for arm, own in enumerate(rewards)}
        for side in sides if depth else ():
            if (rows & side).any() and (rows & ~side).any():
                pairs = product(outcomes(rows & side, depth - 1), outcomes(rows & ~side, depth - 1))
                found |= {(left[0] + right[0], left[1] + right[1]) for left, right in pairs}
        return found

    everyone = np.ones(rewards.shape[1], bool)
    return max(gain for spent, gain in outcomes(everyone, depth) if spent <= budget * len(everyone))


@pytest.mark.parametrize(
    ("arms", "depth", "budget"), list(product((2, 3), (1, 2), (None, 0.26, 0.55)))
)
def test_the_search_finds_the_best_tree(arms, depth, budget):
    rng = np.random.default_rng(10 * arms + depth)
    cells = np.array(list(product([1, 5, 7, np.nan], [0, 1, 2], [0, 1])))
    number, category, flag = columns = list(np.repeat(cells, 12, axis=0).T)
    rewards = np.repeat(rng.normal(0.2, 1, (arms, len(cells))), 12, axis=1)
    rewards[0] = 0
    sides = [
        (number <= cut) | (np.isnan(number) & side) for cut in (1, 5, 7) for side in (False, True)
    ]
    sides += [category == 0, category == 1, category == 2, flag == 0]
    found = searched(columns, rewards, categories={1: 3}, depth=depth, budget=budget)
    best = brute_force(sides, rewards, depth, budget or 1)
    assert np.mean(found > 0) <= (budget or 1)
    if budget is None:
        assert np.choose(found, rewards).sum() == pytest.approx(best)
    else:  # a lottery may do better than any tree without one
        assert np.choose(found, rewards).sum() >= best - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_any_tree_keeps_to_the_budget_and_a_deeper_one_gains_no_less(seed):
    rng = np.random.default_rng(seed)
    columns, weight = list(rng.normal(size=(3, 600)).round(seed % 3)), rng.uniform(0.2, 3, 600)
    rewards = np.vstack([np.zeros(600), columns[0] * columns[1] + rng.normal(0.3, 1, (2, 600))])
    budget, gains = rng.uniform(0.1, 0.6), []
    for depth in (2, 3, 4):
        found = searched(columns, rewards, weight, depth=depth, budget=budget)
        assert np.average(found > 0, weights=weight) <= budget + 1e-9
        gains.append(weight @ np.choose(found, rewards))
    assert 0 < gains[0] <= min(gains[1:]) + 1e-9


def test_a_pure_interaction_is_found_among_many_covariates():
    rng = np.random.default_rng(0)
    columns = list(rng.normal(size=(120, 2000)))
    effect = np.sign(columns[37] * columns[101])
    found = searched(columns, np.array([0 * effect, effect + rng.normal(size=2000)]), depth=2)
    assert np.mean(found == (effect > 0)) > 0.97


def test_many_categories_are_split_by_their_rewards():
    category = np.arange(4000) % 40.0
    effect = np.where(category % 3 == 0, 1.0, -1.0)
    found = searched([category], np.array([0 * effect, effect]), categories={0: 40}, depth=1)
    np.testing.assert_array_equal(found, effect > 0)


def test_a_budget_below_every_leaf_is_spent_by_lottery_in_the_best_one():
    flag = np.arange(1000) % 2.0
    found = searched([flag], np.array([0 * flag, 1 + flag]), depth=2, budget=0.2)
    assert (found[flag == 1].sum(), found[flag == 0].sum()) == (200, 0)


@pytest.mark.parametrize("scale", ["e-9", "", "e12"])
def test_cuts_are_round_and_lie_between_the_values(scale):
    def typed(*numbers):
        return np.array([float(f"{number}{scale}") for number in numbers])

    values = typed(-0.31, 0, 0.123456, 0.98, 1.04, 1.0401)
    np.testing.assert_array_equal(binned(values, 0).values[:-2], typed(-0.3, 0, 0.2, 1, 1.04))
    np.testing.assert_array_equal(binned(values, 0).bins, range(6))


@pytest.mark.parametrize("budget", [0, 0.001, 0.1, 0.37, 0.75, 1])
@pytest.mark.parametrize("distinct", [1, 3, 1000])
def test_a_threshold_fills_the_budget_with_the_best_rows_however_they_tie(budget, distinct):
    gain = 1.0 + np.arange(1000) % distinct
    gains = np.array([0 * gain, gain * (1 + 1e-7 * np.sin(np.arange(1000)))])  # rounding errors
    found = best_threshold(gains, np.ones(1000), budget).offer(gains).drawn()
    assert found.sum() == round(1000 * budget)
    assert found @ gain == np.sort(gain)[::-1][: found.sum()].sum()


def test_the_scores_overrule_outcome_regressions_that_are_wrong():
    rng = np.random.default_rng(0)
    x, d = rng.normal(size=4000), rng.integers(2, size=4000)
    means = np.array([0 * x, -np.sign(x)])
    residual = d * np.sign(x) + rng.normal(size=4000) - np.choose(d, means)
    sampling = Sampling(np.ones(4000), np.arange(4000))
    correction = 2 * np.eye(2)[d].T * residual
    tree = learn_tree([binned(x, 0)], means, correction, sampling, Terms(depth=1))
    assert (tree.left, tree.right) == (Leaf(0), Leaf(1)) and abs(tree.split.cut) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_many_categories_of_noise_do_not_displace_a_weak_signal(seed):
    rng = np.random.default_rng(seed)
    x, d, noise = rng.normal(size=3000), rng.integers(2, size=3000), rng.normal(size=3000)
    covariates = [binned(x, 0), binned(rng.integers(200, size=3000), 200)]
    sampling = Sampling(np.ones(3000), np.arange(3000))
    means, correction = np.array([0 * x, 0.15 * x]), 2 * np.eye(2)[d].T * noise
    tree = learn_tree(covariates, means, correction, sampling, Terms(depth=2))
    assert {split.covariate for split in splits_of(tree)} == {0}


def valued(rows, terms, final, by_fold):
    return PolicyValue(rows, terms, np.eye(3)[final].T, [np.eye(3)[one].T for one in by_fold])


def trial(n=900, balanced=False, cluster=None):
    rng = np.random.default_rng(0)
    x, d, weight = rng.normal(size=n), rng.integers(3, size=n), rng.uniform(0.5, 2, n)
    means = np.array([x, 1.5 * x, x - 0.2])
    y = np.choose(d, [x, 2 * x, x + 0.5]) + rng.normal(size=n)
    sampling = Sampling(weight, np.arange(n) if cluster is None else cluster)
    adjustment = Adjustment(x[:, None], randomised=True) if balanced else NO_COVARIATES
    e, lacks = np.full((3, n), 1 / 3), np.zeros((3, n), bool)
    fold = sampling.cluster % 5
    return x, ArmsCrossFit(y, d, fold, e, means, sampling, True, adjustment, lacks, 0.0, Outcome(y))


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("against", [0, 1, 2, None])
def test_a_fixed_rule_has_the_textbook_value_and_standard_error(against, lower_is_better):
    x, rows = trial(9000, cluster=np.arange(9000) // 3)
    rows = rows._replace(means=np.array([x, 2 * x, x + 0.5]))
    rule, terms = np.digitize(x, [-0.5, 0.5]), Terms(cost=0.3, lower_is_better=lower_is_better)
    found = valued(rows, terms, rule, np.tile(rule, (5, 1))).gain(against)

    share = rows.sampling.weight / rows.sampling.weight.sum()
    scores = rows.means + 3 * np.eye(3)[rows.d].T * (rows.y - rows.means)
    scores = terms.sign * scores - [[0], [0.3], [0.3]]
    other = np.bincount(rule, share) @ scores if against is None else scores[against]
    gains = np.choose(rule, scores) - other
    errors = np.bincount(rows.sampling.cluster, share * (gains - share @ gains))
    assert found.value == pytest.approx(share @ gains, abs=0.1 * found.se)
    assert found.se == pytest.approx(np.linalg.norm(errors), rel=0.03)


def test_each_row_is_scored_under_the_rule_that_did_not_see_it():
    x, rows = trial(balanced=True)
    honest, peeking = 1 * (x > 0), np.where(rows.y > x, rows.d, (rows.d + 1) % 3)
    by_fold = np.array([np.where(rows.fold == fold, honest, peeking) for fold in range(5)])
    stable = valued(rows, Terms(), honest, np.tile(honest, (5, 1))).gain()
    unstable = valued(rows, Terms(), peeking, by_fold).gain()
    assert unstable.value == pytest.approx(stable.value) and unstable.se > stable.se
    assert abs(stable.value - np.mean(x * honest)) < 2 * stable.se


def test_a_rule_that_treats_a_handful_of_rows_has_a_bounded_interval():
    x, rows = trial(balanced=True)
    rule = 1 * (x == x.max())
    lower, upper = valued(rows, Terms(), rule, np.zeros((5, 900), int)).gain().interval(0.05)
    assert -0.05 < lower < x.max() / 900 < upper < 0.05


def test_a_pure_lottery_gains_its_share_of_the_ate_and_nothing_over_random():
    _, rows = trial(balanced=True)
    everybody = valued(rows, Terms(), np.full(900, 2), np.full((5, 900), 2)).gain()
    rule = np.tile([[0.7], [0], [0.3]], 900)
    lottery = PolicyValue(rows, Terms(), rule, [rule] * 5)
    assert lottery.gain()[:2] == pytest.approx((0.3 * everybody.value, 0.3 * everybody.se))
    assert lottery.gain(None).interval(0.05) == (0, 0)


def test_quantile_effects_are_the_final_rules_when_the_folds_rules_treat_others():
    x, rows = trial(balanced=True)
    means = np.array([x, 2 * x, x + 0.5])
    cdfs = [lambda some, cuts, mean=mean: norm.cdf(cuts - mean[some, None]) for mean in means]
    value = valued(rows._replace(means=means), Terms(), np.full(900, 2), np.zeros((5, 900), int))
    found = qte(value.distributions(cdfs), np.array([0.5]), 0.05)
    assert 0.1 < found["lower"] < 0.5 < found["upper"] < 0.9


def test_quantile_effects_are_unsupported_if_untreated_rows_are_extrapolated():
    x, rows = trial()
    rows.lacks_counterparts[0] = x > 1
    rule = 1 * (x < 0)
    value = valued(rows, Terms(), rule, [rule] * 5)
    assert value.gain().supported and not value.supports_quantiles
