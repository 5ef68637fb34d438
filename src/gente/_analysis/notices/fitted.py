"""Notices that need the fitted propensity scores or the first stage."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from gente._analysis.doses import support_in_words
from gente._analysis.doubts import AVERAGE_INTERVAL, explanations, extrapolation
from gente._base.errors import warn
from gente._data.training import Training
from gente._inference.overlap import is_poor
from gente._inference.ratios import WEAK_F
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit, in_support
from gente._kinds.fit import Fit
from gente._kinds.instrument import InstrumentFit


@singledispatch
def _of_kind(fit: Fit, data: Training) -> Iterator[str]:
    raise NotImplementedError


@_of_kind.register
def _arms(fit: ArmsFit, data: Training) -> Iterator[str]:
    flags = fit.poor_overlap(data.x)
    causes = {
        f"had next to no probability of the arm {level!r}. Their outcomes in it": flagged
        for level, flagged in zip(fit.arms, flags, strict=True)
    }
    if len(fit.arms) == 2:
        certain = "were almost certain to be treated, or not to be."
        causes = {
            f"{certain} Few rows like them are in the other arm, so their effects": flags.any(0)
        }
    for cause, flagged in causes.items():
        if is_poor(flagged, fit.training_rows().sampling):
            yield (
                f"Poor overlap: about {flagged.mean():.0%} of rows {cause} are extrapolated, and "
                "the intervals can be too narrow. The effect on the overlap rests on the other "
                "rows."
            )


@_of_kind.register
def _instrument(fit: InstrumentFit, data: Training) -> Iterator[str]:
    name = data.assignment.name
    if fit.is_weak:
        yield (
            f"The instrument {name!r} is weak: its F statistic is {fit.late.f_statistic:.2g}, "
            f"below {WEAK_F}. Trust the average effect's interval, and not its estimate or "
            "standard error. Effects for rows and for quantiles get unbounded intervals."
        )
    if is_poor(flagged := np.any(fit.poor_overlap(data.x), axis=0), fit.training_rows().sampling):
        yield (
            f"Poor overlap: in about {flagged.mean():.0%} of rows the covariates all but decide "
            f"the instrument {name!r}. Their effects are extrapolated, and the intervals "
            "can be too narrow."
        )


@_of_kind.register
def _dose(fit: DoseFit, data: Training) -> Iterator[str]:
    if (outside := np.mean(~in_support(fit.support, data.treatment.values))) > 0.15:
        yield (
            f"Poor overlap: the data support these doses only: {support_in_words(fit.support)}. "
            f"{outside:.0%} of rows have others, which few rows had, or few could have had. The "
            "curve is extrapolated there."
        )


def notices_of_fit(fit: Fit, data: Training) -> Iterator[str]:
    if any(np.isnan(one.value) for one in fit.averages):
        yield "No average effect is given: too few rows that are alike differ in their treatment."
    if not all(one.supported or np.isnan(one.value) for one in fit.averages):
        yield extrapolation("The average effect")
    # A weak instrument has a notice of its own.
    yield from explanations((a for a in fit.averages if a.cause != "instrument"), AVERAGE_INTERVAL)
    yield from _of_kind(fit, data)


def review(fit: Fit, data: Training) -> None:
    """Warn of what only the fit shows, and keep in it all that a report says of the study."""
    fit.context, fit.remarks = data.context, list(data.remarks)
    for notice in notices_of_fit(fit, data):
        warn(notice)
        fit.notices.append(notice)
