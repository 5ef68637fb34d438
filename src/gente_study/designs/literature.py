"""Designs from other papers, with smooth, stepped and constant effects.

The noise is standard normal in all, and the second half of the rows is held out.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from gente_study.designs.sample import Draw

P = 6
Values = np.ndarray | float


def _draw(
    rng: Generator, x: np.ndarray, midway: Values, effect: Values, propensity: Values
) -> Draw:
    """`midway` is the mean of the two arms' means."""
    n = len(x)
    d = rng.binomial(1, np.broadcast_to(propensity, n))
    y = midway + (d - 0.5) * effect + rng.standard_normal(n)
    return {"x": x, "d": d, "y": y, "effect": effect, "held_out": np.arange(n) >= n // 2}


def nie_wager_a(rng: Generator, n: int) -> Draw:
    x = rng.random((n, P))
    x1, x2, x3, x4, x5, _ = x.T
    wave = np.sin(np.pi * x1 * x2)
    midway = wave + 2 * (x3 - 0.5) ** 2 + x4 + x5 / 2
    return _draw(rng, x, midway, (x1 + x2) / 2, wave.clip(0.1, 0.9))


def nie_wager_b(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, P))
    x1, x2, x3, x4, x5, _ = x.T
    midway = np.maximum(x1 + x2, x3).clip(0) + (x4 + x5).clip(0)
    return _draw(rng, x, midway, x1 + np.logaddexp(0, x2), 0.5)


def nie_wager_c(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, P))
    return _draw(rng, x, 2 * np.logaddexp(0, x[:, :3].sum(1)), 1.0, expit(-x[:, 1] - x[:, 2]))


def nie_wager_d(rng: Generator, n: int) -> Draw:
    x = rng.standard_normal((n, P))
    treated, control = x[:, :3].sum(1).clip(0), x[:, 3:5].sum(1).clip(0)
    return _draw(
        rng, x, (treated + control) / 2, treated - control, 1 / (1 + np.exp(-x[:, :2]).sum(1))
    )


def wager_athey_1(rng: Generator, n: int) -> Draw:
    x = rng.random((n, P))
    beta_density = 20 * x[:, 0] * (1 - x[:, 0]) ** 3
    return _draw(rng, x, 2 * x[:, 0] - 1, 0.0, (1 + beta_density) / 4)


def wager_athey_3(rng: Generator, n: int) -> Draw:
    x = rng.random((n, P))
    return _draw(rng, x, 0.0, 4 * expit(12 * (x[:, 0] - 0.5)) * expit(12 * (x[:, 1] - 0.5)), 0.5)


def hahn(rng: Generator, n: int) -> Draw:
    """After the nonlinear, heterogeneous design of Hahn, Murray and Carvalho (2020)."""
    x1, x2, x3 = rng.standard_normal((n, 3)).T
    flag, level = rng.binomial(1, 0.5, n), rng.integers(0, 3, n)
    control, effect = np.choose(level, [-4, -7, -10]) + 6 * abs(x3 - 1), 1 + 2 * x2 * flag
    propensity = 0.8 * ndtr(3 * control / control.std() - x1 / 2) + 0.05 + rng.random(n) / 10
    return _draw(
        rng, np.column_stack([x1, x2, x3, flag, level]), control + effect / 2, effect, propensity
    )


def rules(rng: Generator, n: int) -> Draw:
    """As under eligibility rules: thresholds in the baseline, the effect and the assignment."""
    x = rng.standard_normal((n, P))
    _, x2, x3, x4, x5, _ = x.T
    effect = 2.0 * (x5 > 0) * (x4 < 0.5)
    return _draw(rng, x, 2.0 * (x2 > 0) + (x3 > 0.7), effect, 0.2 + 0.6 * (x2 > 0))
