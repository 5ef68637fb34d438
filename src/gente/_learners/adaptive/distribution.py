"""Each arm's conditional distribution, in the outcome's own units.

The quantiles integrate to the fitted mean, unless held-out rows show that this spoils them. With a
long tail it can: the mean's error may exceed the whole spread of the rows that vary least.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import TINY, chunks
from gente._engine.memory import remembered
from gente._engine.workers import Workers
from gente._learners.adaptive import tuning
from gente._learners.adaptive.latent import Latent, normal_scores, point_masses
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.shape import Shape, centre_at, fit_shape
from gente._learners.conditional import QuantileCurves
from gente._learners.folds import FOLDS
from gente._learners.interpolate import LEVEL_WEIGHTS, LEVELS
from gente._learners.support import Support

_CHUNK = 4096  # rows evaluated at once


@dataclass
class Distribution:
    location: Location
    shape: Shape
    support: Support
    arm_sizes: np.ndarray  # each arm's effective sample size
    # How the spread may differ between rows unnoticed, as a multiple of its sampling variance.
    undetected: float = 0.0
    keeps_means: bool = True  # whether curves on a latent scale are moved to the fitted means

    @remembered
    def curves(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        """The latent curves at `LEVELS`, (n, levels). `x` and `mean` are in standard units."""
        scale, has_map = self.location.y_scale, self.support.has_map
        table = self.shape.table(x, mean, arm, fold, cut=not has_map)
        curves = np.sort(scale.undo(table), axis=1)
        if has_map and self.keeps_means:
            return self.support.placed(curves, scale.undo(mean))
        return curves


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


def _judges(rows: HeldOut) -> np.ndarray:
    """A systematic sample of the rows, by weight."""
    total, count = rows.weight.cumsum(), min(tuning.JUDGING_ROWS, len(rows.y))
    return np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])


def _rank_losses(quantiles: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each row's pinball loss over `LEVELS`, with outcomes measured by their ranks.

    This loss is proper, like the usual one, and no row counts more for having a wide spread.
    """
    values, counts = np.unique(y, return_counts=True)
    ranks = (counts.cumsum() - counts / 2) / len(y)
    error = np.interp(y, values, ranks)[:, None] - np.interp(quantiles, values, ranks)
    return error * (LEVELS - (error < 0)) @ LEVEL_WEIGHTS


def _needs_scores(latent: Latent, location: Location, rows: HeldOut, y: np.ndarray) -> bool:
    """Bounds and point masses do. Else the two scales compete, each with one shape for all rows."""
    if np.isfinite(location.bounds).any() or len(point_masses(y[rows.weight > 0])):
        return True
    some, scale = _judges(rows), location.y_scale
    mean = rows.own_mean[some]

    def pooled(centre: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        curves = centre[:, None] + np.quantile(outcome[some] - centre, LEVELS)
        return np.sort(scale.undo(curves), axis=1)

    of_scores = latent.support.unrounded(pooled(centre_at(latent.centres, mean), latent.y))
    is_skewed = abs(scipy.stats.skew(rows.y[some] - mean)) > tuning.SKEWED
    most = 1 - (tuning.SKEWED_SCORES_GAIN if is_skewed else tuning.SCORES_GAIN)
    own_loss = _rank_losses(pooled(mean, rows.y), y[some]).mean()
    return bool(_rank_losses(of_scores, y[some]).mean() < most * own_loss)


def _lead_of_free_curves(free: Distribution, rows: HeldOut, y: np.ndarray) -> float:
    """By how many standard errors the held-out curves get worse if moved to the fitted means."""
    some, support = _judges(rows), free.support
    curves = np.empty((len(some), len(LEVELS)))
    for fold, arm in set(zip(rows.fold[some], rows.d[some], strict=True)):
        own = (rows.fold[some] == fold) & (rows.d[some] == arm)
        curves[own] = _held_out_curves(free, rows.predictions(), some[own], int(arm))
    placed = support.placed(curves, free.location.y_scale.undo(rows.own_mean[some]))
    before, after = (_rank_losses(support.unrounded(one), y[some]) for one in (curves, placed))
    return float(np.mean(after - before) / (np.std(after - before) + TINY) * np.sqrt(len(some)))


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
    undetected = tuning.UNDETECTED_SPREAD * np.sqrt(rows.x.shape[1])
    latent = normal_scores(support, location.y_scale, rows, y, seed)
    if not _needs_scores(latent, location, rows, y):
        shape = fit_shape(rows, None, seed, on)
        return Distribution(location, shape, support, arm_sizes, undetected)
    shape = fit_shape(rows._replace(y=latent.y), latent.centres, seed, on)
    free = Distribution(location, shape, latent.support, arm_sizes, undetected, keeps_means=False)
    return replace(free, keeps_means=_lead_of_free_curves(free, rows, y) < tuning.FREE_LEAD)
