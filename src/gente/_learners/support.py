"""The values that an outcome can take: its limits, its point masses, and whether they are whole.

A learner gives a continuous quantile curve, here called latent. One rising map, the same for every
row and arm, carries it to the outcome. The map is flat at a point mass and jumps over a gap.
"""

from dataclasses import dataclass, field

import numpy as np

from gente._learners.interpolate import LEVELS

_MOST_STEPS, _TOLERANCE = 40, 1e-7  # of the search for a curve's place


@dataclass(frozen=True)
class Support:
    limits: tuple[float, float] = -np.inf, np.inf  # infinite where the outcome has none
    whole: bool = False
    # The map's knots, in the outcome's own units. Without knots the map is the identity.
    latent: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def has_map(self) -> bool:
        return len(self.latent) > 0

    def unrounded(self, latent: np.ndarray) -> np.ndarray:
        return np.interp(latent, self.latent, self.values) if self.has_map else latent

    def observed(self, latent: np.ndarray) -> np.ndarray:
        values = self.unrounded(latent)
        return (values.round() if self.whole else values).clip(*self.limits)

    def last_latent(self, y: np.ndarray) -> np.ndarray:
        """The greatest latent value whose outcome is at most y."""
        edge = np.floor(y) + 0.5 if self.whole else y
        if self.has_map:
            edge = np.interp(edge, self.values, self.latent)  # at a tie it takes the last knot
        return np.select([y < self.limits[0], y >= self.limits[1]], [-np.inf, np.inf], edge)

    def first_latent(self, y: np.ndarray) -> np.ndarray:
        """The least latent value whose outcome is at least y."""
        limits = -self.limits[1], -self.limits[0]
        mirrored = Support(limits, self.whole, -self.latent[::-1], -self.values[::-1])
        return -mirrored.last_latent(-y)

    def _means(self, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each latent curve's exact mean outcome, and how fast that rises with the whole curve."""
        latent, values = self.latent, self.values - self.values[1]
        areas = np.append(0, np.cumsum(np.diff(latent) * (values[1:] + values[:-1]) / 2))
        knot = np.searchsorted(latent[1:-1], curves, side="right")
        beyond = curves - latent[knot]
        slopes = np.diff(values) / np.where(np.diff(latent) > 0, np.diff(latent), np.inf)
        start, rise = values[knot], beyond * slopes[knot]
        area = (areas - areas[1])[knot] + beyond * (start + rise / 2)
        mean, rate = np.diff([area, start + rise]) / np.diff(curves) @ np.diff(LEVELS)
        return self.values[1] + mean, rate

    def placed(self, curves: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The curves at `LEVELS`, each moved up or down until its outcomes have the given mean.

        The search takes Newton's step where that stays within its bracket, and else bisects.
        """
        first, last = self.latent[[1, -2]]
        reach = np.ptp(curves, axis=1) + last - first + abs(means - (first + last) / 2)
        low, high, shift, rows = -reach, reach.copy(), 0 * reach, np.arange(len(curves))
        for _ in range(_MOST_STEPS):
            now = shift[rows]
            found, rate = self._means(curves[rows] + now[:, None])
            lack = means[rows] - found
            low[rows[lack >= 0]], high[rows[lack <= 0]] = now[lack >= 0], now[lack <= 0]
            newton = now + np.divide(lack, rate, out=np.full(len(now), np.inf), where=rate > 0)
            inside = (low[rows] <= newton) & (newton <= high[rows])
            shift[rows] = np.where(inside, newton, (low[rows] + high[rows]) / 2)
            rows = rows[abs(shift[rows] - now) > _TOLERANCE * reach[rows]]
            if not len(rows):
                break
        return curves + shift[:, None]
