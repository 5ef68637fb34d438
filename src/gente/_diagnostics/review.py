"""Notices that need the fitted propensity scores or the first stage."""

from collections.abc import Iterator

import numpy as np

from gente._base.notices import Consequence, Notice, by_consequence
from gente._checks.gaps import POOR_OVERLAP
from gente._data.training import Training
from gente._fits.fit import Fit
from gente._inference.weights import MOST_EXTRAPOLATED
from gente._tables.causes import AVERAGE_INTERVAL, explanations


def _for_the_average(fit: Fit, has_cause: bool) -> str:
    """What a lack of overlap means for the average; empty if the average is supported."""
    average = fit.average_name
    if any(np.isnan(one.value) for one in fit.averages):
        return f"No {average} is given: too few rows that are alike differ in their treatment."
    if all(one.supported for one in fit.averages):
        return ""
    cause = "" if has_cause else ": too many rows have no counterparts to be compared with"
    return f"The {average} is not supported by the data{cause}."


def _lack_of_outcomes(fit: Fit) -> str:
    rows = fit.training_rows()
    if (share := np.mean(rows.outcome.is_scarce)) <= MOST_EXTRAPOLATED / 2:
        return ""
    return f"About {share:.0%} of rows are of a kind in which almost no outcome was seen in full."


def _overlap_notice(fit: Fit, data: Training, earlier: Notice | None) -> Notice | None:
    """All that there is to say of overlap, with what was noticed before the fit."""
    if earlier and earlier.consequence is Consequence.SEPARATED:
        return earlier
    poor = f"{fit.lack_of_overlap(data.x)} {_lack_of_outcomes(fit)}".strip()
    before = earlier.text if earlier else ""
    verdict, gaps = _for_the_average(fit, bool(poor or before)), before.removeprefix(POOR_OVERLAP)
    if before and not poor and not verdict:
        text = f"{gaps} That part is small, so the average is still supported."
        return Notice(text, Consequence.MINOR)
    text = " ".join(filter(None, [poor, gaps if poor else before, verdict]))
    return Notice(text, Consequence.EXTRAPOLATED) if text else None


def _imprecision(fit: Fit, lacks_overlap: bool) -> Iterator[str]:
    told = {"instrument", *(("propensity", "rows") if lacks_overlap else ())}  # in other notices
    yield from explanations((a for a in fit.averages if a.cause not in told), AVERAGE_INTERVAL)
    yield from fit.imprecision()


def review(fit: Fit, data: Training) -> None:
    """Add what only the fit shows to its notices.

    A lack of overlap that was noticed before the fit stays one notice, which the fit completes.
    """
    of_overlap = Consequence.SEPARATED, Consequence.EXTRAPOLATED
    earlier = next((one for one in fit.notices if one.consequence in of_overlap), None)
    overlap = _overlap_notice(fit, data, earlier)
    is_grave = overlap is not None and overlap.consequence in of_overlap
    wide = [Notice(one, Consequence.IMPRECISE) for one in _imprecision(fit, is_grave)]
    others = [one for one in fit.notices if one != earlier]
    fit.notices = by_consequence(filter(None, [*others, overlap, *wide]))
