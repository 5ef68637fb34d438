"""The comparisons of a dose: its average slope, its curve, and two of its values."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._engine.threads import arithmetic
from gente._fits.contrast import Contrast
from gente._fits.rows import Rows
from gente._inference.distributions import OutcomeDistribution
from gente._inference.estimates import Estimate, bonferroni, estimate
from gente._inference.outcome import ConditionalCDF
from gente._inference.ratios import Ratio
from gente._inference.scores import EffectTerms, Scores, average, solve
from gente._kinds.dose.curve import DoseCrossFit, FewDosesCrossFit, same_dose
from gente._kinds.dose.input import DoseBins
from gente._kinds.dose.model import DoseModel
from gente._kinds.dose.slope import (
    slope_scores,
    slope_terms,
    slope_terms_through_means,
    slope_through_means,
)
from gente._learners.protocol import OutOfFold, out_of_fold_propensities


def in_support(support: Floats, doses: Floats) -> Mask:
    low, high = support[:, :1], support[:, 1:]
    return np.any((low <= doses) & (doses <= high) | same_dose(low, doses), axis=0)


@dataclass
class DoseContrast(Contrast):
    """Its average is the average slope. It also gives the mean and the distribution at a dose."""

    name = "slope"
    unidentified = "These groups have too few rows or doses for a slope"

    rows: Rows
    model: DoseModel
    bins: DoseBins

    @property
    def largest_effect(self) -> float:
        return np.inf

    def _at(self, dose: Floats | float) -> OutOfFold:
        return self.model.out_of_fold(self.rows.pooled_x, dose, self.rows.fold)

    @cached_property
    def cross_fit(self) -> DoseCrossFit:
        rows = self.rows
        levels = self.bins.levels
        kind = partial(FewDosesCrossFit, levels=levels) if len(levels) else DoseCrossFit
        fitted, propensities = self._at(rows.treatment).means[0], rows.known
        if propensities is None:
            propensities = out_of_fold_propensities(self.model.bins, rows.pooled_x, rows.fold)
        return kind(
            outcome=rows.outcome,
            dose=rows.treatment,
            scale=self.model.scale,
            fitted=fitted,
            bin=rows.assignment,
            propensities=propensities,
            at_point_mass=self.bins.at_point_mass(rows.treatment),
            sampling=rows.sampling,
            adjustment=rows.adjustment_for(rows.outcome.completed(fitted, rows.sampling) - fitted),
        )

    @cached_property
    def support(self) -> Floats:
        return self.cross_fit.support()

    def _supports(self, dose: float) -> bool:
        return bool(in_support(self.support, np.array([dose]))[0])

    @cached_property
    def _slopes(self) -> Floats:
        return self.model.slope(self.rows.pooled_x, self.rows.treatment, self.rows.fold)

    @cached_property
    def _means_at_levels(self) -> Floats:
        return np.column_stack([self.fitted_at(dose) for dose in self.bins.levels])

    def scores(self, on: str, group: Mask) -> Scores:
        if isinstance(self.cross_fit, FewDosesCrossFit):
            return slope_through_means(self.cross_fit, self._means_at_levels, group)
        return slope_scores(self.cross_fit, self._slopes, group)

    @property
    def completed_outcome(self) -> Floats:
        return self.cross_fit.y

    def effect_terms(self) -> EffectTerms:
        scores = self.scores("all", self.everyone)
        if isinstance(self.cross_fit, FewDosesCrossFit):
            return slope_terms_through_means(self.cross_fit, scores, self._means_at_levels)
        return slope_terms(self.cross_fit, scores, self._slopes)

    def fitted_at(self, dose: float) -> Floats:
        """Each row's cross-fitted mean outcome at a dose."""
        return self._at(dose).means[0]

    def mean_scores(self, dose: float, fitted: Floats, group: Mask) -> Scores:
        """An unsupported dose gets the plug-in estimate, with an infinite standard error."""
        rows = self.cross_fit
        if not self._supports(dose):
            plug_in = rows.scores(fitted, np.zeros(len(group)), group)
            return replace(plug_in, extrapolated=True, unbounded_by="dose")
        is_rare = rows.rare_bins_in(group)[self.bins.of(np.array([dose]))[0]]
        return replace(rows.mean_at(dose, fitted, group), extrapolated=not group.all() and is_rare)

    def _mean_scores(self, dose: float) -> Scores:
        return self.mean_scores(dose, self.fitted_at(dose), self.everyone)

    def mean(self, dose: float) -> Estimate | Ratio:
        return solve(self._mean_scores(dose))

    @cached_property
    def _observed_cdf(self) -> ConditionalCDF:
        return partial(self._at(self.rows.treatment).distributions().cdf, 0)

    def distribution(self, dose: float) -> tuple[OutcomeDistribution, float]:
        target = partial(self._at(dose).distributions().cdf, 0)
        supported = dose if self._supports(dose) else None
        with arithmetic():
            return self.cross_fit.distribution_at(supported, target, self._observed_cdf)

    def flat_curve_p_value(self, slope: Estimate, doses: Floats) -> float:
        """Test the average slope, and each supported dose's change from the middle one."""
        means = [average(self._mean_scores(dose)) for dose in doses if self._supports(dose)]
        middle = means.pop(len(means) // 2) if means else None
        changes = [one.plus(middle, -1) for one in means if middle]
        p_values = [estimate(one, self.cross_fit.residuals(one.riesz)).p_value() for one in changes]
        return bonferroni([slope.p_value(), bonferroni(p_values)])


class TwoDoses(Contrast):
    """The effect of giving everybody one dose in place of another."""

    unidentified = "These groups have too few rows at one of the two doses, so they get no effect"

    def __init__(self, curve: DoseContrast, start: float, end: float) -> None:
        self.rows, self.name, self.baseline = curve.rows, f"{end:.12g}", f"{start:.12g}"
        self._curve = curve
        self._ends = [partial(curve.mean_scores, t, curve.fitted_at(t)) for t in (start, end)]

    @property
    def completed_outcome(self) -> Floats:
        return self._curve.completed_outcome

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        start, end = (scores_in(group) for scores_in in self._ends)
        return start, end

    def scores(self, on: str, group: Mask) -> Scores:
        start, end = self.outcome_scores(on, group)
        change = end.plus(start.times(-1))
        side = (change.riesz > 0).astype(int)
        return replace(change, residuals=replace(change.residuals, side=side))
