"""Null designs, which measure type I errors, and one design that measures power.

Treatment has no effect of any kind unless a design says so. No rows are held out.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from gente_study.designs import literature
from gente_study.designs.sample import Draw

P = 4
_COMPLIERS = 0.5  # their share, where there is an instrument
_DOSE_QUANTILES = 0.1, 0.5, 0.9  # the report's
# What a constant effect is the truth of; what it makes zero; what only no effect at all makes zero.
_AVERAGES = (
    *(f"average_{on}" for on in ("all", "treated", "control", "overlap")),
    *("given_groups", "picked_groups", "predicted_groups", "rows"),
)
_HETEROGENEITY = "targeting", "calibration"
_CHANGES = "quantiles", "band", "sd", "rows_quantiles", "pairs"


def _constant(effect: float, y: np.ndarray, d: np.ndarray, x: np.ndarray, **more: Any) -> Draw:
    truths = dict.fromkeys(("effect", *_AVERAGES), effect) | dict.fromkeys(_HETEROGENEITY, 0)
    return {"x": x, "d": d, "y": y, "held_out": np.zeros(len(y))} | truths | more


def _null(y: np.ndarray, d: np.ndarray, x: np.ndarray, **more: Any) -> Draw:
    return dict.fromkeys(_CHANGES, 0) | _constant(0, y, d, x, **more)


def _confounded(rng: Generator, n: int, offset: float = 0.0) -> tuple[np.ndarray, ...]:
    """Covariates, a treatment, its propensity score, and a baseline that confounds it."""
    x = rng.standard_normal((n, P))
    propensity = expit(offset + 0.6 * x[:, 0] - 0.3 * x[:, 1])
    return x, rng.binomial(1, propensity), propensity, x[:, 0] + 0.5 * x[:, 2] ** 2


def rare_events(rng: Generator, n: int) -> Draw:
    """A 1% outcome, with a tenth of the rows as controls."""
    return _null(rng.binomial(1, 0.01, n), rng.binomial(1, 0.9, n), rng.normal(size=(n, 3)))


def clusters(rng: Generator, n: int) -> Draw:
    """Clusters of 4 to 16 rows, treated whole. They share half the noise and two covariates."""
    count = n // 10
    group = np.repeat(np.arange(count), rng.integers(4, 17, count))
    shared, d = rng.standard_normal((count, 3)), rng.permutation(np.arange(count) % 2)
    x = np.column_stack([shared[group, :2], rng.standard_normal((len(group), 2))])
    y = x[:, 0] + x[:, 2] + shared[group, 2] + rng.standard_normal(len(group))
    return _null(y, d[group], x, groups=group)


def skewed_noise(rng: Generator, n: int) -> Draw:
    """Lognormal noise, with about 30% treated."""
    x, d, _, baseline = _confounded(rng, n, offset=-1)
    return _null(baseline + rng.lognormal(size=n), d, x)


def heaped_outcome(rng: Generator, n: int) -> Draw:
    """An experiment with known propensity scores that vary, in which most outcomes are zero."""
    x, d, propensity, baseline = _confounded(rng, n)
    return _null(np.maximum(0, baseline + rng.normal(-1, 1, n)), d, x, propensity=propensity)


def unequal_noise(rng: Generator, n: int) -> Draw:
    """The noise's SD varies about sevenfold with the confounder."""
    x, d, _, baseline = _confounded(rng, n)
    return _null(baseline + np.exp(0.5 * x[:, 0]) * rng.standard_normal(n), d, x)


def unequal_weights(rng: Generator, n: int) -> Draw:
    """Treated rows with high outcomes are sampled more often, so the weights are needed."""
    x, d, _, baseline = _confounded(rng, 10 * n)
    noise = rng.standard_normal(len(d))
    sampled = 0.08 + 0.92 * expit(x[:, 3] + (2 * d - 1) * noise - 1)
    rows = np.flatnonzero(rng.random(len(d)) < sampled)[:n]
    return _null((baseline + noise)[rows], d[rows], x[rows], sample_weight=1 / sampled[rows])


def constant_effect(rng: Generator, n: int) -> Draw:
    """An effect of 1 for everyone. The smaller, treated arm also has twice the noise."""
    x, d, _, baseline = _confounded(rng, n, offset=-1)
    return _constant(1, baseline + d + (1 + d) * rng.standard_normal(n), d, x)


def varying_effect(rng: Generator, n: int) -> Draw:
    """Setup B of Nie and Wager (2021): a trial whose effect varies."""
    return literature.nie_wager_b(rng, n) | {"held_out": np.zeros(n)}


def _clustered(rng: Generator, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's cluster of 4 to 12, its covariates, and an outcome with noise of both kinds."""
    group = np.repeat(np.arange(count), rng.integers(4, 13, count))
    shared = rng.standard_normal((count, 3))[group]
    x = np.column_stack([shared[:, :2], rng.standard_normal((len(group), 2))])
    return group, x, x[:, 0] + x[:, 2] + 0.7 * shared[:, 2] + rng.standard_normal(len(group))


def clustered_arms(rng: Generator, n: int) -> Draw:
    """Three arms, assigned to whole clusters."""
    group, x, y = _clustered(rng, n // 8)
    d = rng.permutation(np.arange(n // 8) % 3)[group]
    return _null(y, d, x, groups=group, question={"levels": [0, 1, 2]})


def _dose_survey(rng: Generator, n: int) -> Draw:
    x, given, _, baseline = _confounded(rng, 20 * n // 3, offset=1)
    dose = given * np.exp(0.25 * x[:, 0] + 0.5 * rng.standard_normal(len(x)))
    noise = rng.gamma(2, 0.7, len(x))
    sampled = 0.25 + 0.75 * expit(x[:, 3] + (dose - 1) * (noise - 1.4))
    rows = np.flatnonzero(rng.random(len(x)) < sampled)[:n]
    return _null((baseline + noise)[rows], dose[rows], x[rows], sample_weight=1 / sampled[rows])


@cache
def _dose_population() -> Draw:
    """The population's mean and quantiles, which no dose moves."""
    samples = [_dose_survey(np.random.default_rng([i, 1]), 600) for i in range(300)]
    y = np.concatenate([one["y"] for one in samples])
    weight = np.concatenate([one["sample_weight"] for one in samples])
    quantiles = np.quantile(y, _DOSE_QUANTILES, weights=weight, method="inverted_cdf")
    return {"curve": np.average(y, weights=weight), "quantiles": quantiles}


def weighted_dose(rng: Generator, n: int) -> Draw:
    """A confounded, skewed dose that is often zero, with skewed noise and sampling weights."""
    question = {"dose": True, "quantiles": _DOSE_QUANTILES}
    return _dose_survey(rng, n) | _dose_population() | {"question": question}


def clustered_instrument(rng: Generator, n: int) -> Draw:
    """An offer to whole clusters. Half the rows comply; of the rest, the treated fare well."""
    group, x, y = _clustered(rng, n // 8)
    z, always = rng.permutation(np.arange(n // 8) % 2)[group], rng.random(len(y)) < 0.4
    complies = rng.random(len(y)) < _COMPLIERS
    hidden = np.where(complies, 0, 2 * always - 1)
    return _null(y + hidden, np.where(complies, z, always), x, Z=z, groups=group, share=_COMPLIERS)
