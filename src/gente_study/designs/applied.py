"""Common shapes of business and survey data, where a simple learner can beat a flexible one.

The second half of the rows is held out.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from gente_study.designs.sample import Draw

STORES = 100


def _draw(x: np.ndarray, d: np.ndarray, y: np.ndarray, effect: np.ndarray) -> Draw:
    return {"x": x, "d": d, "y": y, "effect": effect, "held_out": np.arange(len(y)) >= len(y) // 2}


def _correlated(rng: Generator, n: int, p: int) -> np.ndarray:
    """Standard normal covariates, whose correlation halves with each step between two columns."""
    correlations = 0.5 ** abs(np.subtract.outer(range(p), range(p)))
    return rng.standard_normal((n, p)) @ np.linalg.cholesky(correlations).T


def _index(rng: Generator, x: np.ndarray) -> np.ndarray:
    """A random combination of all the covariates, with an SD of 1."""
    values = x @ rng.standard_normal(x.shape[1])
    return values / values.std()


def stores(rng: Generator, n: int) -> Draw:
    """A hundred stores of unequal size, each with its own baseline and its own effect."""
    x, sizes = _correlated(rng, n, 10), np.arange(1, STORES + 1) ** -0.7
    store = rng.choice(STORES, n, p=sizes / sizes.sum())
    baseline = _index(rng, x) + 0.5 * rng.standard_normal(STORES)[store]
    effect = 0.3 + 0.4 * rng.standard_normal(STORES)[store] + 0.2 * x[:, 0]
    d = rng.binomial(1, expit(0.4 * baseline))
    y = baseline + (d - 0.5) * effect + rng.standard_normal(n)
    return _draw(np.column_stack([x, np.eye(STORES)[store]]), d, y, effect)


def weak_modifiers(rng: Generator, n: int) -> Draw:
    """Forty covariates each change the effect a little, under much noise."""
    x = _correlated(rng, n, 40)
    baseline, effect = _index(rng, x), 0.2 + 0.3 * _index(rng, x)
    d = rng.binomial(1, expit(0.5 * baseline))
    y = baseline + 0.5 * np.sin(2 * x[:, 0]) + (d - 0.5) * effect + 2 * rng.standard_normal(n)
    return _draw(x, d, y, effect)


def _targeted(rng: Generator, n: int, size: float, noise: float) -> Draw:
    """After the ACIC 2017 challenge (Hahn, Dorie and Murray, 2019).

    The baseline is a wave in the index that decides treatment, and few rows could be in either arm.
    """
    z = _correlated(rng, n, 30)
    x = np.column_stack([z[:, :10], np.exp(z[:, 10:20] / 2), z[:, 20:] > np.linspace(0, 1.2, 10)])
    index = z[:, 0] + z[:, 12] + 0.3 * x[:, 21]
    effect = size * (x[:, 20] * (x[:, 5] > 0) + x[:, 24] - x[:, 27])
    d = rng.binomial(1, expit(-2 * index))
    y = z[:, 12] + np.sin(1.5 * index) + d * effect + noise * rng.standard_normal(n)
    return _draw(x, d, y, effect)


def targeted_strong(rng: Generator, n: int) -> Draw:
    return _targeted(rng, n, size=2, noise=0.4)


def targeted_weak(rng: Generator, n: int) -> Draw:
    return _targeted(rng, n, size=1 / 3, noise=1.5)


def earnings(rng: Generator, n: int) -> Draw:
    """A job programme beside a survey's controls, as in LaLonde (1986). Many earn nothing.

    The few who are treated earned little before, and their past says less about their future.
    """
    age, schooling = rng.integers(18, 56, n), rng.integers(6, 18, n)
    ability = rng.standard_normal(n) + 0.1 * (schooling - 12)
    married = rng.random(n) < ndtr(0.7 + 0.5 * ability)
    worked = rng.random((2, n)) < ndtr(1.2 + ability)
    past = worked * np.exp(2.7 + 0.5 * ability + 0.3 * rng.standard_normal((2, n)))
    usual = past.mean(0)
    d = rng.binomial(1, expit(-0.2 * usual - 0.8 * married))
    employed = np.stack([expit(0.15 * usual), expit(1 + 0.02 * usual)])
    wage = np.stack([5 + 0.8 * usual, 8 + 0.2 * usual + 0.3 * (schooling - 10)])
    y = (rng.random(n) < np.choose(d, employed)) * np.choose(d, wage) * rng.gamma(5, 1 / 5, n)
    control, treated = employed * wage
    return _draw(np.column_stack([age, schooling, married, *past]), d, y, treated - control)
