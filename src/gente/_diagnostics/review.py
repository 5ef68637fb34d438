"""Notices that need the fitted propensity scores or the first stage."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from gente._base.arrays import Mask
from gente._base.display import joined
from gente._base.notices import Consequence, Notice, by_consequence
from gente._checks.gaps import POOR_OVERLAP
from gente._data.training import Training
from gente._diagnostics.causes import AVERAGE_INTERVAL, explanations, support_in_words
from gente._inference.overlap import is_poor
from gente._inference.ratios import WEAK_F
from gente._kinds.arms import ArmsFit
from gente._kinds.dose import DoseFit, in_support
from gente._kinds.fit import DiscreteFit, Fit
from gente._kinds.instrument import InstrumentFit

_MOST_UNSUPPORTED = 0.15  # of the rows may have doses that the data do not support


def _beyond_the_gaps(fit: DiscreteFit, data: Training) -> tuple[Mask, Mask]:
    """The flagged rows of each level, and whether they are many apart from the gaps' own rows."""
    flags = fit.overlap.poor(data.x, fit.propensities(data.x))
    untold = fit.overlap.possible(data.x).all(0)
    if len(flags) == 2:
        flags = flags[:1] | flags[1:]
    sampling = fit.training_rows().sampling
    return flags, np.array([is_poor(flagged & untold, sampling) for flagged in flags])


@singledispatch
def _poor_overlap(fit: Fit, data: Training) -> str:
    """What the fitted propensity scores show of a lack of overlap; empty if they show none."""
    raise NotImplementedError


@_poor_overlap.register
def _arms(fit: ArmsFit, data: Training) -> str:
    flags, are_many = _beyond_the_gaps(fit, data)
    if not are_many.any():
        return ""
    cause = "were almost certain to be treated, or not to be. Few rows like them are in the other"
    if len(fit.arms) > 2:
        arms = joined([repr(fit.arms[arm]) for arm in np.flatnonzero(are_many)], "or")
        cause = f"had next to no probability of getting {arms}. Few rows like them are in that"
    return (
        f"Poor overlap: about {flags[are_many].any(0).mean():.0%} of rows {cause} arm, so their "
        "effects are extrapolated, and the intervals can be too narrow."
    )


@_poor_overlap.register
def _instrument(fit: InstrumentFit, data: Training) -> str:
    flags, are_many = _beyond_the_gaps(fit, data)
    if not are_many.any():
        return ""
    return (
        f"Poor overlap: in about {flags.mean():.0%} of rows the covariates all but decide the "
        f"instrument {data.assignment.name!r}. Their effects are extrapolated, and the intervals "
        "can be too narrow."
    )


@_poor_overlap.register
def _dose(fit: DoseFit, data: Training) -> str:
    if (outside := np.mean(~in_support(fit.support, data.treatment.values))) <= _MOST_UNSUPPORTED:
        return ""
    if not len(fit.support):
        return (
            "Poor overlap: the data support no dose, since each is one that few rows had, or few "
            "could have had. The whole curve is extrapolated."
        )
    return (
        f"Poor overlap: the data support these doses only: {support_in_words(fit.support)}. "
        f"{outside:.0%} of rows have others, which few rows had, or few could have had. The "
        "curve is extrapolated there."
    )


def _for_the_average(fit: Fit, has_cause: bool) -> str:
    """What a lack of overlap means for the average; empty if the average is supported."""
    average = "average slope" if isinstance(fit, DoseFit) else "average effect over everyone"
    average = "compliers' average effect" if isinstance(fit, InstrumentFit) else average
    if any(np.isnan(one.value) for one in fit.averages):
        return f"No {average} is given: too few rows that are alike differ in their treatment."
    if all(one.supported for one in fit.averages):
        return ""
    cause = "" if has_cause else ": too many rows have no counterparts to be compared with"
    return f"The {average} is not supported by the data{cause}."


def _overlap_notice(fit: Fit, data: Training, earlier: Notice | None) -> Notice | None:
    """All that there is to say of overlap, with what was noticed before the fit."""
    if earlier and earlier.consequence is Consequence.SEPARATED:
        return earlier
    poor, before = _poor_overlap(fit, data), earlier.text if earlier else ""
    verdict, gaps = _for_the_average(fit, bool(poor or before)), before.removeprefix(POOR_OVERLAP)
    if before and not poor and not verdict:
        text = f"{gaps} That part is small, so the average is still supported."
        return Notice(text, Consequence.MINOR)
    text = " ".join(filter(None, [poor, gaps if poor else before, verdict]))
    return Notice(text, Consequence.EXTRAPOLATED) if text else None


def _imprecision(fit: Fit, data: Training, lacks_overlap: bool) -> Iterator[str]:
    told = {"instrument", *(("propensity", "rows") if lacks_overlap else ())}  # in other notices
    yield from explanations((a for a in fit.averages if a.cause not in told), AVERAGE_INTERVAL)
    if isinstance(fit, InstrumentFit) and fit.is_weak:
        yield (
            f"The instrument {data.assignment.name!r} is weak: it hardly changes who is treated. "
            f"Its F statistic is {np.floor(10 * fit.late.f_statistic) / 10:g}, below {WEAK_F}. "
            "Trust the average effect's interval, and not its estimate or standard error. Effects "
            "for rows and for quantiles get unbounded intervals."
        )


def review(fit: Fit, data: Training) -> None:
    """Add what only the fit shows to its notices, and keep all that a report says of the study.

    A lack of overlap that was noticed before the fit stays one notice, which the fit completes.
    """
    of_overlap = Consequence.SEPARATED, Consequence.EXTRAPOLATED
    earlier = next((one for one in fit.notices if one.consequence in of_overlap), None)
    overlap = _overlap_notice(fit, data, earlier)
    is_grave = overlap is not None and overlap.consequence in of_overlap
    wide = [Notice(one, Consequence.IMPRECISE) for one in _imprecision(fit, data, is_grave)]
    others = [one for one in fit.notices if one != earlier]
    fit.notices = by_consequence(filter(None, [*others, overlap, *wide]))
    fit.context, fit.remarks = data.context, list(data.remarks)
