"""Designs from other papers, with smooth, stepped and constant effects.

Each takes a generator and a number of rows. The noise is standard normal in all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from gente_study.designs.sample import Sample, Units

FIRST_SEED = 7000
TRAINING_ROWS = NEW_ROWS = 1000
P = 6


class Truth(NamedTuple):
    x: np.ndarray
    midway: np.ndarray | float  # the mean of the two arms' means
    effect: np.ndarray | float
    chance: np.ndarray | float


def nie_wager_a(rng: Generator, n: int) -> Truth:
    x = rng.random((n, P))
    x1, x2, x3, x4, x5, _ = x.T
    wave = np.sin(np.pi * x1 * x2)
    midway = wave + 2 * (x3 - 0.5) ** 2 + x4 + x5 / 2
    return Truth(x, midway, (x1 + x2) / 2, wave.clip(0.1, 0.9))


def nie_wager_b(rng: Generator, n: int) -> Truth:
    x = rng.standard_normal((n, P))
    x1, x2, x3, x4, x5, _ = x.T
    midway = np.maximum(x1 + x2, x3).clip(0) + (x4 + x5).clip(0)
    return Truth(x, midway, x1 + np.logaddexp(0, x2), 0.5)


def nie_wager_c(rng: Generator, n: int) -> Truth:
    x = rng.standard_normal((n, P))
    return Truth(x, 2 * np.logaddexp(0, x[:, :3].sum(1)), 1.0, expit(-x[:, 1] - x[:, 2]))


def nie_wager_d(rng: Generator, n: int) -> Truth:
    x = rng.standard_normal((n, P))
    treated, control = x[:, :3].sum(1).clip(0), x[:, 3:5].sum(1).clip(0)
    return Truth(x, (treated + control) / 2, treated - control, 1 / (1 + np.exp(-x[:, :2]).sum(1)))


def wager_athey_1(rng: Generator, n: int) -> Truth:
    x = rng.random((n, P))
    beta_density = 20 * x[:, 0] * (1 - x[:, 0]) ** 3
    return Truth(x, 2 * x[:, 0] - 1, 0.0, (1 + beta_density) / 4)


def wager_athey_3(rng: Generator, n: int) -> Truth:
    x = rng.random((n, P))
    return Truth(x, 0.0, 4 * expit(12 * (x[:, 0] - 0.5)) * expit(12 * (x[:, 1] - 0.5)), 0.5)


def hahn(rng: Generator, n: int) -> Truth:
    """After the nonlinear, heterogeneous design of Hahn, Murray and Carvalho (2020)."""
    x1, x2, x3 = rng.standard_normal((n, 3)).T
    flag, level = rng.binomial(1, 0.5, n), rng.integers(0, 3, n)
    control, effect = np.choose(level, [-4, -7, -10]) + 6 * abs(x3 - 1), 1 + 2 * x2 * flag
    chance = 0.8 * ndtr(3 * control / control.std() - x1 / 2) + 0.05 + rng.random(n) / 10
    return Truth(np.column_stack([x1, x2, x3, flag, level]), control + effect / 2, effect, chance)


def rules(rng: Generator, n: int) -> Truth:
    """As under eligibility rules: thresholds in the baseline, the effect and the assignment."""
    x = rng.standard_normal((n, P))
    _, x2, x3, x4, x5, _ = x.T
    effect = 2.0 * (x5 > 0) * (x4 < 0.5)
    return Truth(x, 2.0 * (x2 > 0) + (x3 > 0.7), effect, 0.2 + 0.6 * (x2 > 0))


class Design(NamedTuple):
    truth: Callable[[Generator, int], Truth]
    title: str


DESIGNS = {
    design.truth.__name__: design
    for design in (
        Design(nie_wager_a, "Nie–Wager A: weak, confounded"),
        Design(nie_wager_b, "Nie–Wager B: a trial"),
        Design(nie_wager_c, "Nie–Wager C: constant, confounded"),
        Design(nie_wager_d, "Nie–Wager D: unrelated arms"),
        Design(wager_athey_1, "Wager–Athey 1: none, confounded"),
        Design(wager_athey_3, "Wager–Athey 3: a sharp rise"),
        Design(hahn, "Hahn et al.: targeted selection"),
        Design(rules, "Thresholds"),
    )
}


def draw_units(design: str, rng: Generator, n: int) -> Units:
    x, midway, effect, chance = DESIGNS[design].truth(rng, n)
    d = rng.binomial(1, np.broadcast_to(chance, n))
    y = midway + (d - 0.5) * effect + rng.standard_normal(n)
    return Units(x, d, y, np.broadcast_to(effect, n)[:, None])


def draw(design: str, seed: int) -> Sample:
    units = draw_units(design, np.random.default_rng(seed), TRAINING_ROWS + NEW_ROWS)
    train, test = np.split(np.arange(len(units.y)), [TRAINING_ROWS])
    return Sample(units.take(train), units.take(test), seed)
