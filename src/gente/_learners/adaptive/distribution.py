"""Each arm's conditional distribution, in the outcome's own units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gente._engine.machine import Machine
from gente._learners.adaptive import tuning
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.shape import LEVELS, Shape, fit_shape
from gente._learners.adaptive.support import Support, heaps_of
from gente._learners.interpolate import at_levels, level_of

_CHUNK = 4096  # rows evaluated at once


@dataclass
class Distribution:
    location: Location
    shape: Shape
    support: Support
    arm_rows: np.ndarray | None  # what each arm is worth in independent rows; not in formats 1, 2

    def curves(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        """The latent curves at `LEVELS`, (n, levels). `x` and `mean` are in standard units."""
        (centre, unit), support = self.location.y_scale, self.support
        table = self.shape.table(x, mean, arm, fold, cut=not support.heaped)
        curves = centre + unit * table
        if not self.shape.exact:  # the table is cut at the bounds, where a zero must stay zero
            bounds = self.location.bounds[:: int(np.sign(unit))]
            for bound, limit in zip(bounds, support.limits, strict=True):
                curves[table == bound] = limit
        curves = np.sort(curves, axis=1)
        return support.placed(curves, centre + unit * mean) if support.heaped else curves

    def latent(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return at_levels(self.curves(x, self.location.means(x)[arm], arm, None), LEVELS, q)

    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray:
        return self.support.observed(self.latent(x, q, arm))


class HeldOutLaws(NamedTuple):
    """The training rows' distributions in each arm, from learners that did not see them."""

    curves: np.ndarray  # (arms, n, levels): latent, less `centre`, so that single precision will do
    centre: float
    support: Support

    def of(self, arms: Sequence[int], rows: np.ndarray | slice) -> "HeldOutLaws":
        return self._replace(curves=np.stack([self.curves[arm, rows] for arm in arms]))

    def below(self, rows: np.ndarray, arm: int, cuts: np.ndarray) -> np.ndarray:
        """Each row's chance of an outcome at or below each cut: (len(rows), len(cuts))."""
        edges = self.support.last_latent(cuts) - self.centre
        return np.array([np.interp(edges, curve, LEVELS) for curve in self.curves[arm, rows]])

    def ranks(self, y: np.ndarray, ties: np.ndarray) -> np.ndarray:
        """Each outcome's level in each arm, (arms, n). Within a heap, `ties` picks a place."""
        edges = self.support.first_latent(y), self.support.last_latent(y)
        ranks = np.empty((len(self.curves), len(y)))
        for first in range(0, len(y), _CHUNK):
            rows = slice(first, first + _CHUNK)
            for arm, curves in enumerate(self.curves[:, rows]):
                low, high = (
                    level_of(curves, LEVELS, edge[rows] - self.centre, ties[rows]) for edge in edges
                )
                ranks[arm, rows] = low + ties[rows] * (high - low)
        return ranks

    def spreads(self) -> np.ndarray:
        """Each latent curve's range between the levels of ±1 SD, halved: (arms, n)."""
        low, high = np.searchsorted(LEVELS, [0.15, 0.83])
        return (self.curves[:, :, high] - self.curves[:, :, low]) / 2


class TwoValuedLaws(NamedTuple):
    """The same for an outcome with two values, whose law follows from its mean."""

    means: np.ndarray  # (arms, n)
    values: tuple[float, float]

    def below(self, rows: np.ndarray, arm: int, cuts: np.ndarray) -> np.ndarray:
        low, high = self.values
        chance_of_low = (high - self.means[arm, rows, None]) / (high - low)
        return np.where(cuts >= high, 1, chance_of_low * (cuts >= low))


def _held_out_curves(
    law: Distribution, rows: Predictions, some: np.ndarray, arm: int
) -> np.ndarray:
    """For some of the training rows, which are of one fold."""
    return law.curves(rows.x[some], rows.means[arm, some], arm, rows.fold[some[0]])


def held_out_laws(law: Distribution, rows: Predictions, on: Machine) -> HeldOutLaws:
    curves = np.empty((*rows.means.shape, len(LEVELS)), np.float32)
    centre = float(law.location.y_scale.centre)

    def fill(fold: int) -> None:
        members = np.flatnonzero(rows.fold == fold)
        for some in np.array_split(members, -(-len(members) // _CHUNK)):
            for arm in range(len(curves)):
                curves[arm, some] = _held_out_curves(law, rows, some, arm) - centre

    on.each(fill, range(tuning.FOLDS))
    return HeldOutLaws(curves, centre, law.support)


def _matched(law: Distribution, rows: HeldOut, y: np.ndarray) -> Distribution:
    """With a map that fits the held-out curves of a systematic sample of the rows."""
    total, count = rows.weight.cumsum(), tuning.MATCHED_ROWS
    drawn = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    groups = [(fold, arm) for fold in range(tuning.FOLDS) for arm in range(len(rows.means))]
    curves = [
        _held_out_curves(law, rows.predictions(), some, arm)
        for fold, arm in groups
        if len(some := drawn[(rows.fold[drawn] == fold) & (rows.d[drawn] == arm)])
    ]
    kept = rows.weight > 0
    return replace(law, support=law.support.matched(y[kept], rows.weight[kept], np.vstack(curves)))


def limits_of(location: Location) -> tuple[float, float]:
    """The outcome's floor and ceiling in its own units, or infinities."""
    bounded = np.isfinite(location.bounds[:: int(np.sign(location.y_scale.unit))])
    low, high = np.where(bounded, location.extent, (-np.inf, np.inf)).tolist()
    return low, high


def fit_distribution(
    location: Location, rows: HeldOut, y: np.ndarray, seed: int, on: Machine
) -> Distribution:
    """`y` is the outcome in its own units."""
    support = Support(limits_of(location), whole=bool(np.all(y == y.round())))
    arm_rows = np.bincount(rows.d, rows.weight)
    law = Distribution(location, fit_shape(location, rows, seed, on), support, arm_rows)
    # A map moves the curves, since they keep their means. So a second one is matched to those.
    for _ in range(2 if len(heaps_of(y[rows.weight > 0])) else 0):
        law = _matched(law, rows, y)
    return law
