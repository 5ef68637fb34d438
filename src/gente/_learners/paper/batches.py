"""Training samples, and how many of them are laid side by side."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from torch import Tensor

from gente._engine.layers import columns, round_up
from gente._learners.paper.settings import Settings

# Networks × rows in one batch: enough to spread Python's overhead, few enough for the cache.
_BATCH_ROWS, _BATCH_NETWORKS = 16_000, 105


class Sample(NamedTuple):
    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    seed: int
    weight: np.ndarray | None = None  # each row's sampling weight, at any scale
    design_effect: float = 1.0  # how many times the clusters inflate the outcome's variance

    @property
    def shares(self) -> np.ndarray:
        """Each row's weight in a mean."""
        weight = np.ones(len(self.y)) if self.weight is None else self.weight
        return weight / weight.sum()


class Batch(NamedTuple):
    """Training rows with the treated first: θ is needed on the first `treated` rows only."""

    x: Tensor  # (B, p, S)
    d: Tensor  # (B, 1, S)
    y: Tensor  # (B, 1, S)
    share: Tensor  # (B, 1, S): a row's weight in a mean, zero on padding
    treated: int


def _shape(sample: Sample) -> tuple[int, int, int]:
    rows = round_up(len(sample.d))
    return sample.x.shape[1], rows, round_up(int(sample.d.sum()))


def divide_into_batches(samples: Sequence[Sample], members: int) -> list[np.ndarray]:
    """The numbers of each batch's samples. Only samples of one padded shape share a batch."""
    groups = defaultdict(list)
    for i, sample in enumerate(samples):
        groups[_shape(sample)].append(i)
    batches = []
    for (_, rows, _), group in groups.items():
        size = max(1, min(_BATCH_ROWS // rows, _BATCH_NETWORKS) // members)
        batches += np.array_split(group, -(-len(group) // size))
    return batches


def make_batch(samples: Sequence[Sample], settings: Settings) -> Batch:
    _, rows, treated = _shape(samples[0])
    fields = []
    for one in samples:
        order = np.argsort(one.d == 0, kind="stable")
        fields.append((one.x[order], one.d[order], one.y[order], one.shares[order]))
    x, d, y, share = (
        columns(field, rows, settings.device).repeat_interleave(settings.members, dim=0)
        for field in zip(*fields, strict=True)
    )
    return Batch(x, d, y, share, treated)
