"""Least squares for a given set of rules: their coefficients, and their gates' cuts and slopes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gente._learners.adaptive import tuning
from gente._learners.adaptive.rules import Rules, gate


class RuleRows(NamedTuple):
    x: np.ndarray  # (p, n)
    d: np.ndarray
    y: np.ndarray
    root: np.ndarray  # of the weights, which sum to the rows' effective number

    @property
    def arms(self) -> int:
        return int(self.d.max()) + 1

    @property
    def effective_size(self) -> float:
        return float(np.sum(self.root**2, dtype=float))


class Solved(NamedTuple):
    """Rules with their best coefficients. Rows are multiplied by the root of their weight."""

    rules: Rules
    design: np.ndarray  # (K, n)
    inverse: np.ndarray  # of the design's Gram matrix
    residual: np.ndarray
    variance: float


def least_squares(rules: Rules, sample: RuleRows) -> Solved:
    design = (rules.design(sample.x, sample.d) * sample.root).astype(float)
    inverse = np.linalg.inv(design @ design.T + tuning.RIDGE * np.eye(len(design)))
    coefficient = inverse @ (design @ (sample.root * sample.y))
    residual = sample.root * sample.y - coefficient @ design
    spent = len(design) + 2 * np.count_nonzero(rules.slope)
    freedom = max(sample.effective_size - spent, sample.effective_size / 10)
    variance = float(residual @ residual + tuning.RIDGE * coefficient @ coefficient) / freedom
    return Solved(replace(rules, coefficient=coefficient), design, inverse, residual, variance)


def _gauss_newton(fit: Solved, sample: RuleRows, damping: float) -> Rules:
    """One step in the gates' cuts and log slopes, with the coefficients projected out."""
    rules = fit.rules
    gated = np.nonzero(rules.slope)
    slope, cut = rules.slope[gated], rules.cut[gated]
    z = slope[:, None] * (sample.x[rules.column[gated]] - cut[:, None])
    at_z = (rules.coefficient[:, None] * fit.design)[gated[0]] * gate(-z)
    jacobian = np.concatenate([-at_z, at_z * z])  # a cut moves in units of its gate's width
    across = fit.design @ jacobian.T
    curvature = jacobian @ jacobian.T - across.T @ fit.inverse @ across
    curvature += np.diag(damping * (fit.variance + 0.01 * curvature.diagonal()) + 1e-12)
    step = np.linalg.solve(curvature, jacobian @ fit.residual)
    along, steeper = step.reshape(2, -1)
    cuts, slopes = rules.cut.copy(), rules.slope.copy()
    cuts[gated] += along.clip(-2, 2) / slope
    size = abs(slope) * np.exp(steeper.clip(-0.7, 0.7))
    slopes[gated] = np.sign(slope) * size.clip(*tuning.gate_slopes(sample.effective_size))
    return replace(rules, cut=cuts, slope=slopes)


def refine(fit: Solved, sample: RuleRows, steps: int) -> Solved:
    """Move the gates by Levenberg and Marquardt's method, until a step gains next to nothing."""
    damping = 0.3
    for _ in range(steps if fit.rules.slope.any() else 0):
        moved = least_squares(_gauss_newton(fit, sample, damping), sample)
        gain = sample.effective_size * (1 - moved.variance / fit.variance)
        fit, damping = (moved, damping / 3) if gain > 0 else (fit, damping * 10)
        if abs(gain) < 0.3:
            break
    return fit
