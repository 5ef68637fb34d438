"""An effect of known smoothness that depends on a chosen number of the covariates.

A polynomial would not do for a study of rates: it is infinitely smooth, and is a composition of
functions of one variable. Here the effect is a draw from a Matérn field, which has no such
structure and is Hölder smooth of every order below `SMOOTHNESS`.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from gente_study.designs.noises import SIGMA
from gente_study.designs.sample import Draw

SMOOTHNESS = 2
_LENGTH = 1.5  # in SDs of a covariate; the field's correlation is a half at about this distance
_WAVES = 1000  # random Fourier features that stand for the field


def exponent(dimension: int) -> float:
    """The power of n in the rate of the paper's Propositions 1 and 2."""
    return -2 * SMOOTHNESS / (2 * SMOOTHNESS + dimension)


def field(rng: Generator, n: int, dimension: int, p: int) -> Draw:
    """The field is drawn first, so a replication has the same effect at every n and p."""
    directions = rng.standard_normal((dimension, _WAVES))
    frequencies = directions / np.sqrt(rng.chisquare(2 * SMOOTHNESS, _WAVES) / (2 * SMOOTHNESS))
    phases, slopes = rng.uniform(0, 2 * np.pi, _WAVES), 0.5 * rng.standard_normal(dimension)
    x = np.sqrt(3) * rng.uniform(-1, 1, (n, p))
    relevant = x[:, :dimension]
    waves = np.cos(relevant @ frequencies / _LENGTH + phases)
    effect = 1 + np.sqrt(2 / _WAVES) * waves.sum(1)
    d = rng.binomial(1, expit(0.3 * x[:, 0]))
    y = relevant @ slopes + effect * d + SIGMA * rng.standard_normal(n)
    return {"x": x, "d": d, "y": y, "effect": effect}
