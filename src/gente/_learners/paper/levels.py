"""The quantile levels of training and of integration, and what the network is given of them."""

from collections.abc import Iterator

import numpy as np
from torch import Tensor

from gente._engine.quantiles import cosines
from gente._learners.paper.settings import Settings

DRAWS = 500
# Unlike the published grid, which runs from 0.05 to 0.95, these levels reach into the tails.
MIDPOINTS = (np.arange(200) + 0.5) / 200


def level_pair(stream: Iterator[float], neighbours: bool) -> tuple[float, float]:
    """(q, q′). With `neighbours`, half of the q′ lie close to q, where crossings are likely."""
    q = next(stream)
    if not neighbours or next(stream) >= 0.5:
        return q, next(stream)
    distance = 0.025 * (1 + next(stream))
    if next(stream) < 0.5:
        distance = -distance
    return q, q + distance if 0 < q + distance < 1 else q - distance


def level_basis(q: Tensor, settings: Settings) -> Tensor:
    """The input of φ: (..., L) to (..., frequencies, L), or to (..., 1, L) for the level itself."""
    if settings.basis == "level":
        return q[..., None, :]
    return cosines(q, settings.first_frequency, settings.frequencies)
