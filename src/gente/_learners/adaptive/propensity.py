"""The propensity scores: a sparse network, or the design's own if those are constant."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, softmax

from gente._engine.workers import Workers
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Bernoulli, Multinomial
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.adaptive.tuning import propensity_schedule

Propensity = Path | np.ndarray  # a network, or each arm's constant propensity score


def predict_propensities(
    propensity: Propensity, x: np.ndarray, fold: int | None = None
) -> np.ndarray:
    """(arms, n), for covariates in standard units."""
    if not isinstance(propensity, Path):
        return np.repeat(propensity[:, None], len(x), axis=1)
    logits = propensity.blended(x, 0, fold)
    if logits.shape[1] > 1:
        return softmax(logits, axis=1).mean(0)
    treated = expit(logits).mean((0, 1))
    return np.stack([1 - treated, treated])


def fit_propensities(
    tasks: Sequence[Task], known: Sequence[np.ndarray | None], on: Workers
) -> list[Propensity]:
    """The tasks have equally many arms. Known scores that vary are learnt too, for new rows."""
    arms, found, unknown = tasks[0].arms, dict[int, Propensity](), {}
    for i, (task, propensities) in enumerate(zip(tasks, known, strict=True)):
        target = np.eye(arms, dtype=np.float32)[task.d] if propensities is None else propensities.T
        if np.ptp(target, axis=0).any():
            unknown[i] = task._replace(target=target[:, 1:] if arms == 2 else target)
        else:
            found[i] = target[0].astype(float)
    family = Bernoulli() if arms == 2 else Multinomial(arms)
    paths = fit_paths(list(unknown.values()), family, propensity_schedule(arms), on)
    found.update(zip(unknown, paths, strict=True))
    return [found[i] for i in range(len(tasks))]
