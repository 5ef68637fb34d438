"""Train one network for each fold along a path of rising penalties, and blend the stages.

The path runs from weak to strong because a covariate that matters only in an interaction must
be found before it can be defended. Each stage starts from the last, so a later one needs
few steps.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import torch
from scipy.special import softmax

from gente._engine.layers import Weights, columns, round_up
from gente._engine.memory import remembered
from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task, padded_arms
from gente._learners.adaptive.families import Family
from gente._learners.adaptive.network import Parts, arm_part
from gente._learners.adaptive.training import train_stages
from gente._learners.adaptive.tuning import FULL_BATCH, TEMPER, Schedule
from gente._learners.folds import FOLDS

_BATCH_ROWS = 20_000  # networks × rows trained at once
_CHUNK = 512  # rows evaluated at once: few enough for the layers to stay in the cache


@dataclass
class Path:
    weights: Weights  # leading dimension: stage, then fold
    blend: np.ndarray  # each stage's weight
    fold_blends: np.ndarray  # (FOLDS, stages), each chosen without that fold's rows

    def blend_for(self, fold: int | None) -> np.ndarray:
        return self.blend if fold is None else self.fold_blends[fold]

    @remembered
    def _part(self, part: str, x: np.ndarray, fold: int | None) -> np.ndarray:
        chosen = slice(None) if fold is None else slice(fold, None, FOLDS)
        own = {name: value[chosen] for name, value in self.weights.items() if name.startswith(part)}
        pieces = []
        for first in range(0, len(x), _CHUNK):
            some = x[first : first + _CHUNK]
            rows = columns([some], round_up(len(some))).expand(len(own[f"{part}.0.bias"]), -1, -1)
            f = Parts(own)(part, rows)
            pieces.append(f[:, :, : len(some)].unflatten(0, (len(self.blend), -1)).numpy())
        return np.concatenate(pieces, axis=3)

    def outputs(self, x: np.ndarray, arm: int, fold: int | None = None) -> np.ndarray:
        """Every network's outputs, (stages, folds, outputs, n), or one fold's networks' alone."""
        shared, has_own = self._part("shared", x, fold), f"{arm_part(arm)}.0.bias" in self.weights
        return shared + self._part(arm_part(arm), x, fold) if has_own else shared

    def blended(self, x: np.ndarray, arm: int, fold: int | None = None) -> np.ndarray:
        """(folds, outputs, n)."""
        return np.tensordot(self.blend_for(fold), self.outputs(x, arm, fold), axes=1)

    def held_out(self, task: Task, on: Workers) -> np.ndarray:
        """Each training row's outputs in its own arm, (stages, outputs, n), out of fold."""
        f = np.empty((len(self.blend), self.weights["shared.2.bias"].shape[1], len(task.d)), "f4")

        def fill(fold: int) -> None:
            for arm in range(task.arms):
                rows = (task.fold == fold) & (task.d == arm)
                if rows.any():
                    f[:, :, rows] = self.outputs(task.x[rows], arm, fold)[:, 0]

        on.each(fill, range(FOLDS))
        return f


def _blended(path: Path, task: Task, family: Family, on: Workers) -> Path:
    """Weigh the stages by their tempered held-out likelihood."""
    loss = family.deviance(path.held_out(task, on), task.target, task.weights_without_each_fold())
    blends = softmax(-TEMPER * loss, axis=1)
    return Path(path.weights, blends[-1], blends[:-1])


def _fit_batch(tasks: list[Task], family: Family, schedule: Schedule, on: Workers) -> list[Path]:
    with torch.inference_mode():
        stages = train_stages(tasks, family, schedule, on)
    paths = []
    for place, task in enumerate(tasks):
        own = slice(place * FOLDS, (place + 1) * FOLDS)
        weights = {n: torch.cat([stage[n][own] for stage in stages]).cpu() for n in stages[0]}
        unblended = Path(weights, np.ones(len(stages)), np.ones((FOLDS, len(stages))))
        paths.append(_blended(unblended, task, family, on))
    return paths


def fit_paths(tasks: Sequence[Task], family: Family, schedule: Schedule, on: Workers) -> list[Path]:
    """One path for each task. Only small tasks of one padded shape share a batch."""
    groups = defaultdict(list)
    for i, task in enumerate(tasks):
        groups[(*task.x.shape, *padded_arms(task)) if len(task.d) <= FULL_BATCH else (i,)].append(i)
    batches = []
    for group in groups.values():
        size = max(1, _BATCH_ROWS // (FOLDS * sum(padded_arms(tasks[group[0]]))))
        batches += np.array_split(group, -(-len(group) // size))
    fitted = on.each(
        lambda some: _fit_batch([tasks[i] for i in some], family, schedule, on), batches
    )
    paths = dict(zip(chain(*batches), chain(*fitted), strict=True))
    return [paths[i] for i in range(len(tasks))]
