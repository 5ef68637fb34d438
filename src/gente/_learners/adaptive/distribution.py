"""Each arm's conditional distribution, in the outcome's own units."""

from dataclasses import dataclass, replace

import numpy as np

from gente._base.arrays import chunks
from gente._base.disclosure import blurred
from gente._engine.memory import remembered
from gente._engine.workers import Workers
from gente._learners.adaptive import tuning
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.shape import Shape, fit_shape
from gente._learners.conditional import QuantileCurves
from gente._learners.folds import FOLDS
from gente._learners.interpolate import LEVELS
from gente._learners.support import Support, point_masses

_CHUNK = 4096  # rows evaluated at once


@dataclass
class Distribution:
    location: Location
    shape: Shape
    support: Support
    arm_sizes: np.ndarray  # each arm's effective sample size

    @remembered
    def curves(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        """The latent curves at `LEVELS`, (n, levels). `x` and `mean` are in standard units."""
        scale, has_masses = self.location.y_scale, self.support.has_point_masses
        table = self.shape.table(x, mean, arm, fold, cut=not has_masses)
        curves = np.sort(scale.undo(table), axis=1)
        return self.support.placed(curves, scale.undo(mean)) if has_masses else curves


def _held_out_curves(
    distribution: Distribution, rows: Predictions, some: np.ndarray, arm: int
) -> np.ndarray:
    """For some of the training rows, which are of one fold."""
    return distribution.curves(rows.x[some], rows.means[arm, some], arm, rows.fold[some[0]])


def out_of_fold_curves(
    distribution: Distribution, rows: Predictions, on: Workers
) -> QuantileCurves:
    curves = np.empty((*rows.means.shape, len(LEVELS)), np.float32)
    centre = float(distribution.location.y_scale.centre)

    def fill(fold: int) -> None:
        for some in chunks(np.flatnonzero(rows.fold == fold), _CHUNK):
            for arm in range(len(curves)):
                curves[arm, some] = _held_out_curves(distribution, rows, some, arm) - centre

    on.each(fill, range(FOLDS))
    return QuantileCurves(list(curves), centre, distribution.support)


def _matched(distribution: Distribution, rows: HeldOut, y: np.ndarray) -> Distribution:
    """With a map that fits the held-out curves of a systematic sample of the rows."""
    total, count = rows.weight.cumsum(), tuning.MATCHED_ROWS
    drawn = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    groups = [(fold, arm) for fold in range(FOLDS) for arm in range(len(rows.means))]
    curves = [
        _held_out_curves(distribution, rows.predictions(), some, arm)
        for fold, arm in groups
        if len(some := drawn[(rows.fold[drawn] == fold) & (rows.d[drawn] == arm)])
    ]
    kept = rows.weight > 0
    support = distribution.support.matched(blurred(y[kept]), rows.weight[kept], np.vstack(curves))
    return replace(distribution, support=support)


def limits_of(location: Location) -> tuple[float, float]:
    """The outcome's floor and ceiling in its own units, or infinities."""
    bounded = np.isfinite(location.bounds[:: int(np.sign(location.y_scale.unit))])
    low, high = np.where(bounded, location.extent, (-np.inf, np.inf)).tolist()
    return low, high


def fit_distribution(
    location: Location, rows: HeldOut, y: np.ndarray, seed: int, on: Workers
) -> Distribution:
    """`y` is the outcome in its own units."""
    support = Support(limits_of(location), whole=bool(np.all(y == y.round())))
    arm_sizes = np.bincount(rows.d, rows.weight)
    distribution = Distribution(location, fit_shape(location, rows, seed, on), support, arm_sizes)
    # A map moves the curves, since they keep their means. So a second one is matched to those.
    for _ in range(2 if len(point_masses(y[rows.weight > 0])) else 0):
        distribution = _matched(distribution, rows, y)
    return distribution
