"""Fit screened samples of any kind with any learner."""

from collections.abc import Callable, Sequence

from gente._checks.screening import Screened
from gente._data.treatments import Kind
from gente._kinds.arms import fit_arms
from gente._kinds.dose import fit_dose
from gente._kinds.fit import Fit
from gente._kinds.instrument import fit_instrument
from gente._kinds.preparation import rows_of
from gente._kinds.rows import Rows
from gente._learners.protocol import Learner

_KINDS: dict[Kind, Callable[[Learner, Sequence[Screened], Sequence[Rows]], Sequence[Fit]]] = {
    "arms": fit_arms,
    "dose": fit_dose,
    "instrument": fit_instrument,
}


def fit_samples(learner: Learner, samples: Sequence[Screened], seeds: Sequence[int]) -> list[Fit]:
    """The samples are all of one kind."""
    fits = list(_KINDS[samples[0].data.kind](learner, samples, list(map(rows_of, samples, seeds))))
    for fit in fits:
        contrasts = fit.contrasts()
        fit.averages = [one.overall for one in contrasts]
        fit.largest_effect = contrasts[0].largest_effect
    return fits
