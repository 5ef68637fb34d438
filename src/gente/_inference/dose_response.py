"""The dose-response curve, and the distribution of the outcome at a dose.

    μ(t) = E[Y(t)]
    score = μ(t, X) + α × (Y − μ(T, X)),    α ∝ K((T − t) / h) / f(T | X)

The fitted curve is averaged over all rows, and corrected by the cross-fitted residuals of the rows
near the dose (Colangelo and Lee, 2020). K is a local linear kernel, and the generalised propensity
score f is constant within bins of the dose. Only the fit's error is smoothed, so the kernel adds
little bias.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._inference.distributions import (
    CDFScores,
    ConditionalCDF,
    OutcomeDistribution,
    OutcomeGrid,
    outcome_distribution,
    outcome_grid,
)
from gente._inference.residuals import Residuals
from gente._inference.sampling import Sampling
from gente._inference.scores import Scores

NEIGHBOURS = 10  # a dose is supported only if this many rows lie within a bandwidth of it
_GREATEST_WEIGHT = 10  # a bin's propensity counts as at least its share over this
_RARE = 10  # a bin is implausible for a row if its propensity is below its share over this
_MOST_IMPLAUSIBLE = 0.25  # a bin is supported only if it is implausible for no more of the rows


def implausible_bins(propensities: Floats, shares: Floats) -> Mask:
    """(bins, n), from each row's propensity for each bin and the bins' shares of all rows."""
    return propensities < shares[:, None] / _RARE


def _merged(starts: Floats, ends: Floats) -> Floats:
    """Rising intervals, (k, 2), without the empty ones, and with those that touch joined."""
    starts, ends = starts[starts <= ends], ends[starts <= ends]
    apart = np.flatnonzero(starts[1:] > ends[:-1])
    return np.column_stack(
        [np.append(starts[:1], starts[apart + 1]), np.append(ends[apart], ends[-1:])]
    )


@dataclass(frozen=True)
class DoseCrossFit:
    """The training rows, with cross-fitted nuisance estimates at their own doses."""

    y: Floats
    dose: Floats
    x: Floats  # in standard units
    fitted: Floats  # μ(T, X)
    bin: Integers  # each row's bin of doses
    propensities: Floats  # (bins, n)
    at_point_mass: Mask  # the rows at a point mass on the lowest dose, where the curve may jump
    sampling: Sampling

    @cached_property
    def shares(self) -> Floats:
        return np.bincount(self.bin, self.sampling.weight) / self.sampling.weight.sum()

    @cached_property
    def bandwidth(self) -> float:
        """Silverman's rule for the Epanechnikov kernel."""
        dose = self.dose[~self.at_point_mass]
        quartiles = np.ptp(np.quantile(dose, [0.25, 0.75])) / 1.349
        return float(2.34 * min(dose.std(), quartiles or np.inf) * len(dose) ** -0.2)

    def support(self) -> Floats:
        """The intervals of doses, (k, 2), that enough rows were near, and most could have had."""
        implausible = implausible_bins(self.propensities, self.shares)
        rare = self.sampling.mean(implausible.T) > _MOST_IMPLAUSIBLE
        usable, found = ~rare[self.bin], []
        if (self.at_point_mass & usable).any():
            found.append(np.full((1, 2), self.dose.min()))
        for run in np.unique(rare.cumsum()):  # bins with no rare one between them
            in_run = rare.cumsum()[self.bin] == run
            dose = np.sort(self.dose[usable & ~self.at_point_mass & in_run])
            if len(dose) >= NEIGHBOURS:
                starts = dose[NEIGHBOURS - 1 :] - 0.9 * self.bandwidth
                ends = dose[: 1 - NEIGHBOURS] + 0.9 * self.bandwidth
                found.append(_merged(starts.clip(dose[0]), ends.clip(max=dose[-1])))
        return np.vstack([np.empty((0, 2)), *found])

    def _kernel_weights(self, dose: float) -> Floats:
        """Local linear weights on the rows' residuals. They sum to 1."""
        own = self.propensities[self.bin, np.arange(len(self.y))] / self.shares[self.bin]
        weight = self.sampling.weight / own.clip(1 / _GREATEST_WEIGHT)
        if self.at_point_mass.any() and dose == self.dose.min():
            return weight * self.at_point_mass / (weight @ self.at_point_mass)
        u = (self.dose - dose) / self.bandwidth
        kernel = weight * (1 - u**2).clip(0) * ~self.at_point_mass
        kernel /= kernel.sum()
        centre = kernel @ u
        # The ridge matters where the rows nearby all have one dose.
        return kernel * (1 - centre * (u - centre) / (kernel @ (u - centre) ** 2 + 0.01))

    def residuals(self, riesz: Floats) -> Residuals:
        """A dose has no arms, so the sign of a row's weight decides its side of the comparison."""
        return Residuals(self.y, self.y - self.fitted, (riesz > 0).astype(int), self.sampling)

    def scores(self, plug_in: Floats, riesz: Floats, rows: Mask) -> Scores:
        """The representer is normalised in the sample, so each part is centred by itself."""
        residuals, share = self.residuals(riesz), self.sampling.weight * rows
        share /= share.sum()
        correction = share @ (riesz * residuals.residual)
        centre = share @ plug_in + riesz * correction * (share @ riesz)
        score = plug_in + riesz * residuals.residual
        return Scores(score, np.ones(len(rows)), riesz, residuals, rows, centre=centre)

    def mean_at(self, dose: float, means: Floats) -> Scores:
        """The scores of μ(t) at a supported dose, from the rows' cross-fitted means there."""
        riesz = self._kernel_weights(dose) * self.sampling.weight.sum() / self.sampling.weight
        return self.scores(means, riesz, np.ones(len(means), bool))

    @cached_property
    def _grid(self) -> OutcomeGrid:
        return outcome_grid(self.y, self.sampling)

    def distribution_at(
        self, dose: float | None, target: ConditionalCDF, observed: ConditionalCDF
    ) -> tuple[OutcomeDistribution, float]:
        """The distribution of Y(t) and its degrees of freedom.

        None stands for an unsupported dose, which gets the plug-in estimate and unbounded limits.
        """
        riesz = np.zeros(len(self.y)) if dose is None else self._kernel_weights(dose)
        found = outcome_distribution(CDFScores(riesz, target, observed), self._grid, self.sampling)
        # As for two arms, one large inverse weight does not lower the degrees of freedom.
        freedom = max(1.0, self.sampling.degrees_of_freedom(self.sampling.weight * (riesz != 0)))
        return found.unbounded() if dose is None else found, freedom
