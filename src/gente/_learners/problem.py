"""What every learner is given, and what it gives back."""

from typing import NamedTuple, Protocol

import numpy as np


class Problem(NamedTuple):
    x: np.ndarray  # (n, p)
    d: np.ndarray  # each row's arm; the control is 0
    y: np.ndarray
    seed: int
    weight: np.ndarray | None = None  # each row's, at any scale
    cluster: np.ndarray | None = None  # codes from 0; a cluster stays within one fold
    chances: np.ndarray | None = None  # (arms, n), where they are known
    # How many times over clustered rows repeat what they say of the outcome and of the treatment.
    redundancy: tuple[float, float] = 1.0, 1.0
    fold: np.ndarray | None = None  # for fits that must hold out the same rows


class Law(Protocol):
    """The fitted law of the outcome in each arm, given encoded covariates x."""

    def effect(self, x: np.ndarray) -> np.ndarray: ...
    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray: ...
    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray: ...
    def propensity(self, x: np.ndarray) -> np.ndarray: ...
