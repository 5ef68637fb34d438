"""Each row's chance of each arm."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, softmax

from gente._engine.machine import Machine
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Bernoulli, Multinomial
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import propensity_schedule

Assignment = Path | np.ndarray  # the chances themselves, if they are known and the same for all


def chances_from(assignment: Assignment, x: np.ndarray, fold: int | None = None) -> np.ndarray:
    """(arms, n), for covariates in standard units."""
    if not isinstance(assignment, Path):
        return np.repeat(assignment[:, None], len(x), axis=1)
    logits = assignment.blended(x, 0, fold)
    if logits.shape[1] > 1:
        return softmax(logits, axis=1).mean(0)
    treated = expit(logits).mean((0, 1))
    return np.stack([1 - treated, treated])


def fit_assignments(
    tasks: Sequence[Task], known: Sequence[np.ndarray | None], on: Machine
) -> list[Assignment]:
    """The tasks have equally many arms. Known chances that vary are learnt too, for new rows."""
    arms, found, unknown = tasks[0].arms, dict[int, Assignment](), {}
    for i, (task, chances) in enumerate(zip(tasks, known, strict=True)):
        target = np.eye(arms, dtype=np.float32)[task.d] if chances is None else chances.T
        if np.ptp(target, axis=0).any():
            unknown[i] = task._replace(target=target[:, 1:] if arms == 2 else target)
        else:
            found[i] = target[0].astype(float)
    family = Bernoulli() if arms == 2 else Multinomial(arms)
    paths = fit_paths(list(unknown.values()), family, propensity_schedule(arms), on)
    found.update(zip(unknown, paths, strict=True))
    return [found[i] for i in range(len(tasks))]
