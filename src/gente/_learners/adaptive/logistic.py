"""Ridge logistic regression of the arm, for confounders that all matter a little."""

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import log_softmax

from gente._learners.adaptive.batches import Task
from gente._learners.folds import FOLDS

_PRIOR_VARIANCES = np.logspace(-4, 1, 31)  # of a coefficient, for a covariate in standard units


def _prior_variance(task: Task) -> float:
    """The one with the greatest marginal likelihood, to second order around constant scores."""
    rows = task.training_rows(None)
    weight, arms = task.weight[rows], np.eye(task.arms)[task.d[rows]]
    x = task.x[rows] - np.average(task.x[rows], axis=0, weights=weight)
    shares = np.average(arms, axis=0, weights=weight)
    sizes, axes = np.linalg.eigh(x.T * weight @ x)
    score = axes.T @ (x.T * weight @ arms)
    variance = _PRIOR_VARIANCES[:, None, None]
    spread = 1 + variance * np.outer(sizes.clip(0), shares * (1 - shares))
    likelihood = np.sum(variance * score**2 / spread - np.log(spread), axis=(1, 2))
    return float(_PRIOR_VARIANCES[likelihood.argmax()])


def ridge_logistic(x: np.ndarray, d: np.ndarray, weight: np.ndarray, variance: float) -> np.ndarray:
    """Each arm's intercept and slopes, (arms, 1 + p), under a normal prior on the slopes.

    It is scikit-learn's `LogisticRegression`, whose import alone takes a fifth of a small fit.
    """
    observed, total = d == np.arange(d.max() + 1)[:, None], weight.sum()
    design = np.vstack([np.ones(len(d)), x.T])
    # Of two arms, each has half of the slope that the prior is about.
    precision = np.append(0, np.ones(x.shape[1])) * (2 if len(observed) == 2 else 1) / variance

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        coefficients = flat.reshape(len(observed), -1)
        log_e = log_softmax(coefficients @ design, axis=0)
        value = np.sum(precision * coefficients**2) / 2 - np.sum(weight * observed * log_e)
        slope = weight * (np.exp(log_e) - observed) @ design.T + precision * coefficients
        return value / total, slope.ravel() / total

    start, precise = np.zeros(len(observed) * len(design)), {"ftol": 1e-14, "gtol": 1e-6}
    best = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=precise)
    return best.x.reshape(len(observed), -1)


def fit_logistic(task: Task) -> np.ndarray:
    """Each fold's intercepts and slopes, from the other folds: (folds, arms, 1 + p)."""
    variance, found = _prior_variance(task), np.zeros((FOLDS, task.arms, 1 + task.x.shape[1]))
    for fold in range(FOLDS):
        rows = task.training_rows(fold)
        if len(np.unique(task.d[rows])) == task.arms:
            found[fold] = ridge_logistic(task.x[rows], task.d[rows], task.weight[rows], variance)
    return found
