"""The training rows, from which held-out predictions are made again when they are needed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._data.training import Training
from gente._estimators.screening import sampling_of, treatment_of
from gente._inference.sampling import Sampling
from gente._learners.adaptive.location_fit import folds_of
from gente._learners.problem import Problem


class Kept(NamedTuple):
    used: pd.Series  # for every row given to `fit`, whether it is among these
    x: np.ndarray
    d: np.ndarray  # the arm, the dose's range or the instrument's level
    treatment: np.ndarray  # the arm, the dose, or whether treatment was taken
    y: np.ndarray
    fold: np.ndarray
    sampling: Sampling
    chances: np.ndarray | None  # (arms, n), where they are known
    seed: int


def keep(data: Training, problem: Problem) -> Kept:
    return Kept(
        used=data.used,
        x=problem.x,
        d=data.d,
        treatment=treatment_of(data),
        y=data.y,
        fold=folds_of(problem),
        sampling=sampling_of(data),
        chances=data.chances,
        seed=problem.seed,
    )
