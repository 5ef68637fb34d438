"""Effect shapes. Each returns the additive terms of θ(x); the least-squares floor fits them."""

import numpy as np

Terms = tuple[np.ndarray | float, ...]


def linear(x: np.ndarray) -> Terms:
    return 1.0, x[:, 0], 0.5 * x[:, 1]


def nonlinear(x: np.ndarray) -> Terms:
    return 1.0, x[:, 0] ** 2, 0.5 * x[:, 1] ** 2


def interaction(x: np.ndarray) -> Terms:
    return 1.0, x[:, 0] * x[:, 1]


def nonlinear_interaction(x: np.ndarray) -> Terms:
    return 1.0, x[:, 0] ** 2 * x[:, 1]


# The shapes below are not in the paper.


def constant(x: np.ndarray) -> Terms:
    return (1.0,)


def zero(x: np.ndarray) -> Terms:
    return (0.0,)


def step(x: np.ndarray) -> Terms:
    return 0.5, 1.5 * (x[:, 0] > 0.3), -1.0 * (x[:, 1] > -0.5)


def wave(x: np.ndarray) -> Terms:
    return 1.0, np.sin(2 * x[:, 0]), 0.5 * np.cos(3 * x[:, 1])
