"""The folds of cross-fitting."""

import numpy as np

from gente._base.arrays import Floats, Integers

FOLDS = 5


def assign_folds(d: Integers | Floats, cluster: Integers | None, seed: int) -> Integers:
    """Random folds with each arm spread evenly, and each cluster kept whole."""
    if cluster is not None:
        share_treated = np.bincount(cluster, d) / np.bincount(cluster)
        return assign_folds(share_treated, None, seed)[cluster]
    order = np.random.default_rng(seed).permutation(len(d))
    fold = np.empty(len(d), dtype=int)
    fold[order[np.argsort(d[order], kind="stable")]] = np.arange(len(d)) % FOLDS
    return fold
