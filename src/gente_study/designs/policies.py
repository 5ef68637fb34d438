"""Designs in which a treatment rule has something to find, and three in which it has nothing.

The held-out rows stand for the population. They carry every arm's potential outcome, drawn with the
same noise, so that any rule's true gain and quantiles can be read off them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy.special import expit, softmax

from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

P = 8
BUDGET = 0.25
_LEVELS = 0.1, 0.5, 0.9
_POPULATION = 8000
_CLUSTER_ROWS = 10
_LOG_SD = 0.6  # of a skewed outcome's noise
# The rules that are asked for, with their arguments of `policy`.
RULES: dict[str, dict[str, float]] = {
    "ranked": {},
    "budgeted": {"budget": BUDGET},
    "tree": {"depth": 2},
    "budgeted_tree": {"budget": BUDGET, "depth": 2},
}

OfArms = Callable[[np.ndarray], list[np.ndarray]]  # from x to an array for each treated arm


def _normal(rng: Generator, means: np.ndarray, shared: np.ndarray) -> np.ndarray:
    return means + (shared + rng.standard_normal(len(means)))[:, None]


def _skewed(rng: Generator, means: np.ndarray, shared: np.ndarray) -> np.ndarray:
    noise = rng.lognormal(0, _LOG_SD, len(means)) - np.exp(_LOG_SD**2 / 2)
    return means + (shared + noise)[:, None]


def _binary(rng: Generator, means: np.ndarray, shared: np.ndarray) -> np.ndarray:
    return 1.0 * (rng.random((len(means), 1)) < means)


def _baseline(x: np.ndarray) -> np.ndarray:
    return 0.8 * x[:, 0] + np.sin(x[:, 1]) + 0.5 * abs(x[:, 4])


class Decision(NamedTuple):
    """Calling it draws a sample."""

    effects: OfArms
    cost: float = 0.0
    log_odds: OfArms | None = None  # against the control; a trial with equal arms has none
    baseline: Callable[[np.ndarray], np.ndarray] = _baseline
    outcomes: Callable[[Generator, np.ndarray, np.ndarray], np.ndarray] = _normal
    clusters: str | None = None  # "sites" hold all arms, and "assigned" clusters one each

    def _rows(self, rng: Generator, n: int, cluster: np.ndarray) -> Draw:
        x = rng.standard_normal((n, P))
        x[:, 5] = x[:, 5] > 0.25
        effects = np.column_stack([np.zeros(n), *self.effects(x)])
        shared = 0.5 * rng.standard_normal(n)[cluster] * bool(self.clusters)
        log_odds = (
            np.column_stack([np.zeros(n), *self.log_odds(x)]) if self.log_odds else 0 * effects
        )
        log_odds[:, 1:] += shared[:, None] * (self.clusters == "sites")  # a site is a confounder
        lot = rng.random((n, 1))[cluster if self.clusters == "assigned" else slice(None)]
        d = np.sum(lot > softmax(log_odds, 1).cumsum(1)[:, :-1], axis=1)
        outcomes = self.outcomes(rng, self.baseline(x)[:, None] + effects, shared)
        drawn = {"x": x, "d": d, "y": outcomes[np.arange(n), d], "outcomes": outcomes}
        drawn["effect"] = effects[:, 1:].squeeze()
        if self.clusters:
            drawn |= {"groups": cluster, "sample_weight": rng.uniform(0.5, 2, n)}
        return drawn

    def __call__(self, rng: Generator, n: int) -> Draw:
        population = self._rows(default_rng([seed_of(rng), 1]), _POPULATION, np.arange(_POPULATION))
        drawn = joined(self._rows(rng, n, np.arange(n) // _CLUSTER_ROWS), population)
        question = {
            "levels": list(range(drawn["outcomes"].shape[1])),
            "cost": self.cost,
            "rules": RULES,
            "quantiles": [] if self.outcomes is _binary else _LEVELS,
        }
        return drawn | {"question": question}


thresholds = Decision(
    lambda x: [0.2 + 1.2 * (x[:, 2] > -0.3) * x[:, 5] + 0.6 * (x[:, 3] > 1)], cost=0.6
)
smooth = Decision(
    lambda x: [0.3 + np.tanh(x[:, 0] + x[:, 2]) + 0.3 * x[:, 3]],
    cost=0.3,
    log_odds=lambda x: [0.7 * x[:, 0] - 0.4 * x[:, 1]],
)
three_arms = Decision(
    lambda x: [0.2 + 0.8 * x[:, 2], 1.2 * x[:, 5] - 0.4 * x[:, 2] - 0.2],
    cost=0.2,
    log_odds=lambda x: [0.5 * x[:, 0], 0.4 * (x[:, 1] - x[:, 0])],
)
sites = Decision(
    lambda x: [np.maximum(x[:, 2], 0) - 0.6 * x[:, 5]],
    cost=0.1,
    log_odds=lambda x: [0.5 * x[:, 0]],
    outcomes=_skewed,
    clusters="sites",
)
uplift = Decision(
    lambda x: [0.2 * expit(2 * x[:, 2]) - 0.05],
    cost=0.04,
    baseline=lambda x: 0.1 + 0.3 * expit(x[:, 0] + x[:, 1]),
    outcomes=_binary,
)
no_effect = Decision(lambda x: [np.zeros(len(x))], log_odds=lambda x: [0.6 * x[:, 0]])
# Every rule has a net gain of zero, so that rules treat very different shares.
break_even = Decision(lambda x: [np.ones(len(x))], cost=1.0)
no_effect_in_clusters = Decision(
    lambda x: [np.zeros(len(x))] * 2, outcomes=_skewed, clusters="assigned"
)
