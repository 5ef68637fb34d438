"""Natural cubic splines of one variable."""

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente._base.arrays import Floats

_FEWEST_KNOTS, _MOST_KNOTS = 3, 12
_OUTER_SHARE = 0.025  # of the values lie beyond either outer knot, where the spline is a line


class NaturalSpline:
    """A basis with knots at quantiles. Their number is the fourth root of the sample size."""

    def __init__(self, values: Floats, size: int) -> None:
        count = int(np.clip(round(size**0.25), _FEWEST_KNOTS, _MOST_KNOTS))
        levels = np.linspace(_OUTER_SHARE, 1 - _OUTER_SHARE, count)
        knots = np.unique(np.quantile(values, levels, method="nearest"))
        self.knots = knots if len(knots) > 1 else np.array([values.min(), values.max()])
        self._cubic = scipy.interpolate.CubicSpline(
            self.knots, np.eye(len(self.knots)), bc_type="natural"
        )

    def slopes(self, values: Floats) -> Floats:
        """(n, knots)."""
        return self._cubic(values.clip(*self.knots[[0, -1]]), 1)

    def __call__(self, values: Floats) -> Floats:
        """(n, knots). Each row sums to 1."""
        within = values.clip(*self.knots[[0, -1]])
        return self._cubic(within) + (values - within)[:, None] * self.slopes(values)
