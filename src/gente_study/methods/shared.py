"""Share a treatment model between jobs: X and D are the same for all effect shapes.

The cache lasts for one run, so no edit or upgrade can outdate it.
"""

import os
from collections.abc import Callable
from typing import Any

import joblib
import numpy as np

CACHE_VARIABLE = "GENTE_STUDY_CACHE"


def shared(function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
    """`function(*arguments)`, from the run's cache if another job has already computed it."""
    memory = joblib.Memory(os.environ.get(CACHE_VARIABLE), verbose=0)
    return memory.cache(function)(*arguments)
