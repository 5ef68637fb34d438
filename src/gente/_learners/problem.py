"""What every learner is given, and what it gives back."""

from typing import NamedTuple, Protocol

import numpy as np


class Problem(NamedTuple):
    x: np.ndarray  # (n, p)
    d: np.ndarray  # each row's arm; the control is 0
    y: np.ndarray
    seed: int


class Law(Protocol):
    """The fitted law of the outcome in each arm, given encoded covariates x."""

    def effect(self, x: np.ndarray) -> np.ndarray: ...
    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray: ...
    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray: ...
    def propensity(self, x: np.ndarray) -> np.ndarray: ...
