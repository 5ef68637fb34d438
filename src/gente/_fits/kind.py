"""What a kind of treatment must supply, and the one path on which all kinds are fitted."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol

from gente._data.training import Reader, Training
from gente._fits.fit import Fit
from gente._fits.preparation import rows_of
from gente._fits.rows import Rows
from gente._learners.protocol import Learner


class Kind(Reader, Protocol):
    @abstractmethod
    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> Sequence[Fit]:
        """A fit to each sample. They come together so that the learner can batch them."""


def fit_samples(
    kind: Kind, learner: Learner, samples: Sequence[Training], seeds: Sequence[int]
) -> Sequence[Fit]:
    fits = kind.fit(learner, samples, list(map(rows_of, samples, seeds)))
    for fit, sample in zip(fits, samples, strict=True):
        contrasts = fit.contrasts()
        fit.averages = [one.overall for one in contrasts]
        fit.largest_effect = contrasts[0].largest_effect
        fit.names, fit.source = sample.names, sample.source
        fit.notices, fit.remarks = list(sample.notices), list(sample.remarks)
    return fits
