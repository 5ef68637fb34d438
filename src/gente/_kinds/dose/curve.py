"""The dose-response curve, and the distribution of the outcome at a dose.

    μ(t) = E[Y(t)]
    score = μ(t, X) + α × (Y − μ(T, X)),    α ∝ K((T − t) / h) / f(T | X)

The fitted curve is averaged over all rows, and corrected by the cross-fitted residuals of the rows
near the dose (Colangelo and Lee, 2020). K is a local linear kernel, on the scale that makes the
dose symmetric, and the generalised propensity score f is constant within bins of the dose. Only the
fit's error is smoothed, so the kernel adds little bias. With a few distinct doses, K is 1{T = t},
and this is the AIPW score of an arm's mean. `balancing` corrects α for covariates and sites.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._base.disclosure import just_past
from gente._inference.balancing import Adjustment, Regression, Target
from gente._inference.distributions import (
    CDFScores,
    OutcomeDistribution,
    OutcomeGrid,
    outcome_distribution,
    outcome_grid,
)
from gente._inference.outcome import ConditionalCDF, Outcome
from gente._inference.residuals import Residuals
from gente._inference.sampling import Sampling
from gente._inference.scores import Scores
from gente._inference.sites import site_propensities, sites_without_an_arm
from gente._kinds.dose.scale import DoseScale
from gente._kinds.dose.splines import NaturalSpline

NEIGHBOURS = 10  # a dose is supported only if this many rows lie within a bandwidth of it
_FEWEST_AT_A_DOSE, _FEWEST_NEAR_A_DOSE = 2, 5  # rows of a group, for its mean there to be estimated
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
    """The training rows of a continuous dose, with cross-fitted nuisance estimates at their own."""

    outcome: Outcome
    dose: Floats
    scale: DoseScale
    fitted: Floats  # μ(T, X)
    bin: Integers  # each row's bin of doses
    propensities: Floats  # (bins, n)
    at_point_mass: Mask  # the rows at a point mass on the lowest dose, where the curve may jump
    sampling: Sampling
    adjustment: Adjustment

    @cached_property
    def y(self) -> Floats:
        return self.outcome.completed(self.fitted, self.sampling)

    @cached_property
    def shares(self) -> Floats:
        return np.bincount(self.bin, self.sampling.weight) / self.sampling.weight.sum()

    @cached_property
    def scaled(self) -> Floats:
        return self.scale.apply(self.dose)

    @cached_property
    def bandwidth(self) -> float:
        """Silverman's rule for the Epanechnikov kernel."""
        scaled = self.scaled[~self.at_point_mass]
        quartiles = np.ptp(np.quantile(scaled, [0.25, 0.75])) / 1.349
        return float(2.34 * min(scaled.std(), quartiles or np.inf) * len(scaled) ** -0.2)

    @cached_property
    def _implausible(self) -> Mask:
        lacking = sites_without_an_arm(self.bin, self.sampling)
        return implausible_bins(self.propensities, self.shares) | lacking

    def rare_bins_in(self, group: Mask) -> Mask:
        """The bins that too many of the group's rows could not have had."""
        return self.sampling.of(group).mean(self._implausible.T[group]) > _MOST_IMPLAUSIBLE

    @cached_property
    def rare_bins(self) -> Mask:
        return self.rare_bins_in(np.ones(len(self.y), bool))

    def support(self) -> Floats:
        """The intervals of doses, (k, 2), that enough rows were near, and most could have had."""
        rare, found = self.rare_bins, []
        usable = ~rare[self.bin]
        if (self.at_point_mass & usable).any():
            found.append(np.full((1, 2), self.dose.min()))
        for run in np.unique(rare.cumsum()):  # bins with no rare one between them
            in_run = rare.cumsum()[self.bin] == run
            dose = np.sort(self.dose[usable & ~self.at_point_mass & in_run])
            if len(dose) >= NEIGHBOURS:
                scaled = self.scale.apply(dose)
                starts = scaled[NEIGHBOURS - 1 :] - 0.9 * self.bandwidth
                ends = scaled[: 1 - NEIGHBOURS] + 0.9 * self.bandwidth
                spans = _merged(starts.clip(scaled[0]), ends.clip(max=scaled[-1]))
                found.append(np.interp(spans, scaled, dose))
        spans = np.vstack([np.empty((0, 2)), *found])
        rounded = [
            (just_past(low, 1, self.dose), just_past(high, -1, self.dose)) for low, high in spans
        ]
        return np.reshape(rounded, (-1, 2))

    def _inverse_of_own_bin(self, propensities: Floats) -> Floats:
        own = propensities[self.bin, np.arange(len(self.y))] / self.shares[self.bin]
        return 1 / own.clip(1 / _GREATEST_WEIGHT)

    @cached_property
    def inverse_propensity(self) -> Floats:
        """For each row's own bin, relative to that bin's share."""
        return self._inverse_of_own_bin(self.propensities)

    def _is_point_mass(self, dose: Floats | float) -> Mask:
        return self.at_point_mass.any() & (dose == self.dose.min())

    def has_rows_at(self, dose: float, group: Mask) -> bool:
        """Whether enough of the group's rows had this dose, or one near it."""
        if self._is_point_mass(dose):
            return bool(np.sum(self.at_point_mass & group) >= _FEWEST_AT_A_DOSE)
        is_near = abs(self.scaled - self.scale.apply(np.array([dose]))) < self.bandwidth
        return bool(np.sum(is_near & ~self.at_point_mass & group) >= _FEWEST_NEAR_A_DOSE)

    def riesz_at(self, dose: float, group: Mask | bool = True) -> Floats:
        """Local linear weights on the group's residuals. Their mean over all rows is 1."""
        inverse, mean = self.inverse_propensity * group, self.sampling.mean
        if self._is_point_mass(dose):
            return inverse * self.at_point_mass / mean(inverse * self.at_point_mass)
        u = (self.scaled - self.scale.apply(np.array([dose]))) / self.bandwidth
        kernel = inverse * (1 - u**2).clip(0) * ~self.at_point_mass
        kernel /= mean(kernel)
        centre = mean(kernel * u)
        # The ridge matters where the rows nearby all have one dose.
        return kernel * (1 - centre * (u - centre) / (mean(kernel * (u - centre) ** 2) + 0.01))

    def spline(self, rows: Mask) -> NaturalSpline:
        return NaturalSpline(self.scaled[rows], self.sampling.count(rows))

    @cached_property
    def _spline(self) -> NaturalSpline:
        return self.spline(~self.at_point_mass)

    def basis(self, dose: Floats) -> Floats:
        """Functions of the dose, (n, k), that are flexible enough for the fitted curve's error."""
        at_mass = self._is_point_mass(dose)[:, None]
        return np.hstack([at_mass, ~at_mass * self._spline(self.scale.apply(dose))])

    def residuals(self, riesz: Floats) -> Residuals:
        """A dose has no arms, so the sign of a row's weight decides its side of the comparison."""
        return Residuals(self.outcome, self.y - self.fitted, (riesz > 0).astype(int), self.sampling)

    def scores(self, plug_in: Floats, riesz: Floats, rows: Mask) -> Scores:
        score = plug_in + riesz * (self.y - self.fitted)
        return Scores(score, np.ones(len(rows)), riesz, self.residuals(riesz), rows)

    def regression(self, basis: Floats, rows: Mask) -> Regression:
        residual = (self.y - self.fitted)[rows]
        return Regression(basis, self.adjustment.of(rows), residual, self.sampling.of(rows))

    @cached_property
    def _on_all_rows(self) -> Regression:
        return self.regression(self.basis(self.dose), np.ones(len(self.y), bool))

    def mean_at(self, dose: float, means: Floats, group: Mask | None = None) -> Scores:
        """The scores of μ(t) at a supported dose, from the rows' cross-fitted means there."""
        group = np.ones(len(means), bool) if group is None else group
        if not (group.all() or self.has_rows_at(dose, group)):
            return replace(self.scores(means, np.zeros(len(means)), group), identified=False)
        scores = self.scores(means, self.riesz_at(dose, group) * self.sampling.mean(group), group)
        regression = (
            self._on_all_rows
            if group.all()
            else self.regression(self.basis(self.dose[group]), group)
        )
        target = Target(self.basis(np.array([dose])).repeat(group.sum(), axis=0), level=1.0)
        return scores.balanced(regression.balance(scores.riesz[group], target), group)

    @cached_property
    def _grid(self) -> OutcomeGrid:
        return outcome_grid(self.outcome, self.sampling)

    def distribution_at(
        self, dose: float | None, target: ConditionalCDF, observed: ConditionalCDF
    ) -> tuple[OutcomeDistribution, float]:
        """The distribution of Y(t) and its degrees of freedom.

        None stands for an unsupported dose, which gets the plug-in estimate and unbounded limits.
        """
        weight, zeros = self.sampling.weight, np.zeros(len(self.y))
        if dose is None:
            plug_in = outcome_distribution(CDFScores(zeros, target), self._grid, self.sampling)
            return plug_in.unbounded(), 1.0
        riesz = self.mean_at(dose, zeros).riesz * weight / weight.sum()
        found = outcome_distribution(CDFScores(riesz, target, observed), self._grid, self.sampling)
        # As for two arms, one large inverse weight does not lower the degrees of freedom.
        return found, max(
            1.0, self.sampling.degrees_of_freedom(weight * (self.riesz_at(dose) != 0))
        )


def same_dose(first: Floats, second: Floats | float) -> Mask:
    """A dose may have been stored in single precision."""
    return np.isclose(first, second, rtol=1e-7, atol=0)


@dataclass(frozen=True)
class FewDosesCrossFit(DoseCrossFit):
    """The same for a few distinct doses, each of which is an arm."""

    levels: Floats  # the doses that enough rows had. Each has a bin

    def support(self) -> Floats:
        return np.column_stack([self.levels[~self.rare_bins]] * 2)

    @cached_property
    def inverse_propensity(self) -> Floats:
        if self.adjustment.randomised:
            return self._inverse_of_own_bin(self.propensities)
        by_site = site_propensities(self.propensities, self.bin, self.sampling)
        return self._inverse_of_own_bin(by_site)

    def has_rows_at(self, dose: float, group: Mask) -> bool:
        return bool(np.sum(same_dose(self.dose, dose) & group) >= _FEWEST_AT_A_DOSE)

    def riesz_at(self, dose: float, group: Mask | bool = True) -> Floats:
        inverse = self.inverse_propensity * same_dose(self.dose, dose) * group
        return inverse / self.sampling.mean(inverse)

    def basis(self, dose: Floats) -> Floats:
        return same_dose(dose[:, None], np.unique(self.dose)).astype(float)
