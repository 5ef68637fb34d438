"""Confounded designs with several arms, a dose or an instrument, and with a known truth.

Given x, each potential outcome is normal; with an instrument, the compliers' are.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr, ndtri, softmax

from gente_study.designs.temptations import Data

P = 6
_POPULATION = 400_000  # rows from which the population's values are found

Surface = Callable[[np.ndarray, np.ndarray | float], np.ndarray]  # of x and the treatment


def covariates(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_normal((n, P))


class Treatment(NamedTuple):
    title: str
    kind: str  # arms, dose or instrument
    n: int
    assign: Callable[[Generator, np.ndarray], tuple]  # treatment, hidden shift, fit's keywords
    mean: Surface
    sd: Surface
    levels: tuple[float, ...]  # at which it is scored; effects are against the first
    members: Callable[[np.ndarray], np.ndarray] | None = None  # the chance of being a complier
    weak: bool = False

    def draw(self, seed: int) -> Data:
        rng = np.random.default_rng(seed)
        x = covariates(rng, self.n)
        t, hidden, keywords = self.assign(rng, x)
        y = self.mean(x, t) + hidden + self.sd(x, t) * rng.standard_normal(self.n)
        return Data(y, t, x, keywords)

    def quantiles(self, x: np.ndarray, level: float, q: np.ndarray) -> np.ndarray:
        return self.mean(x, level)[:, None] + self.sd(x, level)[:, None] * ndtri(q)

    def population(self) -> np.ndarray:
        """The covariates of the rows that answers for the population are about."""
        rng = np.random.default_rng(0)
        x = covariates(rng, _POPULATION)
        return x if self.members is None else x[rng.random(len(x)) < self.members(x)]

    def population_quantiles(self, x: np.ndarray, level: float, q: np.ndarray) -> np.ndarray:
        mean, sd = self.mean(x, level), self.sd(x, level)
        low, high = np.quantile(mean, [0.001, 0.999])
        grid = np.linspace(low - 3 * sd.mean(), high + 3 * sd.mean(), 80)
        return np.interp(ndtri(q), ndtri([ndtr((y - mean) / sd).mean() for y in grid]), grid)

    def average_slope(self, x: np.ndarray) -> float:
        """Among the rows with a positive dose."""
        t = self.assign(np.random.default_rng(1), x)[0]
        return float(((self.mean(x, t + 1e-5) - self.mean(x, t)) / 1e-5)[t > 0].mean())


def _baseline(x: np.ndarray) -> np.ndarray:
    return x[:, 0] + 0.5 * x[:, 1] ** 2 + np.sin(x[:, 2])


def _arm(rng: Generator, x: np.ndarray) -> tuple:
    chances = softmax(np.column_stack([0 * x[:, 0], 0.6 * x[:, 0], 0.4 * (x[:, 2] - x[:, 0])]), 1)
    return (rng.random((len(x), 1)) > chances.cumsum(1)[:, :-1]).sum(1), 0, {}


def _arm_mean(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    """Both treatments share a smooth effect, and the second adds a step."""
    shared = 1 + np.tanh(x[:, 0] + x[:, 3])
    return _baseline(x) + np.greater(t, 0) * shared + np.equal(t, 2) * (1.5 * (x[:, 1] > 0) - 0.5)


def _dose(rng: Generator, x: np.ndarray) -> tuple:
    """About a quarter of the rows get none."""
    amount = 4 * rng.beta(2 * np.exp(0.25 * x[:, 0]), 2 * np.exp(0.2 * x[:, 2]))
    return amount * (rng.random(len(x)) < expit(1.2 + 0.6 * x[:, 0])), 0, {}


def _dose_mean(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    """The curve rises and falls, by more for some rows than for others."""
    return _baseline(x) + (1.5 + 0.7 * np.tanh(x[:, 3])) * np.sin(t) + 0.3 * t * x[:, 0]


def _complying(share: float, x: np.ndarray) -> np.ndarray:
    return share * (0.6 + 0.8 * expit(x[:, 1]))


def _encouraged(share: float, rng: Generator, x: np.ndarray) -> tuple:
    """Those who always take the treatment have higher outcomes, and those who never do lower."""
    z, complies = rng.binomial(1, expit(0.5 * x[:, 0])), rng.random(len(x)) < _complying(share, x)
    always = rng.random(len(x)) < 0.4
    return np.where(complies, z, always), np.where(complies, 0, 2 * always - 1), {"Z": z}


def _complier_mean(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    return _baseline(x) + t * (1 + x[:, 3] + (x[:, 1] > 0))


def _widening(rate: float, x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    return np.ones(len(x)) + rate * t


def _instrument(title: str, share: float, n: int) -> Treatment:
    assign, sd = partial(_encouraged, share), partial(_widening, 0.4)
    members = partial(_complying, 0.5)  # its scale does not change who the compliers are like
    return Treatment(
        title, "instrument", n, assign, _complier_mean, sd, (0, 1), members, share < 0.1
    )


DESIGNS = {
    "three_arms": Treatment(
        "Three arms", "arms", 1200, _arm, _arm_mean, partial(_widening, 0.2), (0, 1, 2)
    ),
    "curved_dose": Treatment(
        "A dose", "dose", 1200, _dose, _dose_mean, partial(_widening, 0.1), (0, 0.8, 1.6, 2.4, 3.2)
    ),
    "instrument": _instrument("An instrument", 0.55, 2000),
    "weak_instrument": _instrument("A weak one", 0.06, 1000),
}
