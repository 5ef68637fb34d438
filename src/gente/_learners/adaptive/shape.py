"""The outcome's distribution around its mean, as a quantile function that cannot cross.

Q(q | x, d) is piecewise linear between fixed levels. Each rise is positive: the pooled
residuals' rise, times exp of a short cosine series in q whose coefficients the network gives.
The curve is then placed so that, cut at the outcome's bounds, it integrates to the fitted
mean. The mean effect is therefore the integral of the quantile effects.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import exponential
from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Family
from gente._learners.adaptive.location import HeldOut, Location
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import SHAPE
from gente._learners.interpolate import LEVELS

_GAPS = np.diff(LEVELS)
_MASS = (np.append(_GAPS, 0) + np.append(0, _GAPS)) / 2  # trapezoid weights
# Sums rises into a curve whose integral is zero. As a product, that is faster than `cumsum`.
_SUMS = np.tri(len(LEVELS), len(_GAPS), -1)
_SUMS -= _MASS @ _SUMS
_TERMS = 5
_COSINES = np.cos(math.pi * np.outer(LEVELS[:-1] + _GAPS / 2, np.arange(_TERMS)))
# Pinball loss over a row's mean absolute deviation, times this, curves about as the Gaussian
# log-likelihood does. The penalties then mean what they mean for the location.
_LIKELIHOOD_SCALE = 8.5


def _integral(curves: Tensor) -> Tensor:
    """By the trapezoid rule: (B, levels, S) to (B, 1, S)."""
    return curves.new_tensor(_MASS[None]) @ curves


@dataclass(frozen=True)
class Quantiles(Family):
    """The family of the shape network. Its target rows are the outcome and its fitted mean."""

    rises: np.ndarray  # of the pooled residuals, between levels
    bounds: tuple[float, float]
    outputs = _TERMS

    @property
    def _bounded(self) -> bool:
        return not all(map(math.isinf, self.bounds))

    def _cut_mean(self, free: Tensor, exact: bool) -> Tensor:
        """The integral of the curve cut at the bounds. Training needs only the trapezoid rule."""
        low, high = self.bounds
        cut = free.clamp(low, high)
        total = _integral(cut)
        if exact:  # a bound can be met between two levels
            rises = free.diff(dim=1).clamp_(min=1e-30)
            below = ((low - free[:, :-1]) / rises).clamp_(0, 1)
            above = ((free[:, 1:] - high) / rises).clamp_(0, 1)
            total += free.new_tensor(_GAPS / 2)[None] @ ((above - below) * cut.diff(dim=1))
        return total

    def uncut(self, f: Tensor, mean: Tensor, exact: bool) -> tuple[Tensor, Tensor]:
        """The placed curve (B, levels, S) before it is cut at the bounds, and its rises."""
        factors = exponential((f.new_tensor(_COSINES) @ f).clamp_(-9, 5))
        rises = factors.mul_(f.new_tensor(self.rises)[:, None])
        free = (f.new_tensor(_SUMS) @ rises).add_(mean)
        if self._bounded:
            step = free[:, -1:] - free[:, :1]
            for _ in range(30 if f.dtype == torch.float64 else 12):  # bisection on the placement
                step = step / 2
                free += step * (mean - self._cut_mean(free, exact)).sign()
        return free, rises

    def curve(self, f: Tensor, mean: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Quantiles (B, levels, S), which of them lie inside the bounds, and the rises."""
        (free, rises), (low, high) = self.uncut(f, mean, exact=False), self.bounds
        if not self._bounded:
            return free, f.new_ones(()), rises
        return free.clamp(low, high), ((free > low) & (free < high)).to(f.dtype), rises

    def _row_scale(self, quantiles: Tensor, mean: Tensor) -> Tensor:
        return _integral((quantiles - mean).abs_()) + 0.1 * self.typical

    @property
    def typical(self) -> float:
        """The pooled residuals' mean absolute deviation."""
        curve = np.append(0, self.rises.cumsum())
        return float(_MASS @ abs(curve - _MASS @ curve))

    def loss(self, f: Tensor, target: Tensor) -> Tensor:
        error = target[:, :1] - self.curve(f, target[:, 1:])[0]
        pinball = error * (f.new_tensor(LEVELS)[:, None] - (error < 0).to(f.dtype))
        return _integral(pinball) * _LIKELIHOOD_SCALE / self.typical

    def slope(self, f: Tensor, target: Tensor) -> Tensor:
        """Of the pinball loss, with rows weighted by their current precision."""
        y, mean = target.split(1, dim=1)
        quantiles, inside, rises = self.curve(f, mean)
        mass = inside * f.new_tensor(_MASS)[:, None]
        g = (quantiles - y).sign_().relu_().sub_(f.new_tensor(LEVELS)[:, None]).mul_(mass)
        if self._bounded:  # the mean is fixed, so what one level gains, those inside give up
            g -= mass * g.sum(1, keepdim=True) / mass.sum(1, keepdim=True).clamp_(min=1e-6)
        at_rises = f.new_tensor(_SUMS.T) @ g
        at_f = f.new_tensor(_COSINES).T @ at_rises.mul_(rises)
        return at_f * _LIKELIHOOD_SCALE / self._row_scale(quantiles, mean)


def _inputs(x: np.ndarray, mean: np.ndarray, floor: float) -> np.ndarray:
    """Spread often follows the mean; above a floor, it follows the distance from it."""
    level = mean if math.isinf(floor) else np.log(mean - floor + 0.02)
    return np.column_stack([x, level.clip(-6, 6)]).astype(np.float32)


@dataclass
class Shape:
    family: Quantiles
    path: Path

    def _outputs(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> np.ndarray:
        return self.path.outputs(_inputs(x, mean, self.family.bounds[0]), arm, fold)

    def coefficients(self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None) -> Tensor:
        """The cosine series' coefficients, blended over stages and folds: (1, terms, n)."""
        f = np.tensordot(self.path.blend_for(fold), self._outputs(x, mean, arm, fold), 1).mean(0)
        return torch.from_numpy(f)[None]

    def table(
        self, x: np.ndarray, mean: np.ndarray, arm: int, fold: int | None, cut: bool
    ) -> np.ndarray:
        """The curve at `LEVELS`, (n, levels), in standard units.

        It has the given mean once it is cut at the bounds, or without `cut`, as it is. It is not
        yet cut, since that would end a point mass of zeros at the level below its true end.
        """
        family = self.family if cut else replace(self.family, bounds=(-np.inf, np.inf))
        curve, _ = family.uncut(self.coefficients(x, mean, arm, fold), torch.tensor(mean), True)
        return curve[0].T.numpy()

    def each_network(self, x: np.ndarray, mean: np.ndarray, arm: int) -> np.ndarray:
        """Every network's curve around a mean of zero: (stages, folds, levels, n)."""
        f = torch.from_numpy(self._outputs(x, mean, arm, None))
        family = replace(self.family, bounds=(-np.inf, np.inf))
        return family.uncut(f, f.new_zeros(()), exact=True)[0].numpy()


def fit_shape(location: Location, rows: HeldOut, seed: int, on: Workers) -> Shape:
    """Fitted around held-out means, so that the spread includes the location's own error."""
    mean = rows.own_mean
    residual = rows.y - mean
    rises = np.diff(np.quantile(residual, LEVELS.clip(0.001, 0.999)))
    # A mild smoothing and a small floor keep every rise positive when residuals are tied.
    rises = np.convolve(np.pad(rises, 1, "edge"), [0.15, 0.7, 0.15], "valid")
    family = Quantiles(rises + 0.002 * residual.std() + 1e-9, location.bounds)
    inputs = _inputs(rows.x, mean, location.bounds[0])
    task = Task(inputs, rows.d, np.column_stack([rows.y, mean]), rows.fold, rows.weight, seed)
    return Shape(family, fit_paths([task], family, SHAPE, on)[0])
