"""What a kind of treatment must supply."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol

from gente._data.training import Reader, Training
from gente._fits.fit import Fit
from gente._fits.rows import Rows
from gente._learners.protocol import Learner


class Kind(Reader, Protocol):
    @abstractmethod
    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> Sequence[Fit]:
        """A fit to each sample. They come together so that the learner can batch them."""
