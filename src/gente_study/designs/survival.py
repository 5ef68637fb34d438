"""The four scenarios of Cui, Kosorok, Sverdrup, Wager and Zhu (2023), whose times are censored.

The effect is that on the restricted mean survival time (RMST). As in that paper, a row that is
followed to the horizon counts as an event there.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy import stats
from scipy.special import expit

from gente_study.designs.sample import Draw
from gente_study.designs.splits import joined, seed_of

P = 5
_NEW_ROWS = 1000
_STEPS = 300  # of the midpoint rule. Each whole time ends a step, so counts are summed exactly

Time = Callable[[np.ndarray, Any], Any]  # from the covariates (P, n) and the arm, a distribution


class Scenario(NamedTuple):
    """Calling it draws a sample, with further rows held out."""

    failure: Time
    censoring: Time
    horizon: float
    propensity: Callable[[np.ndarray], np.ndarray] = lambda x: (1 + stats.beta.pdf(x[0], 2, 4)) / 4

    def rmst(self, x: np.ndarray, arm: int) -> np.ndarray:
        times = self.horizon * (np.arange(_STEPS)[:, None] + 0.5) / _STEPS
        return self.horizon * self.failure(x, arm).sf(times).mean(0)

    def rows(self, rng: Generator, n: int) -> Draw:
        x = rng.random((P, n))
        d = rng.binomial(1, self.propensity(x))
        time = np.minimum(self.failure(x, d).rvs(n, rng), self.horizon)
        end = self.censoring(x, d).rvs(n, rng)
        seen = {"x": x.T, "d": d, "y": np.minimum(time, end), "event": time <= end}
        return seen | {"effect": self.rmst(x, 1) - self.rmst(x, 0)}

    def __call__(self, rng: Generator, n: int) -> Draw:
        new = self.rows(default_rng([seed_of(rng), 1]), _NEW_ROWS)
        return joined(self.rows(rng, n), new) | {"question": {"horizon": self.horizon}}


def _lognormal_failure(x: np.ndarray, d: Any) -> Any:
    low, root = x[0] < 0.5, np.sqrt(x[1])
    mean = -1.85 - 0.8 * low + 0.7 * root + 0.2 * x[2] + (0.7 - 0.4 * low - 0.4 * root) * d
    return stats.lognorm(1, scale=np.exp(mean))


def _weibull_censoring(x: np.ndarray, d: Any) -> Any:
    low, root = x[0] < 0.5, np.sqrt(x[1])
    log_hazard = -1.75 - 0.5 * root + 0.2 * x[2] + (1.15 + 0.5 * low - 0.3 * root) * d
    return stats.weibull_min(2, scale=np.exp(-log_hazard / 2))


cui_1 = Scenario(_lognormal_failure, _weibull_censoring, horizon=1.5)
cui_2 = Scenario(
    lambda x, d: stats.weibull_min(0.5, scale=np.exp(-2 * (x[0] + (x[1] - 0.5) * d))),
    lambda x, d: stats.uniform(0, 3),
    horizon=2,
)
cui_3 = Scenario(
    lambda x, d: stats.poisson(x[1] ** 2 + x[2] + 6 + 2 * (np.sqrt(x[0]) - 0.3) * d),
    lambda x, d: stats.poisson(12 + np.logaddexp(0, x[2])),
    horizon=15,
)
cui_4 = Scenario(
    lambda x, d: stats.poisson(x[1] + x[2] + np.maximum(0, x[0] - 0.3) * d),
    lambda x, d: stats.poisson(1 + np.logaddexp(0, x[2])),
    horizon=3,
    propensity=lambda x: expit(x[0]) * expit(x[1]),
)
