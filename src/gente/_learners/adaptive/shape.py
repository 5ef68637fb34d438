"""The outcome's distribution around its centre, as a quantile function that cannot cross.

Q(q | x, d) is piecewise linear between fixed levels. Each rise is positive: the pooled
residuals' rise, times exp of a short cosine series in q whose coefficients the network gives.
On the outcome's own scale, the curve integrates to the fitted mean. On the scale of normal scores,
the mean gives only a first guess at the curve's centre, and one more output corrects that guess.
"""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import exponential
from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Family
from gente._learners.adaptive.location import HeldOut
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import LATENT_SHAPE, SHAPE
from gente._learners.interpolate import LEVEL_WEIGHTS, LEVELS

_GAPS = np.diff(LEVELS)
# Sums rises into a curve whose integral is zero. As a product, that is faster than `cumsum`.
_SUMS = np.tri(len(LEVELS), len(_GAPS), -1)
_SUMS -= LEVEL_WEIGHTS @ _SUMS
_UNBOUNDED = -np.inf, np.inf
_BISECTIONS = 30
_TERMS = 5
_COSINES = np.cos(math.pi * np.outer(LEVELS[:-1] + _GAPS / 2, np.arange(_TERMS)))
# The loss takes every second level. The series is too smooth to hide anything between those.
_SCORED = slice(1, -1, 2)
_SCORED_WEIGHTS = LEVEL_WEIGHTS[_SCORED] / LEVEL_WEIGHTS[_SCORED].sum()
# From the rises to the mean absolute deviation from the median.
_DEVIATION = 0.5 - abs(LEVELS[:-1] + _GAPS / 2 - 0.5)
# Pinball loss over a row's mean absolute deviation, times this, curves about as the Gaussian
# log-likelihood does. The penalties then mean what they mean for the location.
_LIKELIHOOD_SCALE = 8.5


class Quantiles(Family):
    """The family of the shape network. Its target rows are the outcome and its centre."""

    def __init__(
        self, rises: np.ndarray, bounds: tuple[float, float] = _UNBOUNDED, moves: bool = False
    ) -> None:
        self.rises = rises  # of the pooled residuals, between levels
        self.bounds = bounds  # finite only in the models of release 0.3 and before
        self.outputs = _TERMS + moves
        self.typical = float(_DEVIATION @ rises)

    def free(self, f: Tensor, centre: Tensor, levels: slice = slice(None)) -> tuple[Tensor, Tensor]:
        """The curve (B, levels, S) whatever the bounds, and its rises."""
        factors = exponential((f.new_tensor(_COSINES) @ f[..., :_TERMS, :]).clamp_(-9, 5))
        rises = factors.mul_(f.new_tensor(self.rises)[:, None])
        if self.outputs > _TERMS:
            centre = centre + self.typical * f[..., _TERMS:, :]
        return (f.new_tensor(_SUMS[levels]) @ rises).add_(centre), rises

    def _cut_mean(self, free: Tensor, exact: bool) -> Tensor:
        """The integral of the curve cut at the bounds, exactly or by the trapezoid rule."""
        low, high = self.bounds
        cut = free.clamp(low, high)
        total = cut.new_tensor(LEVEL_WEIGHTS[None]) @ cut
        if exact:  # a bound can be met between two levels
            rises = free.diff(dim=1).clamp_(min=1e-30)
            below = ((low - free[:, :-1]) / rises).clamp_(0, 1)
            above = ((free[:, 1:] - high) / rises).clamp_(0, 1)
            total += free.new_tensor(_GAPS / 2)[None] @ ((above - below) * cut.diff(dim=1))
        return total

    def placed(self, f: Tensor, mean: Tensor, exact: bool) -> tuple[Tensor, Tensor]:
        """The curve that has this mean once it is cut at the bounds, and its rises."""
        free, rises = self.free(f, mean)
        step = free[:, -1:] - free[:, :1]
        for _ in range(0 if self.bounds == _UNBOUNDED else _BISECTIONS):
            step = step / 2
            free += step * (mean - self._cut_mean(free, exact)).sign()
        return free, rises

    def curve(self, f: Tensor, mean: Tensor) -> tuple[Tensor, Tensor]:
        """The same, cut at the bounds as in the first model format."""
        free, rises = self.placed(f, mean, exact=False)
        return free.clamp(*self.bounds), rises

    def _row_scale(self, rises: Tensor) -> Tensor:
        return (rises.new_tensor(_DEVIATION[None]) @ rises).add_(0.1 * self.typical)

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        error = target[:, :1] - self.free(f, target[:, 1:], _SCORED)[0]
        pinball = error * (f.new_tensor(LEVELS[_SCORED, None]) - (error < 0).to(f.dtype))
        return f.new_tensor(_SCORED_WEIGHTS[None]) @ pinball * _LIKELIHOOD_SCALE / self.typical

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        """Of the pinball loss, with rows weighted by their current precision."""
        errors, rises = self.free(f, target[:, 1:] - target[:, :1], _SCORED)
        above = errors.sign_().relu_().sub_(f.new_tensor(LEVELS[_SCORED, None]))
        at_rises = f.new_tensor(_SUMS[_SCORED].T * _SCORED_WEIGHTS) @ above
        at_f = f.new_tensor(_COSINES.T) @ at_rises.mul_(rises)
        if self.outputs > _TERMS:
            at_centre = f.new_tensor(self.typical * _SCORED_WEIGHTS[None]) @ above
            at_f = torch.cat([at_f, at_centre], dim=1)
        return at_f.mul_(_LIKELIHOOD_SCALE / self._row_scale(rises))


def _inputs(x: np.ndarray, centre: np.ndarray, floor: float) -> np.ndarray:
    """Spread often follows the centre; above a floor, it follows the distance from it."""
    level = centre if math.isinf(floor) else np.log(centre - floor + 0.02)
    return np.column_stack([x, level.clip(-6, 6)]).astype(np.float32)


def centre_at(centres: np.ndarray | None, mean: np.ndarray) -> np.ndarray:
    return mean if centres is None else np.interp(mean, *centres)


@dataclass
class Shape:
    family: Quantiles
    path: Path
    centres: np.ndarray | None = None  # those of `Latent`; None on the outcome's own scale

    def _outputs(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        inputs = _inputs(x, centre_at(self.centres, mean), self.family.bounds[0])
        return self.path.outputs(inputs, arm, fold)

    def coefficients(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> Tensor:
        """The networks' outputs, blended over stages and folds: (1, outputs, n)."""
        f = np.tensordot(self.path.blend_for(fold), self._outputs(x, mean, arm, fold), 1).mean(0)
        return torch.from_numpy(f)[None]

    def table(
        self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None, cut: bool
    ) -> np.ndarray:
        """The curve at `LEVELS`, (n, levels), in standard units.

        With `cut` it has the given mean once it is cut at the bounds. It is not yet cut, since
        that would end a point mass of zeros at the level below its true end.
        """
        f = self.coefficients(x, mean, arm, fold)
        centre = torch.tensor(centre_at(self.centres, mean))
        curve, _ = self.family.placed(f, centre, True) if cut else self.family.free(f, centre)
        return curve[0].T.numpy()

    def each_network(self, x: np.ndarray, mean: np.ndarray, arm: int) -> np.ndarray:
        """Every network's curve around a centre of zero: (stages, folds, levels, n)."""
        f = torch.from_numpy(self._outputs(x, mean, arm, None))
        return self.family.free(f, f.new_zeros(()))[0].numpy()


def fit_shape(rows: HeldOut, centres: np.ndarray | None, seed: int, on: Workers) -> Shape:
    """Fitted around held-out means, so that the spread includes the location's own error."""
    centre = centre_at(centres, rows.own_mean)
    residual = rows.y - centre
    rises = np.diff(np.quantile(residual, LEVELS.clip(0.001, 0.999)))
    # A mild smoothing and a small floor keep every rise positive when residuals are tied.
    rises = np.convolve(np.pad(rises, 1, "edge"), [0.15, 0.7, 0.15], "valid")
    family = Quantiles(rises + 0.002 * residual.std() + 1e-9, moves=centres is not None)
    inputs, target = _inputs(rows.x, centre, -np.inf), np.column_stack([rows.y, centre])
    task = Task(inputs, rows.d, target, rows.fold, rows.weight, seed)
    schedule = SHAPE if centres is None else LATENT_SHAPE
    return Shape(family, fit_paths([task], family, schedule, on)[0], centres)
