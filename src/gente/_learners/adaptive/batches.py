"""A task's rows as the networks see them: in folds, and whole or in minibatches."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, repeat
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gente._engine.layers import columns, round_up
from gente._learners.adaptive.network import arm_part
from gente._learners.adaptive.tuning import FULL_BATCH, LARGE, minibatch_rows
from gente._learners.folds import FOLDS


class Task(NamedTuple):
    x: np.ndarray  # (n, p), standardised
    d: np.ndarray
    target: np.ndarray  # (n, k)
    fold: np.ndarray
    weight: np.ndarray  # they sum to the effective sample size
    seed: int

    @property
    def arms(self) -> int:
        return int(self.d.max()) + 1

    def take(self, rows: np.ndarray) -> "Task":
        arrays = self.x, self.d, self.target, self.fold, self.weight
        return Task._make([*(values[rows] for values in arrays), self.seed])

    def training_rows(self, fold: int | None, most: int = LARGE) -> np.ndarray:
        """Those of a fold's learners, or of any; of a large sample, about `most` at random."""
        fold = FOLDS if fold is None else fold
        rng = np.random.default_rng([self.seed, fold])
        kept = (self.fold != fold) & (self.weight > 0)
        arms = [np.flatnonzero(kept & (self.d == arm)) for arm in range(self.arms)]
        share = min(1.0, most / kept.sum())
        return np.concatenate([rng.permutation(arm)[: math.ceil(share * len(arm))] for arm in arms])

    def weights_without_each_fold(self) -> np.ndarray:
        """(FOLDS + 1, n): with each fold's rows left out in turn, and last with none left out."""
        return self.weight * (self.fold != np.arange(FOLDS + 1)[:, None])


class Batch(NamedTuple):
    """One step's rows for B networks, one for each task and fold, in the order of the arms."""

    x: Tensor  # (B, p, S)
    target: Tensor  # (B, k, S)
    trained: Tensor  # (B, 1, S): how many of a network's training rows each row stands for
    held_out: Tensor  # the same for its held-out rows
    spans: dict[str, slice]  # the rows that each part serves
    n: int  # rows in a task
    effective_size: Tensor  # (B, 1, 1): the sum of a task's weights


def _as_rows(table: Tensor, tasks: Sequence[Task], sizes: Sequence[int]) -> Batch:
    """From (tasks, p + k + 2, S): covariates, targets, fold and weight."""
    n, p = tasks[0].x.shape
    table = table[:, None].expand(-1, FOLDS, -1, -1).flatten(0, 1)  # no copy for one task
    own_fold = (torch.arange(len(table), device=table.device) % FOLDS)[:, None, None]
    fold, weight = table[:, -2:-1], table[:, -1:]
    held_out = weight * (fold == own_fold)
    effective_size = weight.sum(2, keepdim=True)
    ends = pairwise(accumulate(sizes, initial=0))
    spans = {"shared": slice(None)} | {arm_part(arm): slice(*own) for arm, own in enumerate(ends)}
    return Batch(
        table[:, :p], table[:, p:-2], weight - held_out, held_out, spans, n, effective_size
    )


def _arm_tables(task: Task) -> list[np.ndarray]:
    parts = [task.x, task.target, task.fold, task.weight]
    table = np.column_stack([part.astype(np.float32, copy=False) for part in parts])
    return [table[task.d == arm] for arm in range(task.arms)]


def padded_arms(task: Task) -> list[int]:
    return [round_up(int(count)) for count in np.bincount(task.d)]


def _whole(tasks: Sequence[Task], device: str) -> Batch:
    tables, sizes = [_arm_tables(task) for task in tasks], padded_arms(tasks[0])
    arms = [
        columns([table[arm] for table in tables], size, device) for arm, size in enumerate(sizes)
    ]
    return _as_rows(torch.cat(arms, dim=2), tasks, sizes)


def _reshuffled(table: np.ndarray, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    table[:, -1] *= len(table) / size
    while True:
        order = rng.permutation(len(table))
        for first in range(0, len(table) - size + 1, size):
            yield table.take(order[first : first + size], axis=0)


def _minibatches(task: Task, device: str) -> Iterator[Batch]:
    rng, size = np.random.default_rng(task.seed), minibatch_rows(task.arms)
    streams = [_reshuffled(table, min(size, len(table)), rng) for table in _arm_tables(task)]
    for arms in zip(*streams, strict=True):
        table = torch.from_numpy(np.concatenate(arms).T.copy()).to(device)
        yield _as_rows(table[None], [task], list(map(len, arms)))


def batches(tasks: Sequence[Task], device: str) -> Iterator[Batch]:
    """Without end. Small tasks of one padded shape come whole and together; a large one, alone."""
    if len(tasks[0].d) <= FULL_BATCH:
        return repeat(_whole(tasks, device))
    return _minibatches(tasks[0], device)
