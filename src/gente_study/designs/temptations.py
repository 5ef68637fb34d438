"""Designs that tempt an analysis to a false finding, and one with a true finding to make.

Treatment has no effect of any kind unless a design says so.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from gente_study.designs import literature

N, P = 400, 4


class Data(NamedTuple):
    y: np.ndarray
    d: np.ndarray
    x: np.ndarray
    keywords: Mapping[str, Any] = {}  # what the analyst tells `fit` of the design


class Design(NamedTuple):
    draw: Callable[[Generator], Data]
    title: str
    effect: float | None = 0.0  # None if it differs between rows
    only_shifts: bool = True  # whether a row's effect is the same at all quantiles


def _confounded(rng: Generator, n: int = N, offset: float = 0.0) -> tuple[np.ndarray, ...]:
    """Covariates, a treatment, its chance, and a baseline that shares a covariate with it."""
    x = rng.standard_normal((n, P))
    chance = expit(offset + 0.6 * x[:, 0] - 0.3 * x[:, 1])
    return x, rng.binomial(1, chance), chance, x[:, 0] + 0.5 * x[:, 2] ** 2


def rare_events(rng: Generator) -> Data:
    """1,000 rows with a 1% outcome, and a tenth of them as controls."""
    return Data(rng.binomial(1, 0.01, 1000), rng.binomial(1, 0.9, 1000), rng.normal(size=(1000, 3)))


def clusters(rng: Generator) -> Data:
    """40 clusters of 4 to 16, treated whole. Half of the noise and two covariates are theirs."""
    group = np.repeat(np.arange(40), rng.integers(4, 17, 40))
    shared, d = rng.standard_normal((40, 3)), rng.permutation(np.arange(40) % 2)
    x = np.column_stack([shared[group, :2], rng.standard_normal((len(group), 2))])
    y = x[:, 0] + x[:, 2] + shared[group, 2] + rng.standard_normal(len(group))
    return Data(y, d[group], x, {"groups": group})


def skewed_noise(rng: Generator) -> Data:
    """Lognormal noise, with about 30% treated."""
    x, d, _, baseline = _confounded(rng, offset=-1)
    return Data(baseline + rng.lognormal(size=N), d, x)


def heaped_outcome(rng: Generator) -> Data:
    """An experiment with known chances that vary, in which most outcomes are zero."""
    x, d, chance, baseline = _confounded(rng)
    return Data(np.maximum(0, baseline + rng.normal(-1, 1, N)), d, x, {"propensity": chance})


def unequal_noise(rng: Generator) -> Data:
    """The noise's SD varies about sevenfold with the confounder."""
    x, d, _, baseline = _confounded(rng)
    return Data(baseline + np.exp(0.5 * x[:, 0]) * rng.standard_normal(N), d, x)


def unequal_weights(rng: Generator) -> Data:
    """Treated rows with high outcomes are sampled more often, so the weights are needed."""
    x, d, _, baseline = _confounded(rng, 10 * N)
    noise = rng.standard_normal(len(d))
    sampled = 0.08 + 0.92 * expit(x[:, 3] + (2 * d - 1) * noise - 1)
    rows = np.flatnonzero(rng.random(len(d)) < sampled)[:N]
    return Data((baseline + noise)[rows], d[rows], x[rows], {"sample_weight": 1 / sampled[rows]})


def constant_effect(rng: Generator) -> Data:
    """An effect of 1 for everyone. The smaller, treated arm also has twice the noise."""
    x, d, _, baseline = _confounded(rng, offset=-1)
    return Data(baseline + d + (1 + d) * rng.standard_normal(N), d, x)


def nie_wager_b(rng: Generator) -> Data:
    """Setup B of Nie and Wager (2021), with 1,000 rows: a trial whose effect varies."""
    units = literature.draw_units("nie_wager_b", rng, 1000)
    return Data(units.y, units.d, units.x)


DESIGNS = {
    design.draw.__name__: design
    for design in (
        Design(rare_events, "Rare events"),
        Design(clusters, "40 clusters"),
        Design(skewed_noise, "Skewed"),
        Design(heaped_outcome, "Heaped"),
        Design(unequal_noise, "Unequal noise"),
        Design(unequal_weights, "Weights"),
        Design(constant_effect, "Constant effect", 1.0, only_shifts=False),
        Design(nie_wager_b, "Varying effect", None),
    )
}
