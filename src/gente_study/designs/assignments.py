"""Assignment mechanisms. Each returns the propensity π(x)."""

import numpy as np


def _logistic(index: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-index))


def _third(x: np.ndarray) -> np.ndarray | float:
    """x₃, which the paper drops at p = 2."""
    return x[:, 2] if x.shape[1] > 2 else 0.0


def rct(x: np.ndarray) -> np.ndarray:
    return np.full(len(x), 0.5)


def linear_logit(x: np.ndarray) -> np.ndarray:
    return _logistic(0.3 * x[:, 0] - 0.2 * x[:, 1] + 0.1 * _third(x))


def nonlinear_logit(x: np.ndarray) -> np.ndarray:
    return _logistic(0.3 * x[:, 0] ** 2 * x[:, 1] + 0.1 * _third(x))


def trigonometric(x: np.ndarray) -> np.ndarray:
    return 0.5 + 0.4 * np.sin(x[:, 0]) * np.cos(x[:, 1])


def strong_logit(x: np.ndarray) -> np.ndarray:
    """Not in the paper: five times its index, so a tenth of units lie outside [0.05, 0.95]."""
    return _logistic(1.5 * x[:, 0] - 1.0 * x[:, 1] + 0.5 * _third(x))
