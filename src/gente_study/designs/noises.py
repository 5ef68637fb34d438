"""Error distributions. Each draws mean-zero errors given the treatment and the noiseless outcome.

The order of the draws is part of the protocol: another order gives other samples.
"""

import numpy as np
from numpy.random import Generator

SIGMA = 0.5


def gaussian(rng: Generator, d: np.ndarray, signal: np.ndarray) -> np.ndarray:
    return SIGMA * rng.standard_normal(len(d))


def t3(rng: Generator, d: np.ndarray, signal: np.ndarray) -> np.ndarray:
    return rng.standard_t(3, len(d)) * SIGMA / np.sqrt(3)


def skewed(rng: Generator, d: np.ndarray, signal: np.ndarray) -> np.ndarray:
    s = 0.8
    mean, variance = np.exp(s**2 / 2), np.expm1(s**2) * np.exp(s**2)
    treated = SIGMA * (rng.lognormal(0, s, len(d)) - mean) / np.sqrt(variance)
    return np.where(d == 1, treated, gaussian(rng, d, signal))


def mixture(rng: Generator, d: np.ndarray, signal: np.ndarray) -> np.ndarray:
    rho, kappa = 0.15, 3.0
    shifted = rng.random(len(d)) < rho
    return gaussian(rng, d, signal) + kappa * (shifted - rho)


def snr(rng: Generator, d: np.ndarray, signal: np.ndarray, ratio: float) -> np.ndarray:
    """Named `snr_<ratio>` in a cell."""
    return rng.standard_normal(len(d)) * np.sqrt(signal.var() / ratio)


def doubled_spread(rng: Generator, d: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Not in the paper: treatment doubles the errors' standard deviation."""
    return (1 + d) * gaussian(rng, d, signal)
