"""Confounded designs with several arms, a dose or an instrument, and with a known truth.

Given x, each potential outcome is normal; with an instrument, the compliers' are.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import expit, ndtr, ndtri, softmax

from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

P = 6
QUARTILES = np.array([0.25, 0.5, 0.75])
_NEW_ROWS = 300
_POPULATION = 400_000  # rows from which the population's values are found

Surface = Callable[[np.ndarray, np.ndarray | float], np.ndarray]  # of x and the treatment


def _against_first(values: list[np.ndarray], axis: int = 0) -> np.ndarray:
    """Each later level's values minus the first level's. With two levels there is no such axis."""
    gaps = [one - values[0] for one in values[1:]]
    return gaps[0] if len(gaps) == 1 else np.stack(gaps, axis)


class Treatment(NamedTuple):
    """Calling it draws a sample, with further rows held out."""

    assign: Callable[[Generator, np.ndarray], tuple]  # treatment, hidden shift, fit's keywords
    mean: Surface
    sd: Surface
    levels: tuple[float, ...]  # at which it is scored; effects are against the first
    dose: bool = False
    members: Callable[[np.ndarray], np.ndarray] | None = None  # the probability of complying

    def rows(self, rng: Generator, n: int) -> Draw:
        x = rng.standard_normal((n, P))
        t, hidden, keywords = self.assign(rng, x)
        y = self.mean(x, t) + hidden + self.sd(x, t) * rng.standard_normal(n)
        means = [self.mean(x, level) for level in self.levels]
        quantiles = [
            mean[:, None] + self.sd(x, level)[:, None] * ndtri(QUARTILES)
            for mean, level in zip(means, self.levels, strict=True)
        ]
        truths = {
            "effect": _against_first(means, axis=1),
            "quantile_effect": _against_first(quantiles, axis=1),
        }
        return {"x": x, "d": t, "y": y} | keywords | truths

    def __call__(self, rng: Generator, n: int) -> Draw:
        new = self.rows(default_rng([seed_of(rng), 1]), _NEW_ROWS)
        question = {"levels": self.levels, "dose": self.dose, "quantiles": QUARTILES}
        return joined(self.rows(rng, n), new) | _population(self) | {"question": question}


def _mixture_quartiles(mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    low, high = np.quantile(mean, [0.001, 0.999])
    grid = np.linspace(low - 3 * sd.mean(), high + 3 * sd.mean(), 80)
    return np.interp(ndtri(QUARTILES), ndtri([ndtr((y - mean) / sd).mean() for y in grid]), grid)


@cache
def _population(design: Treatment) -> Draw:
    """The truths about the population, or with an instrument about its compliers."""
    rng = default_rng(0)
    x = rng.standard_normal((_POPULATION, P))
    if design.members:
        x = x[rng.random(len(x)) < design.members(x)]
    normals = [(design.mean(x, level), design.sd(x, level)) for level in design.levels]
    means = [mean.mean() for mean, _ in normals]
    quartiles = [_mixture_quartiles(mean, sd) for mean, sd in normals]
    if design.dose:
        t = design.assign(default_rng(1), x)[0]
        slope = ((design.mean(x, t + 1e-5) - design.mean(x, t)) / 1e-5)[t > 0].mean()
        return {"average": slope, "curve": means, "quantiles": np.ravel(quartiles)}
    qte = _against_first(quartiles).ravel()
    sds = [np.sqrt(mean.var() + np.mean(sd**2)) for mean, sd in normals]
    return {
        "average": _against_first(means),
        "quantiles": qte,
        "band": qte,
        "sd": _against_first(sds),
    }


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


def _instrument(share: float) -> Treatment:
    assign, sd = partial(_encouraged, share), partial(_widening, 0.4)
    members = partial(_complying, 0.5)  # its scale does not change who the compliers are like
    return Treatment(assign, _complier_mean, sd, (0, 1), members=members)


three_arms = Treatment(_arm, _arm_mean, partial(_widening, 0.2), (0, 1, 2))
curved_dose = Treatment(_dose, _dose_mean, partial(_widening, 0.1), (0, 0.8, 1.6, 2.4, 3.2), True)
instrument = _instrument(0.55)
weak_instrument = _instrument(0.06)
