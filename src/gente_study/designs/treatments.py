"""Confounded designs with several arms, a dose or an instrument, and with a known CATE."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import expit, softmax

from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

P = 6
_NEW_ROWS = 300

Surface = Callable[[np.ndarray, np.ndarray | float], np.ndarray]  # of x and the treatment


class Treatment(NamedTuple):
    """Calling it draws a sample, with further rows held out."""

    assign: Callable[[Generator, np.ndarray], tuple]  # treatment, hidden shift, fit's keywords
    mean: Surface
    widening: float  # what a unit of treatment adds to the noise's SD of 1
    levels: tuple[float, ...]  # at which it is scored; effects are against the first
    dose: bool = False

    def rows(self, rng: Generator, n: int) -> Draw:
        x = rng.standard_normal((n, P))
        t, hidden, keywords = self.assign(rng, x)
        y = self.mean(x, t) + hidden + (1 + self.widening * t) * rng.standard_normal(n)
        first, *others = (self.mean(x, level) for level in self.levels)
        return {"x": x, "d": t, "y": y, "effect": (others - first).T.squeeze()} | keywords

    def __call__(self, rng: Generator, n: int) -> Draw:
        new = self.rows(default_rng([seed_of(rng), 1]), _NEW_ROWS)
        question = {"levels": self.levels, "dose": self.dose}
        return joined(self.rows(rng, n), new) | {"question": question}


def _baseline(x: np.ndarray) -> np.ndarray:
    return x[:, 0] + 0.5 * x[:, 1] ** 2 + np.sin(x[:, 2])


def _arm(rng: Generator, x: np.ndarray) -> tuple:
    propensities = softmax(
        np.column_stack([0 * x[:, 0], 0.6 * x[:, 0], 0.4 * (x[:, 2] - x[:, 0])]), 1
    )
    return (rng.random((len(x), 1)) > propensities.cumsum(1)[:, :-1]).sum(1), 0, {}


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


def _encouraged(rng: Generator, x: np.ndarray) -> tuple:
    """Those who always take the treatment have higher outcomes, and those who never do lower."""
    z = rng.binomial(1, expit(0.5 * x[:, 0]))
    complies = rng.random(len(x)) < 0.55 * (0.6 + 0.8 * expit(x[:, 1]))
    always = rng.random(len(x)) < 0.4
    return np.where(complies, z, always), np.where(complies, 0, 2 * always - 1), {"Z": z}


def _complier_mean(x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    return _baseline(x) + t * (1 + x[:, 3] + (x[:, 1] > 0))


three_arms = Treatment(_arm, _arm_mean, 0.2, (0, 1, 2))
curved_dose = Treatment(_dose, _dose_mean, 0.1, (0, 0.8, 1.6, 2.4, 3.2), dose=True)
instrument = Treatment(_encouraged, _complier_mean, 0.4, (0, 1))
