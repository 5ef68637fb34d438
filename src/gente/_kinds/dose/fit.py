"""A dose. The nuisances are E[Y | dose, X] and the generalised propensity score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._base.disclosure import just_past
from gente._base.display import short
from gente._base.errors import InputError
from gente._data.arms import Level
from gente._data.training import Training
from gente._fits.fit import (
    MEDIAN,
    REPORTED_LEVELS,
    Columns,
    Fit,
    by_chunks,
    by_level,
    representative,
)
from gente._fits.kind import Kind
from gente._fits.preparation import problem_of
from gente._fits.rows import Rows
from gente._inference.estimates import Estimate
from gente._inference.scores import solve
from gente._kinds.dose.contrast import DoseContrast, TwoDoses, in_support
from gente._kinds.dose.curve import implausible_bins
from gente._kinds.dose.input import DoseBins, DoseReader, find_bins
from gente._kinds.dose.model import Correction, DoseModel, fit_dose_models
from gente._learners.protocol import Learner

_LANDMARKS = 0.1, 0.25, 0.5, 0.75, 0.9  # levels of the dose's own quantiles
_CORRECTED_AT = np.linspace(0.025, 0.975, 11)  # likewise
# The rows' mean curve may stay this many standard errors from the population's. Closing the gap
# altogether would pass all of the latter's noise on to every row.
_SLACK = 0.5
_MOST_UNSUPPORTED = 0.15  # of the rows may have doses that the data do not support


@dataclass(kw_only=True)
class DoseFit(Fit):
    average_name = "average slope"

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

    @property
    def compared(self) -> list[str]:
        return [DoseContrast.name]

    def compare(self, doses: Floats) -> None:
        self.step = float(doses[0]), float(doses[1])
        self.landmarks = np.union1d(self.landmarks, doses)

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

    def columns(self, x: Floats, further: Columns) -> Columns:
        """The effect of one step in the dose, and each row's curve at the landmarks."""
        low, high = self.step
        columns: Columns = {"from_dose": low, "to_dose": high}
        columns["effect"] = self.mean(x, high) - self.mean(x, low)
        before, after = (self.quantiles(x, dose, REPORTED_LEVELS) for dose in self.step)
        columns |= by_level(after - before)
        columns["poor_overlap"] = ~(self.supports(x, low) & self.supports(x, high))
        curve = {f"outcome_at_{dose:.15g}": self.mean(x, dose) for dose in self.landmarks}
        return columns | curve | further

    @property
    def support_in_words(self) -> str:
        spans = [" to ".join(dict.fromkeys(map(short, span))) for span in self.support]
        return ", ".join(spans) or "none"

    def lack_of_overlap(self, x: Floats) -> str:
        outside = np.mean(~in_support(self.support, self.training_rows().treatment))
        if outside <= _MOST_UNSUPPORTED:
            return ""
        if not len(self.support):
            return (
                "Poor overlap: the data support no dose, since each is one that few rows had, or "
                "few could have had. The whole curve is extrapolated."
            )
        return (
            f"Poor overlap: the data support these doses only: {self.support_in_words}. "
            f"{outside:.0%} of rows have others, which few rows had, or few could have had. The "
            "curve is extrapolated there."
        )


def _supported_step(dose: Floats, support: Floats) -> tuple[float, float]:
    """From the lower quartile of the supported doses to the median of those above it."""
    usual = dose[in_support(support, dose)]
    usual = usual if len(np.unique(usual)) > 1 else dose
    low = np.quantile(usual[usual < usual.max()], 0.25, method="nearest")
    high = np.quantile(usual[usual > low], 0.5, method="nearest")
    return just_past(float(low), 1, dose), just_past(float(high), -1, dose)


def _landmarks(dose: Floats, bins: DoseBins, support: Floats) -> tuple[Floats, tuple[float, float]]:
    usual = np.quantile(dose[~bins.at_point_mass(dose)], _LANDMARKS, method="nearest")
    if len(np.unique(dose)) > 100:  # they are rounded, so that a reader can say them
        usual = usual.round(2 - int(np.floor(np.log10(np.ptp(usual) or np.ptp(dose)))))
    low, high = (usual[1], usual[3]) if bins.point_mass is None else (bins.point_mass, usual[2])
    if low >= high or not in_support(support, np.array([low, high])).all():
        low, high = _supported_step(dose, support)
    usual = bins.levels if 0 < len(bins.levels) <= 2 * len(usual) else usual
    return np.unique([low, *usual, high]), (float(low), float(high))


def _correction(curve: DoseContrast, y: Floats) -> Correction:
    """How far the rows' curves must move for their mean to be near the doubly robust curve.

    The learner shrinks a dose's effect, and that curve does not. `y` is without far outliers.
    """
    rows, bins, model = curve.rows, curve.bins, curve.model
    cross_fit, zeros = replace(curve.cross_fit, outcome=rows.outcome.seen_as(y)), np.zeros(len(y))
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


def _fit(sample: Training, curve: DoseContrast) -> DoseFit:
    curve.model.correction = _correction(curve, sample.tame_y)
    landmarks, step = _landmarks(curve.rows.treatment, curve.bins, curve.support)
    fit = DoseFit(
        encoder=sample.encoder,
        rows=curve.rows,
        model=curve.model,
        bins=curve.bins,
        shares=curve.cross_fit.shares,
        support=curve.support,
        landmarks=landmarks,
        step=step,
    )
    fit.curve = curve  # its nuisance estimates are computed already
    return fit


class DoseKind(DoseReader, Kind):
    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> list[DoseFit]:
        bins = [find_bins(sample.treatment, sample.cluster) for sample in samples]
        doses = [(one.treatment, own.point_mass) for one, own in zip(rows, bins, strict=True)]
        models = fit_dose_models(learner, list(map(problem_of, samples, rows)), doses)
        return list(map(_fit, samples, map(DoseContrast, rows, models, bins)))
