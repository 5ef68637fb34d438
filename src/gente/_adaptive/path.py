"""Train one network for each fold along a path of rising penalties, and blend the stages.

The path runs from weak to strong because a covariate that matters only in an interaction must
be found before it can be defended. Each stage starts from the last, so a later one needs
few steps.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gente._adaptive.families import Family, Gaussian
from gente._adaptive.network import ARMS, Parts, Penalty, initial_part
from gente._layers import Weights, columns, round_up, stack
from gente._trainer import Optimiser, Recipe

FOLDS = 5
_FULL_BATCH = 1200  # rows; above this, steps use minibatches
_LARGE = 30_000  # rows; from here, networks are twice as wide and minibatches twice as long
_BATCH_ROWS = 20_000  # networks × rows trained at once
_CHUNK = 2048  # rows evaluated at once
_TEMPER = 0.4


class Schedule(NamedTuple):
    penalties: tuple[Penalty, ...]
    first_steps: int
    later_steps: int
    width: int
    by_arm: bool


class Task(NamedTuple):
    x: np.ndarray  # (n, p), standardised
    d: np.ndarray
    target: np.ndarray  # (n, k)
    fold: np.ndarray
    seed: int


def assign_folds(d: np.ndarray, seed: int) -> np.ndarray:
    """Random folds with each arm spread evenly."""
    order = np.random.default_rng(seed).permutation(len(d))
    fold = np.empty(len(d), dtype=int)
    fold[order[np.argsort(d[order], kind="stable")]] = np.arange(len(d)) % FOLDS
    return fold


@dataclass
class Path:
    weights: Weights  # leading dimension: stage, then fold
    blend: np.ndarray  # each stage's weight

    def outputs(self, x: np.ndarray, arm: int, fold: int | None = None) -> np.ndarray:
        """Every network's outputs, (stages, folds, outputs, n), or one fold's networks' alone."""
        chosen = slice(None) if fold is None else slice(fold, None, FOLDS)
        weights = {name: value[chosen] for name, value in self.weights.items()}
        pieces = []
        for first in range(0, len(x), _CHUNK):
            some = x[first : first + _CHUNK]
            rows = columns([some], round_up(len(some))).expand(
                len(weights["shared.0.bias"]), -1, -1
            )
            network = Parts(weights)
            f = network("shared", rows)
            if f"{ARMS[arm]}.0.bias" in weights:
                f += network(ARMS[arm], rows)
            pieces.append(f[:, :, : len(some)].unflatten(0, (len(self.blend), -1)).numpy())
        return np.concatenate(pieces, axis=3)

    def blended(self, x: np.ndarray, arm: int, fold: int | None = None) -> np.ndarray:
        """(folds, outputs, n)."""
        return np.tensordot(self.blend, self.outputs(x, arm, fold), axes=1)

    def held_out(self, task: Task) -> np.ndarray:
        """Each training row's outputs in its own arm, (stages, outputs, n), out of fold."""
        f = np.empty((len(self.blend), self.weights["shared.2.bias"].shape[1], len(task.d)), "f4")
        for fold in range(FOLDS):
            for arm in (0, 1):
                rows = (task.fold == fold) & (task.d == arm)
                f[:, :, rows] = self.outputs(task.x[rows], arm, fold)[:, 0]
        return f


class _Rows(NamedTuple):
    """A step's rows, controls first."""

    x: dict[str, Tensor]  # each part's inputs
    target: Tensor
    trained: Tensor  # (B, 1, S): how many of a network's training rows each row stands for
    held_out: Tensor  # the same for its held-out rows
    controls: int


def _as_rows(table: Tensor, p: int, controls: int) -> _Rows:
    """From (tasks, p + k + 2, S): covariates, targets, fold and weight."""
    table = table.repeat_interleave(FOLDS, 0)
    own = (torch.arange(len(table), device=table.device) % FOLDS)[:, None, None]
    x, held_out = table[:, :p], table[:, -1:] * (table[:, -2:-1] == own)
    inputs = {"shared": x, "control": x[:, :, :controls], "treated": x[:, :, controls:]}
    return _Rows(inputs, table[:, p:-2], table[:, -1:] - held_out, held_out, controls)


def _arm_tables(task: Task) -> list[np.ndarray]:
    parts = [task.x, task.target, task.fold, np.ones(len(task.d))]
    table = np.column_stack([part.astype(np.float32, copy=False) for part in parts])
    return [table[task.d == arm] for arm in (0, 1)]


def _padded(task: Task) -> tuple[int, int]:
    treated = int(task.d.sum())
    return round_up(len(task.d) - treated), round_up(treated)


def _batches(tasks: Sequence[Task], device: str) -> Iterator[_Rows]:
    (n, p), tables = tasks[0].x.shape, [_arm_tables(task) for task in tasks]
    if n <= _FULL_BATCH:
        sizes = _padded(tasks[0])
        arms = [columns([table[arm] for table in tables], sizes[arm], device) for arm in (0, 1)]
        rows = _as_rows(torch.cat(arms, dim=2), p, sizes[0])
        while True:
            yield rows
    rng, size = np.random.default_rng(tasks[0].seed), 512 if n < _LARGE else 1024
    streams = [_reshuffled(table, min(size, len(table)), rng) for table in tables[0]]
    for control, treated in zip(*streams, strict=True):
        table = columns([np.concatenate([control, treated])], len(control) + len(treated), device)
        yield _as_rows(table, p, len(control))


def _reshuffled(table: np.ndarray, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    table[:, -1] = len(table) / size
    while True:
        order = rng.permutation(len(table))
        for first in range(0, len(table) - size + 1, size):
            yield table[order[first : first + size]]


def _recipe(schedule: Schedule, stage: int, n: int) -> Recipe:
    """More rows get more steps, and minibatches a lower rate."""
    steps = schedule.later_steps if stage else schedule.first_steps
    if n <= _FULL_BATCH:
        rate, longer = 0.06, max(1, (n / 500) ** 0.5)
    else:
        rate, longer = 0.05 * (_FULL_BATCH / n) ** 0.25, 3 * (n / _FULL_BATCH) ** 0.18
    return Recipe(round(steps * longer), rate / 2 if stage else rate, 0.0, 0.02, betas=(0.9, 0.95))


def _huber_limit(n: int) -> float:
    """The residual, in noise SDs, beyond which a row pulls no harder.

    Under squared error a network bends to one wild outcome, and held-out rows are too few near
    it to object. The limit grows with n, so that in a large sample the target is the mean.
    """
    return 1.75 * (n / 250) ** 0.35


def _initial(task: Task, parts: Sequence[str], width: int, outputs: int) -> list[Weights]:
    stream, networks = torch.Generator().manual_seed(task.seed), []
    for _ in range(FOLDS):
        drawn = [initial_part(part, task.x.shape[1], width, outputs, stream) for part in parts]
        networks.append({name: value for one in drawn for name, value in one.items()})
    return networks


def _train(tasks: Sequence[Task], family: Family, schedule: Schedule, device: str) -> list[Weights]:
    """Each stage's weights, with leading dimension: task, then fold."""
    n, p = tasks[0].x.shape
    parts = ("shared", *ARMS) if schedule.by_arm else ("shared",)
    width = schedule.width * (1 if n < _LARGE else 2)
    networks = [one for task in tasks for one in _initial(task, parts, width, family.outputs)]
    weights, stages, batches = stack(networks, device), [], _batches(tasks, device)
    variance = torch.ones(len(networks), 1, 1, dtype=torch.float32, device=device)
    for stage, penalty in enumerate(schedule.penalties):
        recipe = _recipe(schedule, stage, n)
        # More rows can afford a higher bar, and more covariates offer more chance slopes.
        steps, strength = recipe.steps, penalty.inputs * max(1, n / 250) ** 0.35
        slopes = penalty.slopes * (0.4 + 0.5 * np.log(p))
        optimiser = Optimiser(weights, recipe)
        for step, rows in zip(range(steps), batches, strict=False):
            network = Parts(optimiser.weights)
            spans = slice(None), slice(rows.controls), slice(rows.controls, None)
            f = network("shared", rows.x["shared"])
            for part, span in zip(parts[1:], spans[1:], strict=False):
                f[:, :, span] += network(part, rows.x[part])
            g = family.slope(f, rows.target)
            if isinstance(family, Gaussian):
                limit = _huber_limit(n) * variance.sqrt()
                g.clamp_(-limit, limit)
            g = g * rows.trained / variance
            ramp = 1.0 if stage else min(1.0, 2 * (step + 1) / steps)
            current = Penalty(ramp * strength, slopes)
            for part, span in zip(parts, spans, strict=False):
                network.backward(part, g[:, :, span], current, n / variance)
            if isinstance(family, Gaussian):
                # The noise is measured on held-out rows: overfitting then raises the penalty's
                # weight, where the training error would lower it without limit.
                error = (family.loss(f, rows.target) * rows.held_out).view(len(tasks), -1).sum(1)
                latest = (error / n + 1e-6).repeat_interleave(FOLDS)[:, None, None]
                variance = torch.lerp(variance, latest, 0.5 if n <= _FULL_BATCH else 0.05)
            optimiser.descend(network.gradient, step)
        weights = optimiser.weights
        stages.append(weights)
    return stages


def _huber_deviance(residuals: np.ndarray) -> np.ndarray:
    """For each stage's residuals, (stages, n), a stand-in for the negative log-likelihood."""
    size, n = abs(residuals.astype(float)), residuals.shape[1]
    inner = np.minimum(size, _huber_limit(n) * np.sqrt(np.mean(size**2, axis=1).min()))
    return n / 2 * np.log(np.sum(inner * (2 * size - inner), axis=1) + 1e-12)


def _blend(path: Path, task: Task, family: Family) -> np.ndarray:
    """Weigh stages by held-out likelihood, tempered: one sample cannot rank near ties."""
    f = path.held_out(task)
    if isinstance(family, Gaussian):
        loss = _huber_deviance(f[:, 0] - task.target[:, 0])
    else:
        outputs = torch.from_numpy(f).split(_CHUNK, dim=2)
        targets = columns([task.target], len(task.d)).split(_CHUNK, dim=2)
        pairs = zip(outputs, targets, strict=True)
        loss = np.sum([family.loss(*pair).double().sum((1, 2)).numpy() for pair in pairs], axis=0)
    weight = np.exp(-_TEMPER * (loss - loss.min()))
    return weight / weight.sum()


def fit_paths(tasks: Sequence[Task], family: Family, schedule: Schedule, device: str) -> list[Path]:
    """One path for each task. Only small tasks of one padded shape share a batch."""
    groups = defaultdict(list)
    for i, task in enumerate(tasks):
        groups[(*task.x.shape, *_padded(task)) if len(task.d) <= _FULL_BATCH else (i,)].append(i)
    paths = {}
    for group in groups.values():
        size = max(1, _BATCH_ROWS // (FOLDS * sum(_padded(tasks[group[0]]))))
        for some in np.array_split(group, -(-len(group) // size)):
            with torch.inference_mode():
                stages = _train([tasks[i] for i in some], family, schedule, device)
            for place, i in enumerate(some):
                own = slice(place * FOLDS, (place + 1) * FOLDS)
                weights = {
                    n: torch.cat([stage[n][own] for stage in stages]).cpu() for n in stages[0]
                }
                paths[i] = Path(weights, np.ones(len(stages)))
                paths[i].blend = _blend(paths[i], tasks[i], family)
    return [paths[i] for i in range(len(tasks))]
