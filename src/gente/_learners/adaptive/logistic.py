"""Ridge logistic regression of the arm, for confounders that all matter a little."""

import numpy as np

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


def fit_logistic(task: Task) -> np.ndarray:
    """Each fold's intercepts and slopes, from the other folds: (folds, arms, 1 + p)."""
    # Imported here, because predictions do not need it and it is slow to import.
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=_prior_variance(task), tol=1e-6, max_iter=1000)
    found = np.zeros((FOLDS, task.arms, 1 + task.x.shape[1]))
    for fold in range(FOLDS):
        rows = task.training_rows(fold)
        if len(np.unique(task.d[rows])) == task.arms:
            model.fit(task.x[rows].astype(float), task.d[rows], task.weight[rows])
            own = np.column_stack([model.intercept_, model.coef_])
            found[fold] = own if task.arms > 2 else np.vstack([-own, own]) / 2
    return found
