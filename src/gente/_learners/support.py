"""The values that an outcome can take: its limits, its point masses, and whether they are whole.

A learner gives a continuous quantile curve, here called latent. One rising map, the same for every
row and arm, carries it to the outcome. The map is flat at a point mass and jumps over a gap.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from gente._learners.interpolate import LEVELS

_FAR = 100  # ranges of the latent curves; the map's outer knots lie this far out
_BISECTIONS = 22
_LEAST_ROWS, _LEAST_SHARE = 5, 0.01  # a value is a point mass if this many of the rows have it


@dataclass(frozen=True)
class Support:
    limits: tuple[float, float] = -np.inf, np.inf  # infinite where the outcome has none
    whole: bool = False
    # The map's knots, in the outcome's own units. Without point masses it has none.
    latent: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def has_point_masses(self) -> bool:
        return len(self.latent) > 0

    def observed(self, latent: np.ndarray) -> np.ndarray:
        values = np.interp(latent, self.latent, self.values) if self.has_point_masses else latent
        return (values.round() if self.whole else values).clip(*self.limits)

    def last_latent(self, y: np.ndarray) -> np.ndarray:
        """The greatest latent value whose outcome is at most y."""
        edge = np.floor(y) + 0.5 if self.whole else y
        if self.has_point_masses:
            edge = np.interp(edge, self.values, self.latent)  # at a tie it takes the last knot
        return np.select([y < self.limits[0], y >= self.limits[1]], [-np.inf, np.inf], edge)

    def first_latent(self, y: np.ndarray) -> np.ndarray:
        """The least latent value whose outcome is at least y."""
        limits = -self.limits[1], -self.limits[0]
        mirrored = Support(limits, self.whole, -self.latent[::-1], -self.values[::-1])
        return -mirrored.last_latent(-y)

    def means(self, curves: np.ndarray) -> np.ndarray:
        """The mean outcome of each latent curve at `LEVELS`, exactly, by the map's integral."""
        latent, values = self.latent, self.values - self.values[1]
        areas = np.append(0, np.cumsum(np.diff(latent) * (values[1:] + values[:-1]) / 2))
        knot = np.searchsorted(latent[1:-1], curves, side="right")
        beyond = curves - latent[knot]
        slopes = np.diff(values) / np.where(np.diff(latent) > 0, np.diff(latent), np.inf)
        area = (areas - areas[1])[knot] + beyond * (values[knot] + beyond * slopes[knot] / 2)
        return self.values[1] + np.diff(area) / np.diff(curves) @ np.diff(LEVELS)

    def placed(self, curves: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The curves, each moved up or down until its outcomes have the given mean."""
        low, high = self.latent[[1, -2]]
        step = (np.ptp(curves, axis=1) + high - low + abs(means - (low + high) / 2))[:, None]
        for _ in range(_BISECTIONS):
            step = step / 2
            curves = curves + step * np.sign(means - self.means(curves))[:, None]
        return curves

    def matched(self, y: np.ndarray, weight: np.ndarray, curves: np.ndarray) -> "Support":
        """With the map that gives these curves, taken together, the outcomes' own distribution.

        The curves are those of rows that stand for the population, and `y` has a point mass.
        """
        shares, values = _empirical_knots(y, weight)
        grid = np.unique(np.quantile(curves, np.linspace(0, 1, 400)))
        below = np.mean([np.interp(grid, curve, LEVELS) for curve in curves], axis=0)
        latent, far = np.interp(shares, below, grid), _FAR * np.ptp(grid) * np.array([-1, 1])
        # An end is closed if it has a point mass, or one rare value beyond a point mass.
        distinct, masses = np.unique(y), point_masses(y)
        closed = [np.isin(end, masses).any() for end in (distinct[:2], distinct[-2:])]
        outer = values[[0, -1]] + far * np.isinf(self.limits) * np.logical_not(closed)
        return replace(
            self,
            latent=np.hstack([latent[0] + far[0], latent, latent[-1] + far[1]]),
            values=np.hstack([outer[0], values, outer[1]]),
        )


def point_masses(y: np.ndarray) -> np.ndarray:
    values, counts = np.unique(y, return_counts=True)
    return values[counts >= max(_LEAST_ROWS, _LEAST_SHARE * len(y))]


def _empirical_knots(y: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares and values along the quantile function, with both edges of each point mass."""
    values, index = np.unique(y, return_inverse=True)
    ends = np.append(0, np.bincount(index, weight).cumsum()) / weight.sum()
    masses = np.searchsorted(values, point_masses(y))
    plain = np.setdiff1d(np.searchsorted(ends[1:-1], LEVELS[1:-1]), masses)
    # A point mass and its neighbours get knots at the edges that they share.
    starts = np.intersect1d([0, *masses, *(masses + 1)], np.arange(len(values)))
    stops = np.intersect1d([len(values) - 1, *masses, *(masses - 1)], np.arange(len(values)))
    shares = np.hstack([ends[starts], (ends[plain] + ends[plain + 1]) / 2, ends[stops + 1]])
    return np.sort(shares), np.sort(values[np.hstack([starts, plain, stops])])
