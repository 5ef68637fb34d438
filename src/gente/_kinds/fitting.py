"""The one path on which every kind of treatment is fitted, with any learner."""

from collections.abc import Sequence

import numpy as np

from gente._attrition.response import loss_notices, with_response
from gente._data.training import Training
from gente._fits.fit import Fit
from gente._fits.kind import Kind
from gente._fits.preparation import rows_of
from gente._learners.protocol import Learner


def fit_samples(
    kind: Kind, learner: Learner, samples: Sequence[Training], seeds: Sequence[int]
) -> Sequence[Fit]:
    rows = [
        with_response(rows_of(one, seed), one, learner)
        for one, seed in zip(samples, seeds, strict=True)
    ]
    fits = kind.fit(learner, samples, rows)
    for fit, sample in zip(fits, samples, strict=True):
        contrasts = fit.contrasts()
        fit.averages = [one.overall for one in contrasts]
        fit.largest_effect = contrasts[0].largest_effect
        fit.names, fit.source = sample.names, sample.source
        fit.n_used = int(np.sum(~np.isnan(sample.y)))
        fit.notices += [*sample.notices, *loss_notices(sample)]
        fit.remarks += sample.remarks
    return fits
