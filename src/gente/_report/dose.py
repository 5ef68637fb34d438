"""The words for a dose's curve: where it turns, and some of its points."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gente._analysis.analysis import Analysis
from gente._base.display import percent, short
from gente._report.blocks import Line, Table, cells
from gente._report.names import Names


def turn(curve: pd.DataFrame, names: Names) -> Line | None:
    """One step across a peak would mislead, so a peak or a trough is told first.

    It counts only if its interval lies clear of one at a lower dose and of one at a higher dose.
    """
    curve = curve[curve.supported].reset_index(drop=True)
    if curve.empty:
        return None
    found = []
    for side, near, far in ((1, curve.lower, curve.upper), (-1, curve.upper, curve.lower)):
        place = int(np.argmax(side * curve.estimate))
        is_clear = side * (near[place] - far) > 0
        found += [(side, place)] if is_clear[:place].any() and is_clear[place:].any() else []
    if len(found) != 1:  # a curve with both is left to the figure
        return None
    ((side, place),) = found
    first, then, most = ("rises", "falls", "highest") if side > 0 else ("falls", "rises", "lowest")
    return Line(
        f"As {names.treatment} goes up, the mean of {names.outcome} first {first} and then {then}.",
        f"The estimated curve is {most} near {short(curve.dose[place], 2)}, but the data "
        "do not fix that dose exactly.",
    )


def points(analysis: Analysis, names: Names) -> Iterator[Line | Table]:
    fit, curve = analysis.study.fit, analysis.summary["dose_response"]
    low, high = map(names.dose, fit.step)
    share = percent(analysis.details["share_in_step"])
    yield Line(
        rest=f"That step is one example, from a low to a high dose: {share} of the rows had a dose "
        f"from {low} to {high}. A part of that step, or another step, may have another effect. "
        "The table gives the curve at some usual doses."
    )
    header = f"If everyone had {names.treatment}", f"Mean {names.outcome}", "95% interval"
    usual = curve[curve.dose.isin(fit.landmarks)].itertuples()
    yield Table(header, [(names.dose(row.dose), *cells(row)) for row in usual])
