"""The training rows' out-of-fold conditional distributions, in each arm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gente._base.arrays import Floats, Integers, Mask, chunks
from gente._learners.interpolate import LEVELS, level_of
from gente._learners.support import Support

_CHUNK = 4096  # rows evaluated at once


class QuantileCurves(NamedTuple):
    """Each row's quantiles at `LEVELS`, before `support` maps them to outcomes."""

    curves: Sequence[Floats]  # for each arm, (n, levels)
    centre: float = 0.0  # is subtracted from the curves, so that single precision will do
    support: Support = Support()

    def of(self, arms: Sequence[int], rows: Mask | slice) -> "QuantileCurves":
        return self._replace(curves=[self.curves[arm][rows] for arm in arms])

    def cdf(self, arm: int, rows: Integers, cuts: Floats) -> Floats:
        """P(Y ≤ cut | X): (len(rows), len(cuts))."""
        edges = self.support.last_latent(cuts) - self.centre
        return np.array([np.interp(edges, curve, LEVELS) for curve in self.curves[arm][rows]])

    def ranks(self, y: Floats, ties: Floats) -> Floats:
        """Each outcome's level in each arm, (arms, n). At a point mass, `ties` picks a place."""
        edges = self.support.first_latent(y), self.support.last_latent(y)
        ranks = np.empty((len(self.curves), len(y)))
        for rows in chunks(np.arange(len(y)), _CHUNK):
            for arm, curves in enumerate(self.curves):
                low, high = (
                    level_of(curves[rows], LEVELS, edge[rows] - self.centre, ties[rows])
                    for edge in edges
                )
                ranks[arm, rows] = low + ties[rows] * (high - low)
        return ranks

    def spreads(self) -> Floats | None:
        """Each row's covariance of outcome and normal score, which is a normal's SD: (arms, n)."""
        weights = np.convolve(-np.diff(np.exp(-(ndtri(LEVELS) ** 2) / 2)), [0.5, 0.5])
        spreads = np.empty((len(self.curves), len(self.curves[0])))
        for rows in chunks(np.arange(spreads.shape[1]), _CHUNK):
            for arm, curves in enumerate(self.curves):
                outcomes = self.support.unrounded(curves[rows].astype(float) + self.centre)
                spreads[arm, rows] = outcomes @ weights / np.sqrt(2 * np.pi)
        return spreads


class BinaryDistributions(NamedTuple):
    """A binary outcome's distribution follows from its mean. It has no ranks and no spread."""

    means: Floats  # (arms, n)
    values: tuple[float, float]

    def of(self, arms: Sequence[int], rows: Mask | slice) -> "BinaryDistributions":
        return self._replace(means=self.means[list(arms)][:, rows])

    def cdf(self, arm: int, rows: Integers, cuts: Floats) -> Floats:
        low, high = self.values
        probability_of_low = (high - self.means[arm, rows, None]) / (high - low)
        return np.where(cuts >= high, 1, probability_of_low * (cuts >= low))

    def ranks(self, y: Floats, ties: Floats) -> Floats:
        return np.full(self.means.shape, np.nan)

    def spreads(self) -> Floats | None:
        return None


ConditionalDistributions = QuantileCurves | BinaryDistributions


def binary_quantiles(values: tuple[float, float], mean: Floats, q: Floats) -> Floats:
    low, high = values
    return np.where(q > 1 - (mean[:, None] - low) / (high - low), high, low)
