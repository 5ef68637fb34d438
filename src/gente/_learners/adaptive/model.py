"""The whole fitted model, in the outcome's own units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gente._engine.machine import machine
from gente._learners.adaptive.location import HeldOut, Location
from gente._learners.adaptive.location_fit import fit_locations
from gente._learners.adaptive.scaling import standard_covariates
from gente._learners.adaptive.shape import LEVELS, Shape, fit_shape
from gente._learners.adaptive.tuning import FOLDS
from gente._learners.interpolate import at_levels
from gente._learners.problem import Problem

_CHUNK = 16_384


@dataclass
class Model:
    location: Location
    find_shape: Callable[[], Shape | None]

    @cached_property
    def shape(self) -> Shape | None:
        """Found on first use, so that a study of means does not pay for quantiles.

        A two-valued outcome has none: its distribution follows from its mean.
        """
        return self.find_shape()

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return standard_covariates(self.location.x_scale, x)

    def within_reach(self, effects: np.ndarray) -> np.ndarray:
        """An effect on a two-valued outcome cannot exceed the gap between the two values."""
        reach = np.ptp(self.location.extent) if self.location.binary else np.inf
        return np.clip(effects, -reach, reach)

    def effect(self, x: np.ndarray) -> np.ndarray:
        control, treated = self.location.means(self._standard(x))
        return self.within_reach((treated - control) * self.location.y_scale.unit)

    def allow_for(self, se: float) -> None:
        """No row's effect is known better than the average, whose standard error this is."""
        least = float(se / self.location.y_scale.unit) ** 2
        self.location.shift_variance = max(self.location.shift_variance, least)

    def effect_se(self, x: np.ndarray) -> np.ndarray:
        variance = self.location.effect_variance(self._standard(x))
        return np.sqrt(variance) * abs(self.location.y_scale.unit)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return self.location.propensity(self._standard(x))

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self.quantiles(x, q, 1) - self.quantiles(x, q, 0)

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        """`q` is (L,) or (n, L); the result is (n, L)."""
        location, x = self.location, self._standard(x)
        (centre, unit), (low, high) = location.y_scale, location.extent
        mean = location.means(x)[arm]
        if self.shape is None:
            chance = (centre + unit * mean - low) / (high - low)
            return np.where(q > 1 - chance[:, None], high, low)
        table = self.shape.table(x, mean, arm, None)
        values, bounds = centre + unit * table, np.array(location.bounds[:: int(np.sign(unit))])
        # Format 1's table is cut at the bounds, and there a zero must stay exactly zero.
        limits = np.where(np.isfinite(bounds), location.extent, (-np.inf, np.inf))
        for bound, limit in zip(bounds, limits, strict=True):
            values[table == bound] = limit
        return at_levels(np.sort(values, axis=1), LEVELS, q).clip(*limits)


@dataclass
class Trained:
    """A model, and its predictions for the training rows from networks that did not see them."""

    model: Model
    rows: HeldOut
    seed: int
    n_jobs: int

    def means(self) -> np.ndarray:
        """Each arm's mean, (2, n), in the outcome's own units."""
        scale = self.model.location.y_scale
        return scale.centre + scale.unit * self.rows.means

    def ranks(self) -> np.ndarray:
        """Each outcome's level in either arm's distribution, (2, n). NaN if it has two values."""
        shape, rows = self.model.shape, self.rows
        ranks = np.full((2, len(rows.y)), np.nan)
        if shape is None:
            return ranks
        ties = np.random.default_rng(self.seed).random(len(rows.y))

        def fill(fold: int) -> None:
            members = np.flatnonzero(rows.fold == fold)
            for some in np.array_split(members, -(-len(members) // _CHUNK)):
                for arm in (0, 1):
                    table = shape.table(rows.x[some], rows.means[arm, some], arm, fold)
                    ranks[arm, some] = shape.rank(table, rows.y[some], ties[some])

        with machine("cpu", self.n_jobs) as on:
            on.each(fill, range(FOLDS))
        return ranks if self.model.location.y_scale.unit > 0 else 1 - ranks


def _shape(location: Location, rows: HeldOut, seed: int, device: str, n_jobs: int) -> Shape | None:
    with machine(device, n_jobs) as on:
        return None if location.binary else fit_shape(location, rows, seed, on)


def fit_models(problems: Sequence[Problem], device: str, n_jobs: int) -> list[Trained]:
    with machine(device, n_jobs) as on:
        locations = fit_locations(problems, on)
    trained = []
    for problem, (location, rows) in zip(problems, locations, strict=True):
        model = Model(location, partial(_shape, location, rows, problem.seed, device, n_jobs))
        trained.append(Trained(model, rows, problem.seed, n_jobs))
    return trained
