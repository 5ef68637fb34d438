"""The whole fitted model, in the outcome's own units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gente._adaptive.inference import doubly_robust_scores, no_effect_p_value
from gente._adaptive.location import HeldOut, Location
from gente._adaptive.path import FOLDS
from gente._adaptive.scaling import standard_covariates
from gente._adaptive.shape import LEVELS, Shape, fit_shape
from gente._interpolate import at_levels
from gente._trainer import arithmetic

_CHUNK = 16_384


class CrossFit(NamedTuple):
    """For each training row, from networks that did not train on it."""

    effect: np.ndarray
    propensity: np.ndarray
    score: np.ndarray  # doubly robust
    rank: np.ndarray  # the outcome's level in its own arm's fitted distribution


@dataclass
class Model:
    location: Location
    shape: Shape | None  # a two-valued outcome's distribution follows from its mean

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return standard_covariates(self.location.x_scale, x)

    def within_reach(self, effects: np.ndarray) -> np.ndarray:
        """An effect on a two-valued outcome cannot exceed the gap between the two values."""
        reach = np.ptp(self.location.extent) if self.location.binary else np.inf
        return np.clip(effects, -reach, reach)

    def effect(self, x: np.ndarray) -> np.ndarray:
        control, treated = self.location.means(self._standard(x))
        return self.within_reach((treated - control) * self.location.y_scale.unit)

    def effect_se(self, x: np.ndarray) -> np.ndarray:
        variance = self.location.effect_variance(self._standard(x))
        return np.sqrt(variance) * abs(self.location.y_scale.unit)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return self.location.propensity(self._standard(x))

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
        # A bound stands for the observed value itself, so that a zero stays exactly zero.
        limits = np.where(np.isfinite(bounds), location.extent, (-np.inf, np.inf))
        for bound, limit in zip(bounds, limits, strict=True):
            values[table == bound] = limit
        return at_levels(np.sort(values, axis=1), LEVELS, q).clip(*limits)


def _ranks(shape: Shape, rows: HeldOut, seed: int) -> np.ndarray:
    """Each outcome's level under either arm's held-out distribution, (2, n)."""
    ranks, ties = np.empty((2, len(rows.y))), np.random.default_rng(seed).random(len(rows.y))
    for fold in range(FOLDS):
        members = np.flatnonzero(rows.fold == fold)
        for some in np.array_split(members, -(-len(members) // _CHUNK)):
            for arm in (0, 1):
                table = shape.table(rows.x[some], rows.means[arm, some], arm, fold)
                ranks[arm, some] = shape.rank(table, rows.y[some], ties[some])
    return ranks


def cross_fitted_scores(location: Location, rows: HeldOut) -> np.ndarray:
    scores = doubly_robust_scores(rows.y, rows.d, rows.means, rows.propensity)
    return scores * location.y_scale.unit


def complete(
    location: Location, rows: HeldOut, seed: int, device: str = "cpu"
) -> tuple[Model, CrossFit, float]:
    """Add the distribution to a fitted location: the model, its cross-fit and the test's p."""
    with arithmetic():
        shape = None if location.binary else fit_shape(location, rows, seed, device)
        ranks = np.full((2, len(rows.y)), np.nan) if shape is None else _ranks(shape, rows, seed)
    e, unit = rows.propensity, location.y_scale.unit
    p_value = no_effect_p_value(rows, e * ranks[1] + (1 - e) * ranks[0], location.binary)
    own = np.where(rows.d == 1, ranks[1], ranks[0])
    effect, scores = (rows.means[1] - rows.means[0]) * unit, cross_fitted_scores(location, rows)
    return (
        Model(location, shape),
        CrossFit(effect, e, scores, own if unit > 0 else 1 - own),
        p_value,
    )
