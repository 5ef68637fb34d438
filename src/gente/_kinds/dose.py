"""A dose. The nuisances are E[Y | dose, X] and the generalised propensity score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._base.disclosure import just_past
from gente._base.errors import InputError
from gente._checks.screening import Screened
from gente._data.arms import Level
from gente._data.doses import DoseBins
from gente._engine.threads import arithmetic
from gente._inference.average_slope import (
    slope_scores,
    slope_terms,
    slope_terms_through_means,
    slope_through_means,
)
from gente._inference.distributions import ConditionalCDF, OutcomeDistribution
from gente._inference.dose_response import (
    DoseCrossFit,
    FewDosesCrossFit,
    implausible_bins,
    same_dose,
)
from gente._inference.estimates import Estimate, bonferroni, estimate
from gente._inference.projection import EffectTerms
from gente._inference.ratios import Ratio
from gente._inference.scores import Scores, average, solve
from gente._kinds.contrast import Contrast
from gente._kinds.fit import MEDIAN, Fit, by_chunks, representative
from gente._kinds.preparation import problem_of
from gente._kinds.rows import Rows, common_fields
from gente._learners.dose import Correction, DoseModel, fit_dose_models
from gente._learners.protocol import Learner, OutOfFold

_LANDMARKS = 0.1, 0.25, 0.5, 0.75, 0.9  # levels of the dose's own quantiles
_CORRECTED_AT = np.linspace(0.025, 0.975, 11)  # likewise
# The rows' mean curve may stay this many standard errors from the population's. Closing the gap
# altogether would pass all of the latter's noise on to every row.
_SLACK = 0.5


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
            propensities = self.model.out_of_fold_propensities(rows.pooled_x, rows.fold)
        return kind(
            y=rows.y,
            dose=rows.treatment,
            scale=self.model.scale,
            fitted=fitted,
            bin=rows.assignment,
            propensities=propensities,
            at_point_mass=self.bins.at_point_mass(rows.treatment),
            sampling=rows.sampling,
            adjustment=rows.adjustment_for(rows.y - fitted),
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

    def effect_terms(self) -> EffectTerms:
        scores = self.scores("all", np.ones(len(self.rows.y), bool))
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
        return self.mean_scores(dose, self.fitted_at(dose), np.ones(len(self.rows.y), bool))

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
        self._ends = [partial(curve.mean_scores, t, curve.fitted_at(t)) for t in (start, end)]

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        start, end = (scores_in(group) for scores_in in self._ends)
        return start, end

    def scores(self, on: str, group: Mask) -> Scores:
        start, end = self.outcome_scores(on, group)
        change = end.plus(start.times(-1))
        side = (change.riesz > 0).astype(int)
        return replace(change, residuals=replace(change.residuals, side=side))


@dataclass(kw_only=True)
class DoseFit(Fit):
    model: DoseModel
    bins: DoseBins
    shares: Floats  # of the rows, in each bin
    support: Floats  # (k, 2): intervals of doses
    landmarks: Floats  # a few doses that span the usual ones
    step: tuple[float, float]  # a low and a high dose, between which a file's effects are given

    @cached_property
    def curve(self) -> DoseContrast:
        return DoseContrast(self.training_rows(), self.model, self.bins)

    def contrasts(self, baseline: Level = None) -> list[DoseContrast]:
        if baseline is not None:
            raise InputError("The average slope has no T0. For the curve, see dose_response.")
        return [self.curve]

    def between(self, start: float, end: float) -> TwoDoses:
        return TwoDoses(self.curve, start, end)

    def p_values(self) -> dict[str, float]:
        slope = cast(Estimate, self.averages[0])
        return {"no_effect": self.curve.flat_curve_p_value(slope, self.landmarks)}

    def mean(self, x: Floats, dose: Floats | float) -> Floats:
        return by_chunks(self.model.mean, x, np.broadcast_to(dose, len(x)))

    def quantiles(self, x: Floats, dose: Floats | float, q: Floats) -> Floats:
        """`q` is (L,) or (n, L)."""
        levels = np.broadcast_to(q, (len(x), q.shape[-1]))
        return by_chunks(self.model.quantiles, x, np.broadcast_to(dose, len(x)), levels)

    def supports(self, x: Floats, dose: Floats | float) -> Mask:
        """Whether the data support the dose, and rows like each of these could have had it."""
        doses = np.broadcast_to(dose, len(x))
        rare = implausible_bins(by_chunks(self.model.bins.propensities, x, axis=1), self.shares)
        return in_support(self.support, doses) & ~rare[self.bins.of(doses), np.arange(len(x))]

    def try_out(self, x: Floats) -> None:
        self.quantiles(x, self.step[0], MEDIAN)
        self.supports(x, self.step[1])


def _landmarks(dose: Floats, bins: DoseBins) -> tuple[Floats, tuple[float, float]]:
    usual = np.quantile(dose[~bins.at_point_mass(dose)], _LANDMARKS, method="nearest")
    if len(np.unique(dose)) > 100:  # they are rounded, so that a reader can say them
        usual = usual.round(2 - int(np.floor(np.log10(np.ptp(usual) or np.ptp(dose)))))
    low, high = (usual[1], usual[3]) if bins.point_mass is None else (bins.point_mass, usual[2])
    low, high = (low, high) if low < high else (dose.min(), dose.max())
    usual = bins.levels if 0 < len(bins.levels) <= 2 * len(usual) else usual
    return np.unique([low, *usual, high]), (float(low), float(high))


def _correction(curve: DoseContrast, y: Floats) -> Correction:
    """How far the rows' curves must move for their mean to be near the doubly robust curve.

    The learner shrinks a dose's effect, and that curve does not. `y` is without far outliers.
    """
    rows, bins, model = curve.rows, curve.bins, curve.model
    cross_fit, zeros = replace(curve.cross_fit, y=y), np.zeros(len(y))
    some, counts = np.unique(representative(rows.sampling.weight), return_counts=True)

    def amount(dose: float | None) -> float:
        if dose is None or not in_support(curve.support, np.array([dose]))[0]:
            return 0.0
        of_residuals = cast(Estimate, solve(cross_fit.mean_at(dose, zeros)))
        held_out = model.out_of_fold(rows.pooled_x[some], dose, rows.fold[some]).means[0]
        predicted = by_chunks(model.mean, rows.x[some], np.full(len(some), dose))
        gap = of_residuals.value + np.average(held_out - predicted, weights=counts)
        slack = _SLACK * np.sqrt(sum(of_residuals.arm_variances))
        return float(gap - np.clip(gap, -slack, slack))

    smooth = rows.treatment[~bins.at_point_mass(rows.treatment)]
    doses = (
        bins.levels if len(bins.levels) else np.quantile(smooth, _CORRECTED_AT, method="nearest")
    )
    doses = np.array([just_past(dose, 1, rows.treatment) for dose in doses])
    doses = np.unique(doses[in_support(curve.support, doses)])
    if not len(doses):
        return Correction(at_point_mass=amount(bins.point_mass))
    return Correction(doses, np.array([*map(amount, doses)]), amount(bins.point_mass))


def _fit(sample: Screened, curve: DoseContrast) -> DoseFit:
    curve.model.correction = _correction(curve, sample.y)
    landmarks, step = _landmarks(curve.rows.treatment, curve.bins)
    fit = DoseFit(
        **common_fields(sample, curve.rows),
        model=curve.model,
        bins=curve.bins,
        shares=curve.cross_fit.shares,
        support=curve.support,
        landmarks=landmarks,
        step=step,
    )
    fit.curve = curve  # its nuisance estimates are computed already
    return fit


def fit_dose(learner: Learner, samples: Sequence[Screened], rows: Sequence[Rows]) -> list[DoseFit]:
    bins = [sample.data.bins for sample in samples if sample.data.bins]
    doses = [(one.treatment, own.point_mass) for one, own in zip(rows, bins, strict=True)]
    models = fit_dose_models(learner, list(map(problem_of, samples, rows)), doses)
    return list(map(_fit, samples, map(DoseContrast, rows, models, bins)))
