"""The population's response to a dose, doubly robustly (Colangelo and Lee, 2020).

The fitted curve is averaged over all rows, and corrected by the held-out residuals of the rows
near the dose, inversely weighted. Only the fit's error is smoothed, so the kernel adds little bias.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gente._inference.arm_laws import ArmLaw, Below, Grid, Terms, arm_law, outcome_grid
from gente._inference.estimates import Estimate, Statistic, estimate
from gente._inference.noise import Noise
from gente._inference.sampling import Sampling

_NEIGHBOURS = 10  # rows within the kernel's reach, for a dose to be supported
_GREATEST_WEIGHT = 10  # a range's chance counts as at least its share over this
_RARE = 10  # a range is out of a row's reach if its chance is below its share over this
_MOST_OUT_OF_REACH = 0.25  # of the rows, for a range to be supported


def out_of_reach(chances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """(ranges, n), from the rows' chances of each range and the ranges' shares of all rows."""
    return chances < shares[:, None] / _RARE


def _merged(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Rising intervals, (k, 2), without the empty ones, and with those that touch joined."""
    starts, ends = starts[starts <= ends], ends[starts <= ends]
    apart = np.flatnonzero(starts[1:] > ends[:-1])
    return np.column_stack(
        [np.append(starts[:1], starts[apart + 1]), np.append(ends[apart], ends[-1:])]
    )


@dataclass(frozen=True)
class DoseRows:
    """The training rows, with held-out predictions at their own doses."""

    y: np.ndarray
    dose: np.ndarray
    x: np.ndarray  # in standard units
    fitted: np.ndarray
    range: np.ndarray  # each row's
    chances: np.ndarray  # (ranges, n)
    heap: np.ndarray  # the rows at a heap on the lowest dose, where the curve may jump
    sampling: Sampling

    @cached_property
    def shares(self) -> np.ndarray:
        return np.bincount(self.range, self.sampling.weight) / self.sampling.weight.sum()

    @cached_property
    def reach(self) -> float:
        """Of the Epanechnikov kernel, by Silverman's rule."""
        dose = self.dose[~self.heap]
        quartiles = np.ptp(np.quantile(dose, [0.25, 0.75])) / 1.349
        return float(2.34 * min(dose.std(), quartiles or np.inf) * len(dose) ** -0.2)

    def support(self) -> np.ndarray:
        """The intervals of doses, (k, 2), that enough rows were near, and most could have had."""
        rare = self.sampling.mean(out_of_reach(self.chances, self.shares).T) > _MOST_OUT_OF_REACH
        usable, found = ~rare[self.range], []
        if (self.heap & usable).any():
            found.append(np.full((1, 2), self.dose.min()))
        for run in np.unique(rare.cumsum()):  # ranges with no rare one between them
            dose = np.sort(self.dose[usable & ~self.heap & (rare.cumsum()[self.range] == run)])
            if len(dose) >= _NEIGHBOURS:
                starts = dose[_NEIGHBOURS - 1 :] - 0.9 * self.reach
                ends = dose[: 1 - _NEIGHBOURS] + 0.9 * self.reach
                found.append(_merged(starts.clip(dose[0]), ends.clip(max=dose[-1])))
        return np.vstack([np.empty((0, 2)), *found])

    def _loading(self, dose: float) -> np.ndarray:
        """Local linear weights on the rows' residuals. They sum to 1."""
        own = self.chances[self.range, np.arange(len(self.y))] / self.shares[self.range]
        weight = self.sampling.weight / own.clip(1 / _GREATEST_WEIGHT)
        if self.heap.any() and dose == self.dose.min():
            return weight * self.heap / (weight @ self.heap)
        u = (self.dose - dose) / self.reach
        kernel = weight * (1 - u**2).clip(0) * ~self.heap
        kernel /= kernel.sum()
        centre = kernel @ u
        # The ridge matters where the rows nearby all have one dose.
        return kernel * (1 - centre * (u - centre) / (kernel @ (u - centre) ** 2 + 0.01))

    def _corrected(self, fitted: np.ndarray, loading: np.ndarray, rows: np.ndarray) -> Statistic:
        """The rows' mean of `fitted`, plus Σ loading × residual."""
        share, residual = self.sampling.weight * rows, self.y - self.fitted
        share /= share.sum()
        centred = residual - loading @ residual * loading.sum()
        influence = share * (fitted - share @ fitted) + loading * centred
        return Statistic(float(share @ fitted + loading @ residual), influence, loading, rows)

    def response(self, dose: float, means: np.ndarray) -> Statistic:
        """At a supported dose, from the rows' held-out means there."""
        return self._corrected(means, self._loading(dose), np.ones(len(means), bool))

    def _dictionary(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Functions of the dose and the covariates, and their slopes in the dose."""
        unit = self.dose[rows].std()
        t = (self.dose - self.dose[rows].mean()) / unit
        first = int(self.heap.any())
        centres = np.bincount(self.range, t) / np.bincount(self.range)
        expected = centres[first:] @ self.chances[first:] / (self.chances[first:].sum(0) + 1e-300)
        t, expected, x, one = t[rows], expected[rows], self.x[rows], np.ones(rows.sum())
        moving = [t, t**2, t**3, t * expected][: len(np.unique(t)) - 1]
        slopes = [one, 2 * t, 3 * t**2, expected][: len(moving)]
        still = [one, expected, expected**2, *(x.T if 10 * x.shape[1] <= len(x) else ())]
        return np.column_stack([*moving, *still]), np.column_stack(slopes) / unit

    def average_slope(self, slopes: np.ndarray, group: np.ndarray) -> Statistic:
        """Over the group's rows off the heap, from their held-out slopes.

        The loading is the smallest that gives the right slope for every function in a dictionary
        (Chernozhukov, Newey and Singh, 2022), so no density has to be differentiated.
        """
        rows, loading = group & ~self.heap, np.zeros(len(group))
        if rows.sum() < 2 * _NEIGHBOURS or np.ptp(self.dose[rows]) == 0:
            return Statistic(np.nan, loading, loading, rows)
        values, wanted = self._dictionary(rows)
        share = self.sampling.weight[rows] / self.sampling.weight[rows].sum()
        wanted = np.pad(share @ wanted, (0, values.shape[1] - wanted.shape[1]))
        gram = values.T * share @ values
        # With a ridge and no pseudo-inverse, a dose that the covariates fix gets huge loadings.
        loading[rows] = share * (values @ np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), wanted))
        return self._corrected(slopes, loading, rows)

    def estimate(self, statistic: Statistic) -> Estimate:
        side = (statistic.loading > 0).astype(int)
        return estimate(statistic, Noise(self.y, self.y - self.fitted, side, self.sampling))

    @cached_property
    def _grid(self) -> Grid:
        return outcome_grid(self.y, self.sampling)

    def law(self, dose: float | None, there: Below, own: Below) -> tuple[ArmLaw, float]:
        """The population's, and its degrees of freedom.

        Without a supported dose it is the fit's alone, and is worth next to no rows.
        """
        loading = np.zeros(len(self.y)) if dose is None else self._loading(dose)
        law = arm_law(Terms(loading, there, own), self._grid, self.sampling)
        # As for two arms, one large inverse weight does not lower them.
        freedom = max(1.0, self.sampling.degrees_of_freedom(self.sampling.weight * (loading != 0)))
        return law.untrusted() if dose is None else law, freedom
