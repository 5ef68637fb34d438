"""The quantile levels of training and of the two quadratures."""

from collections.abc import Iterator

import numpy as np
import torch

GRID = np.linspace(0.05, 0.95, 19)
DRAWS = 500
_EPSILON = float(np.finfo(np.float32).eps)


def uniforms(generator: torch.Generator) -> Iterator[float]:
    """The generator's float32 uniforms one at a time, kept away from 0 and 1."""
    while True:
        draws = torch.rand(1024, generator=generator, dtype=torch.float32)
        yield from draws.clamp(_EPSILON, 1 - _EPSILON).tolist()


def level_pair(stream: Iterator[float], neighbours: bool) -> tuple[float, float]:
    """(q, q′). With `neighbours`, half of the q′ lie close to q, where crossings are likely."""
    q = next(stream)
    if not neighbours or next(stream) >= 0.5:
        return q, next(stream)
    distance = 0.025 * (1 + next(stream))
    if next(stream) < 0.5:
        distance = -distance
    return q, q + distance if 0 < q + distance < 1 else q - distance
