"""Residuals from a fit that never sees the treatment, as a randomization test needs."""

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import ndtri

from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.rule_search import find_rules
from gente._learners.folds import FOLDS


def pooled_residuals(x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Fit the rules alone to the outcome's normal scores. `x` is in standard units."""
    scores = ndtri(scipy.stats.rankdata(y) / (len(y) + 1))
    scores = (scores - scores.mean()) / scores.std()
    sham = np.random.default_rng(0).permutation(len(y)) % 2  # the rules expect two arms
    effective = weight * weight.sum() / (weight @ weight)
    task = Task(x, sham, scores[:, None], fold=np.zeros(len(y), int), weight=effective, seed=0)
    return scores - find_rules(task, scores, FOLDS).means(x).mean(0)
