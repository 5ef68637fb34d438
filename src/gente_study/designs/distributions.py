"""Designs in which each arm's whole conditional distribution is known by its quantile function.

A quantile function takes covariates (n, p), an arm, and levels u of shape (n, k).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import expit, ndtr, ndtri

from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

LEVELS = 0.1, 0.25, 0.5, 0.75, 0.9
_NEW_ROWS = 500


def _lognormal(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """That of Kallus and Oprescu (2023)."""
    return np.exp(x[:, [0]] + arm * x[:, [1]] + 0.2 * ndtri(u))


def _spread(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """The effect on the mean follows x₂, and that on the SD follows x₃."""
    mean, sd = x[:, [0]] + arm * (1 + x[:, [1]] / 2), 1 + arm * expit(2 * x[:, [2]])
    return mean + sd * ndtri(u)


def _split(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """No effect on the mean. Treated noise is an equal mixture of N(±1.5, 0.5²)."""
    noise = np.linspace(-8, 8, 8001)
    mixture = np.mean([ndtr((noise - mode) / 0.5) for mode in (-1.5, 1.5)], axis=0)
    return np.sin(x[:, [0]]) + x[:, [1]] + (np.interp(u, mixture, noise) if arm else ndtri(u))


def _spending(x: np.ndarray, arm: int, u: np.ndarray) -> np.ndarray:
    """A point mass at zero under a lognormal. Treatment shrinks the first and raises the second."""
    zeros = expit(-0.5 * x[:, [0]] - 0.6 * arm)
    among_spenders = ((u - zeros) / (1 - zeros)).clip(1e-12, 1 - 1e-12)
    return (u > zeros) * np.exp(1 + 0.4 * x[:, [1]] + 0.3 * arm + 0.6 * ndtri(among_spenders))


def _normal(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_normal((n, 6))


def _uniform(rng: Generator, n: int) -> np.ndarray:
    return rng.random((n, 10))


class KnownDistribution(NamedTuple):
    """Calling it draws a sample, with further rows held out."""

    quantile: Callable[[np.ndarray, int, np.ndarray], np.ndarray]
    confounding: float  # the slope of the treatment's log odds on x₁
    covariates: Callable[[Generator, int], np.ndarray] = _normal
    midpoint: float = 0.0  # of x₁

    def difference(self, x: np.ndarray, q: np.ndarray | tuple[float, ...]) -> np.ndarray:
        """The conditional QTE."""
        levels = np.tile(q, (len(x), 1))
        return self.quantile(x, 1, levels) - self.quantile(x, 0, levels)

    def rows(self, rng: Generator, n: int) -> Draw:
        x, u = self.covariates(rng, n), rng.random((n, 1))
        d = rng.binomial(1, expit(self.confounding * (x[:, 0] - self.midpoint)))
        y = np.where(d, self.quantile(x, 1, u)[:, 0], self.quantile(x, 0, u)[:, 0])
        effect = self.difference(x, (np.arange(200) + 0.5) / 200).mean(1)  # the midpoint rule
        truths = {"effect": effect, "quantile_effect": self.difference(x, LEVELS)}
        return {"x": x, "d": d, "y": y} | truths

    def __call__(self, rng: Generator, n: int) -> Draw:
        new = self.rows(default_rng([seed_of(rng), 1]), _NEW_ROWS)
        return joined(self.rows(rng, n), new) | {"question": {"quantiles": LEVELS}}


lognormal = KnownDistribution(_lognormal, 6, covariates=_uniform, midpoint=0.5)
spread = KnownDistribution(_spread, 0.7)
split = KnownDistribution(_split, 0.7)
spending = KnownDistribution(_spending, 0.5)
