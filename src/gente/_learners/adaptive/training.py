"""Train one network for each task and fold, through a schedule's stages."""

from collections.abc import Sequence
from itertools import islice

import torch
from torch import Tensor

from gente._engine.layers import Weights, stack
from gente._engine.trainer import Optimiser
from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Batch, Task, batches
from gente._learners.adaptive.families import Family
from gente._learners.adaptive.network import Parts, arm_part, initial_part
from gente._learners.adaptive.tuning import FULL_BATCH, LARGE, Penalty, Schedule
from gente._learners.folds import FOLDS


def _initial(task: Task, parts: Sequence[str], width: int, outputs: int) -> list[Weights]:
    (n, p), stream = task.x.shape, torch.Generator().manual_seed(task.seed)
    width = width if n < LARGE else 2 * width
    networks = []
    for _ in range(FOLDS):
        drawn = [initial_part(part, p, width, outputs, stream) for part in parts]
        networks.append({name: value for one in drawn for name, value in one.items()})
    return networks


def _predict(network: Parts, parts: Sequence[str], rows: Batch, on: Workers) -> Tensor:
    """The shared part, plus each row's own arm's."""
    f, *arms = on.each(lambda part: network(part, rows.x[:, :, rows.spans[part]]), parts)
    return f.add_(torch.cat(arms, dim=2)) if arms else f


def _backward(
    network: Parts,
    parts: Sequence[str],
    rows: Batch,
    pull: Tensor,
    penalty: Penalty,
    variance: Tensor,
    on: Workers,
) -> None:
    precision = rows.effective_size / variance
    on.each(
        lambda part: network.backward(part, pull[:, :, rows.spans[part]], penalty, precision), parts
    )


def _eased_in(penalty: Penalty, step: int, steps: int) -> Penalty:
    """The first stage starts free, so that covariates can show their worth before they pay."""
    return penalty._replace(inputs=min(1.0, 2 * (step + 1) / steps) * penalty.inputs)


def train_stages(
    tasks: Sequence[Task], family: Family, schedule: Schedule, on: Workers
) -> list[Weights]:
    """Each stage's weights, with leading dimension: task, then fold."""
    n, p = tasks[0].x.shape
    on = on if n > FULL_BATCH else on.alone()  # smaller steps are too short to be worth sharing
    parts = ["shared", *map(arm_part, range(tasks[0].arms if schedule.by_arm else 0))]
    networks = [
        net for task in tasks for net in _initial(task, parts, schedule.width, family.outputs)
    ]
    weights = stack(networks, on.device)
    variance = torch.ones(len(networks), 1, 1, dtype=torch.float32, device=on.device)
    stream, stages = batches(tasks, on.device), []
    for stage, strength in enumerate(schedule.penalties):
        recipe, full = schedule.recipe(stage, n), strength.for_size(n, p)
        optimiser = Optimiser(weights, recipe)
        for step, rows in enumerate(islice(stream, recipe.steps)):
            network = Parts(optimiser.weights)
            f = _predict(network, parts, rows, on)

            pull = family.pull(f, rows, variance) * rows.trained / variance
            penalty = full if stage else _eased_in(full, step, recipe.steps)
            _backward(network, parts, rows, pull, penalty, variance, on)
            variance = family.next_variance(f, rows, variance)

            optimiser.descend(network.gradient, step)
        weights = optimiser.weights
        stages.append(weights)
    return stages
