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
COMPLIERS = 0.5  # their share, where there is an instrument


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
    kind: str = "arms"  # or dose, or instrument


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


def _clustered(rng: Generator, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's cluster of 4 to 12, its covariates, and an outcome with noise of both kinds."""
    group = np.repeat(np.arange(count), rng.integers(4, 13, count))
    shared = rng.standard_normal((count, 3))[group]
    x = np.column_stack([shared[:, :2], rng.standard_normal((len(group), 2))])
    return group, x, x[:, 0] + x[:, 2] + 0.7 * shared[:, 2] + rng.standard_normal(len(group))


def clustered_arms(rng: Generator) -> Data:
    """Three arms, assigned to 60 whole clusters."""
    group, x, y = _clustered(rng, 60)
    return Data(y, rng.permutation(np.arange(60) % 3)[group], x, {"groups": group})


def weighted_dose(rng: Generator) -> Data:
    """A confounded, skewed dose that is often zero, with skewed noise and sampling weights."""
    x, given, _, baseline = _confounded(rng, 10 * N, offset=1)
    dose = given * np.exp(0.25 * x[:, 0] + 0.5 * rng.standard_normal(len(x)))
    noise = rng.gamma(2, 0.7, len(x))
    sampled = 0.25 + 0.75 * expit(x[:, 3] + (dose - 1) * (noise - 1.4))
    rows = np.flatnonzero(rng.random(len(x)) < sampled)[: N + N // 2]
    return Data((baseline + noise)[rows], dose[rows], x[rows], {"sample_weight": 1 / sampled[rows]})


def clustered_instrument(rng: Generator) -> Data:
    """An offer to 60 whole clusters. Half the rows comply; of the rest, the treated fare well."""
    group, x, y = _clustered(rng, 60)
    z, always = rng.permutation(np.arange(60) % 2)[group], rng.random(len(y)) < 0.4
    complies = rng.random(len(y)) < COMPLIERS
    hidden = np.where(complies, 0, 2 * always - 1)
    return Data(y + hidden, np.where(complies, z, always), x, {"Z": z, "groups": group})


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
        Design(clustered_arms, "Three arms"),
        Design(weighted_dose, "Dose", kind="dose"),
        Design(clustered_instrument, "Instrument", kind="instrument"),
    )
}
