"""The propensity scores: a sparse network and a ridge logistic regression, stacked out of fold.

    logit e(x) = intercept + a × the network's logit + b × the regression's logit

The weights need not sum to 1, so they also calibrate the scores, as in Platt scaling (Platt,
1999). Where the covariates say nothing, both weights fall towards zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import expit, log_softmax, logit, softmax

from gente._engine.workers import Workers
from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.families import Bernoulli, Multinomial
from gente._learners.adaptive.logistic import fit_logistic
from gente._learners.adaptive.path import Path, fit_paths
from gente._learners.folds import FOLDS


@dataclass
class StackedPropensity:
    networks: Path
    coefficients: np.ndarray  # (folds, arms, 1 + p): of each fold's logistic regression
    weights: np.ndarray  # of the networks and of the regressions
    intercepts: np.ndarray  # (arms,)

    def candidates(self, x: np.ndarray, fold: int | None) -> np.ndarray:
        """The networks' logits and the regressions': (2, arms, n)."""
        network = self.networks.blended(x, 0, fold).mean(0)
        network = network if len(network) > 1 else np.vstack([-network, network]) / 2
        linear = self.coefficients.mean(0) if fold is None else self.coefficients[fold]
        return np.stack([network, linear[:, :1] + linear[:, 1:] @ x.T])


# A network alone stands for known scores that vary, and an array for constant ones.
Propensity = StackedPropensity | Path | np.ndarray


def predict_propensities(
    propensity: Propensity, x: np.ndarray, fold: int | None = None
) -> np.ndarray:
    """(arms, n), for covariates in standard units."""
    if isinstance(propensity, StackedPropensity):
        logits = np.tensordot(propensity.weights, propensity.candidates(x, fold), axes=1)
        return softmax(logits + propensity.intercepts[:, None], axis=0)
    if not isinstance(propensity, Path):
        return np.repeat(propensity[:, None], len(x), axis=1)
    logits = propensity.blended(x, 0, fold)
    if logits.shape[1] > 1:
        return softmax(logits, axis=1).mean(0)
    treated = expit(logits).mean((0, 1))
    return np.stack([1 - treated, treated])


def log_odds(propensities: np.ndarray) -> np.ndarray:
    """Of any treatment against the control. Halved, they spread about as a covariate does."""
    control = propensities[0].clip(tuning.LEAST_PROPENSITY, 1 - tuning.LEAST_PROPENSITY)
    return (-logit(control) / 2).astype(np.float32)


def _calibration(
    logits: np.ndarray, d: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights' posterior mode and the intercepts, from held-out logits (2, arms, n)."""
    observed, total = d == np.arange(logits.shape[1])[:, None], weight.sum()
    centres = logits @ weight / total
    logits = logits - centres[:, :, None]

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        log_e = log_softmax(np.tensordot(parameters[:2], logits, 1) + parameters[2:, None], axis=0)
        pull = weight * (np.exp(log_e) - observed)
        distance = (parameters[:2] - tuning.PROPENSITY_PRIOR) / tuning.PROPENSITY_PRIOR_SD
        of_weights = np.tensordot(logits, pull, 2) + distance / tuning.PROPENSITY_PRIOR_SD
        value = distance @ distance / 2 - np.sum(weight * observed * log_e)
        return value / total, np.append(of_weights, pull.sum(1)) / total

    start = np.append(tuning.PROPENSITY_PRIOR, np.log(observed @ weight))
    bounds = [(0, None)] * 2 + [(None, None)] * len(observed)
    precise = {"ftol": 1e-13, "gtol": 1e-8}
    best = scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=precise
    ).x
    return best[:2], best[2:] - best[:2] @ centres


def _stacked(task: Task, networks: Path) -> StackedPropensity:
    stack = StackedPropensity(networks, fit_logistic(task), np.ones(2), np.zeros(task.arms))
    rows = task.training_rows(None, tuning.FINAL_ROWS)
    by_fold = [rows[task.fold[rows] == fold] for fold in range(FOLDS)]
    logits = [stack.candidates(task.x[own], fold) for fold, own in enumerate(by_fold) if len(own)]
    rows = np.concatenate(by_fold)
    stack.weights, stack.intercepts = _calibration(
        np.concatenate(logits, axis=2), task.d[rows], task.weight[rows]
    )
    return stack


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
    paths = fit_paths(list(unknown.values()), family, tuning.propensity_schedule(arms), on)
    for i, path in zip(unknown, paths, strict=True):
        found[i] = _stacked(tasks[i], path) if known[i] is None else path
    return [found[i] for i in range(len(tasks))]
