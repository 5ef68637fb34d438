"""The rules and their stacking, against known functions and plain least squares."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import confounded
from scipy.optimize import curve_fit
from scipy.special import expit

from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.rule_fit import RuleRows, least_squares, refine
from gente._learners.adaptive.rule_search import find_rules, many_slopes
from gente._learners.adaptive.rules import BOTH, CONTRAST, CONTROL, TREATED, Rules
from gente._learners.adaptive.stacking import choose_weights


def task(x, d, y):
    return Task(x.astype("f4"), d, y[:, None], np.arange(len(d)) % 5, np.ones(len(d)), seed=0)


def effect_of(rules, x):
    return np.diff(rules.means(x.astype("f4")), axis=0)[0]


def test_rules_are_the_products_that_they_name():
    x = confounded(50)[0]
    listed = [
        (BOTH, ()),
        (CONTRAST, ((0, 0.0, 0.0), (1, 0.5, -4.0))),
        (CONTROL, ((2, 0.0, 0.0),) * 3),
        (TREATED, ((2, -1.0, 2.0),)),
    ]
    rules = replace(Rules.of(listed), coefficient=np.array([1.0, 2.0, 3.0, 4.0]))
    half = x[:, 0] * expit(-4 * (x[:, 1] - 0.5))
    expected = [1 - half + 3 * x[:, 2] ** 3, 1 + half + 4 * expit(2 * (x[:, 2] + 1))]
    np.testing.assert_allclose(rules.means(x), expected, atol=1e-4)
    assert rules.listed() == listed


def test_a_gate_moves_to_where_weighted_least_squares_puts_it():
    x, d, z = confounded(2000)

    def curve(x, level, height, cut, slope):
        return level + height * expit(slope * (x - cut))

    y, root = curve(x[:, 0], 1, 2, 0.6, 5) + 0.3 * z, np.exp(x[:, 1] / 4)
    sample = RuleRows(x.T, d, y, root)
    start = Rules.of([(BOTH, ()), (BOTH, ((0, 0.0, 2.0),))])
    found = refine(least_squares(start, sample), sample, steps=20).rules
    expected = curve_fit(curve, x[:, 0], y, [1, 2, 0.6, 5], sigma=1 / root)[0]
    assert [*found.coefficient, found.cut[1, 0], found.slope[1, 0]] == pytest.approx(expected, 0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "effect",
    [lambda x: 2.0 * (x[:, 1] < -0.3) * (x[:, 2] > -0.5), lambda x: x[:, 1] * x[:, 2]],
    ids=["box", "product"],
)
def test_the_search_finds_a_box_and_a_pure_interaction(effect, seed):
    x, d, z = confounded(1500, seed)
    y = 2.0 * (x[:, 0] > 0.4) + d * effect(x) + 0.5 * z
    new = confounded(5000, 9)[0]
    found = effect_of(find_rules(task(x, d, y), y, 0), new)
    assert np.mean((found - effect(new)) ** 2) < 0.06 * effect(new).var()


def test_noise_seldom_earns_a_rule_in_the_effect():
    """Even where its spread varies widely."""
    varying = 0
    for seed in range(30):
        x, d, z = confounded(400, seed)
        y = np.exp(0.7 * x[:, 0]) * z
        varying += effect_of(find_rules(task(x, d, y), y, 0), x).std() > 1e-6
    assert varying <= 4


def test_a_folds_rules_owe_nothing_to_its_outcomes():
    x, d, z = confounded(300)
    y = x[:, 0] + d * (x[:, 1] > 0) + 0.3 * z
    changed = np.where(np.arange(300) % 5 == 2, -y, y)
    first, second = (find_rules(task(x, d, one), one, 2) for one in (y, changed))
    np.testing.assert_array_equal(first.means(x), second.means(x))


@pytest.mark.parametrize("weights", [(1, 0), (0, 1), (0, 0), (0.5, 0.5)])
def test_the_stack_weighs_the_baseline_and_the_effect_apart(weights):
    x, d, z = confounded(20_000)
    e, effects = expit(0.5 * x[:, 0]), x[:, 1:].T
    y = x[:, 0] + (d - e) * (3 + weights @ effects) + z
    pooled = np.stack([-x[:, 0], x[:, 0]])
    held_out = np.stack([pooled - e * effects, pooled + (1 - e) * effects], axis=1)
    chances = np.stack([1 - e, e])
    mix = choose_weights(held_out, task(x, d, y), y, chances, np.ones(len(d)), binary=False)
    assert (*mix.marginal, *mix.effect) == pytest.approx((0, 1, *weights), abs=0.05)


def wide(slopes):
    """Forty covariates, of which the first few have a slope and the last two a box."""
    rng = np.random.default_rng(0)
    x, d = rng.normal(size=(1000, 40)).astype(np.float32), rng.integers(2, size=1000)
    box = (x[:, 38] > 1) + 2.0 * d * (x[:, 39] > -0.5)
    y = x[:, :slopes].sum(1) / 2 + box + 0.3 * rng.normal(size=1000)
    return Task(x, d, y[:, None], np.arange(1000) % 5, np.ones(1000), 0), y


def test_screening_many_covariates_keeps_the_steps():
    task, y = wide(slopes=2)
    rules = find_rules(task, y, 0)
    effect = np.diff(rules.means(task.x), axis=0)[0]
    assert np.mean((effect - 2 * (task.x[:, 39] > -0.5)) ** 2) < 0.02 and 38 in rules.column


def test_only_many_clear_slopes_are_taken_out_before_the_search():
    assert many_slopes(*wide(slopes=5), 0) is None
    np.testing.assert_allclose(many_slopes(*wide(slopes=30), 0)[:30], 0.5, atol=0.1)
