"""Designs in which each arm's whole conditional law is known, by its quantile function.

A law takes covariates (n, p), an arm, and levels u of shape (n, k).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit, ndtr, ndtri

_POPULATION = 2_000_000  # rows that stand for a population


def lognormal(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """That of Kallus and Oprescu (2023)."""
    return np.exp(x[:, [0]] + arm * x[:, [1]] + 0.2 * ndtri(u))


def spread(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """The effect on the mean follows x₂, and that on the SD follows x₃."""
    mean, sd = x[:, [0]] + arm * (1 + x[:, [1]] / 2), 1 + arm * expit(2 * x[:, [2]])
    return mean + sd * ndtri(u)


def split(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """No effect on the mean. Treated noise is an equal mixture of N(±1.5, 0.5²)."""
    noise = np.linspace(-8, 8, 8001)
    mixture = np.mean([ndtr((noise - mode) / 0.5) for mode in (-1.5, 1.5)], axis=0)
    return np.sin(x[:, [0]]) + x[:, [1]] + (np.interp(u, mixture, noise) if arm else ndtri(u))


def spending(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """A heap of zeros under a lognormal. Treatment shrinks the first and raises the second."""
    zeros = expit(-0.5 * x[:, [0]] - 0.6 * arm)
    among_spenders = ((u - zeros) / (1 - zeros)).clip(1e-12, 1 - 1e-12)
    return (u > zeros) * np.exp(1 + 0.4 * x[:, [1]] + 0.3 * arm + 0.6 * ndtri(among_spenders))


def count(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """Poisson, with a rate that treatment raises by half."""
    rate = np.exp(0.6 + 0.4 * x[:, [0]] + 0.4 * arm)
    counts, mass = np.zeros(u.shape), np.exp(-rate)
    below = mass.copy()
    for k in range(1, 60):  # SciPy's quantile function would take minutes for a population
        counts += below < u
        mass *= rate / k
        below += mass
    return counts


def rating(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """An ordered logit from 1 to 5."""
    liking = 0.8 * x[:, [0]] + arm * (0.7 + 0.4 * x[:, [1]]) + logit(u)
    return 1.0 + np.digitize(liking, [-2, -0.7, 0.6, 2])


def _normal(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_normal((n, 6))


def _uniform(rng: Generator, n: int) -> np.ndarray:
    return rng.random((n, 10))


class Law(NamedTuple):
    quantile: Callable[[np.ndarray, int, np.ndarray], np.ndarray]
    title: str
    confounding: float  # the slope of the treatment's log odds on x₁
    heaped: bool = False
    covariates: Callable[[Generator, int], np.ndarray] = _normal
    midpoint: float = 0.0  # of x₁

    def draw(self, n: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outcome, the treatment and the covariates."""
        rng = np.random.default_rng(seed)
        x, u = self.covariates(rng, n), rng.random((n, 1))
        d = rng.binomial(1, expit(self.confounding * (x[:, 0] - self.midpoint)))
        return np.where(d, self.quantile(x, 1, u)[:, 0], self.quantile(x, 0, u)[:, 0]), d, x

    def conditional_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        levels = np.tile(q, (len(x), 1))
        return self.quantile(x, 1, levels) - self.quantile(x, 0, levels)

    def populations(self, n: int = _POPULATION) -> list[np.ndarray]:
        """Everyone's outcome under control, and under treatment."""
        rng = np.random.default_rng(1)
        x, u = self.covariates(rng, n), rng.random((n, 1))
        return [self.quantile(x, arm, u)[:, 0] for arm in (0, 1)]


LAWS = {
    law.quantile.__name__: law
    for law in (
        Law(lognormal, "Lognormal", 6, covariates=_uniform, midpoint=0.5),
        Law(spread, "Spread", 0.7),
        Law(split, "Split", 0.7),
        Law(spending, "Spending", 0.5, heaped=True),
        Law(count, "Count", 0.5, heaped=True),
        Law(rating, "Rating", 0.5, heaped=True),
    )
}
