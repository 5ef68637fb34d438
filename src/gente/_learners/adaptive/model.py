"""The whole fitted model, in the outcome's own units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gente._engine.machine import machine
from gente._learners.adaptive.distribution import (
    Distribution,
    HeldOutLaws,
    TwoValuedLaws,
    fit_distribution,
    held_out_laws,
)
from gente._learners.adaptive.holding_out import predict_by_fold
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.location_fit import fit_locations
from gente._learners.adaptive.quantile_intervals import quantile_effect_limits
from gente._learners.adaptive.scaling import standard_covariates
from gente._learners.adaptive.stacking import Pair
from gente._learners.problem import Problem

_TYPICAL_ROWS = 1000  # enough for the mean of rows' variances


@dataclass
class Model:
    """It holds every arm, and gives the effects between one pair of them."""

    location: Location
    find_distribution: Callable[[], Distribution | None]
    pair: Pair = 0, 1

    def between(self, pair: Pair) -> "Model":
        return Model(self.location, lambda: self.distribution, pair)

    @cached_property
    def distribution(self) -> Distribution | None:
        """Found on first use, so that a study of means does not pay for quantiles.

        A two-valued outcome has none: its distribution follows from its mean.
        """
        return self.find_distribution()

    def standard(self, x: np.ndarray) -> np.ndarray:
        return standard_covariates(self.location.x_scale, x)

    def within_reach(self, effects: np.ndarray) -> np.ndarray:
        """An effect on a two-valued outcome cannot exceed the gap between the two values."""
        reach = np.ptp(self.location.extent) if self.location.binary else np.inf
        return np.clip(effects, -reach, reach)

    def means(self, x: np.ndarray) -> np.ndarray:
        """Every arm's: (n, arms)."""
        centre, unit = self.location.y_scale
        return centre + unit * self.location.means(self.standard(x)).T

    def effect(self, x: np.ndarray) -> np.ndarray:
        control, treated = self.location.means(self.standard(x))[list(self.pair)]
        return self.within_reach((treated - control) * self.location.y_scale.unit)

    def allow_for(self, se: float) -> None:
        """No row's effect is known better than the average, whose standard error this is."""
        least = float(se / self.location.y_scale.unit) ** 2
        variances, (first, second) = self.location.shift_variances, self.pair
        variances[first, second] = variances[second, first] = max(variances[self.pair], least)

    def effect_se(self, x: np.ndarray) -> np.ndarray:
        variance = self.location.effect_variance(self.standard(x), self.pair)
        return np.sqrt(variance) * abs(self.location.y_scale.unit)

    def chances(self, x: np.ndarray) -> np.ndarray:
        """Every arm's: (n, arms)."""
        return self.location.chances(self.standard(x)).T

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return self.chances(x)[:, self.pair[1]]

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self.quantiles(x, q, self.pair[1]) - self.quantiles(x, q, self.pair[0])

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        """`q` is (L,) or (n, L); the result is (n, L)."""
        if self.distribution is None:
            return self.two_valued_quantiles(self.means(x)[:, arm], q)
        return self.distribution.quantiles(self.standard(x), q, arm)

    def two_valued_quantiles(self, mean: np.ndarray, q: np.ndarray) -> np.ndarray:
        low, high = self.location.extent
        return np.where(q > 1 - (mean[:, None] - low) / (high - low), high, low)

    @property
    def has_quantile_intervals(self) -> bool:
        return self.distribution is None or self.distribution.arm_rows is not None

    def quantile_effect_limits(self, x: np.ndarray, q: np.ndarray, z: float) -> np.ndarray:
        """Lower and upper limits at z standard errors: (n, 2, len(q))."""
        if (law := self.distribution) is not None:
            assert law.arm_rows is not None
            return quantile_effect_limits(law, law.arm_rows, self.standard(x), q, z, self.pair)
        at, margin = partial(self.two_valued_quantiles, q=q), z * self.effect_se(x)
        control, treated = self.means(x).T[list(self.pair)]
        limits = [at(treated + side * margin) - at(control - side * margin) for side in (-1, 1)]
        return np.stack(limits, axis=1)


@dataclass
class Trained:
    """A model, and its predictions for the training rows from networks that did not see them."""

    model: Model
    rows: Predictions
    seed: int = 0
    n_jobs: int = 1

    def means(self) -> np.ndarray:
        """Each arm's mean, (arms, n), in the outcome's own units."""
        scale = self.model.location.y_scale
        return scale.centre + scale.unit * self.rows.means

    def laws(self) -> HeldOutLaws | None:
        """None for an outcome with two values."""
        if (distribution := self.model.distribution) is None:
            return None
        with machine("cpu", self.n_jobs) as on:
            return held_out_laws(distribution, self.rows, on)

    def all_laws(self) -> HeldOutLaws | TwoValuedLaws:
        return self.laws() or TwoValuedLaws(self.means(), self.model.location.extent)

    def effect_variance(self, pair: Pair = (0, 1)) -> float:
        """That of a typical row's effect, in the outcome's own units."""
        location, x = self.model.location, self.rows.x
        with machine("cpu", 1):
            variances = location.effect_variance(x[:: -(-len(x) // _TYPICAL_ROWS)], pair)
        return float(variances.mean() * location.y_scale.unit**2)


def held_out(
    model: Model, x: np.ndarray, fold: np.ndarray, known: np.ndarray | None = None
) -> Trained:
    """Each row, as the learners that held out its fold see it. `known` are the arms' chances."""
    with machine("cpu", 1) as on:
        return Trained(model, predict_by_fold(model.location, model.standard(x), fold, known, on))


def _distribution(
    location: Location, rows: HeldOut, y: np.ndarray, seed: int, device: str, n_jobs: int
) -> Distribution | None:
    with machine(device, n_jobs) as on:
        return None if location.binary else fit_distribution(location, rows, y, seed, on)


def fit_models(problems: Sequence[Problem], device: str, n_jobs: int) -> list[Trained]:
    with machine(device, n_jobs) as on:
        locations = fit_locations(problems, on)
    trained = []
    for problem, (location, rows) in zip(problems, locations, strict=True):
        later = partial(_distribution, location, rows, problem.y, problem.seed, device, n_jobs)
        trained.append(Trained(Model(location, later), rows.predictions(), problem.seed, n_jobs))
    return trained
