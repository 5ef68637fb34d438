"""Ways to hold rows out."""

from typing import Any, cast

import numpy as np
from numpy.random import Generator, SeedSequence

from gente_study.designs.sample import Draw


def seed_of(rng: Generator) -> int:
    """The replication's seed, from which the generator was made."""
    return cast(int, cast(SeedSequence, rng.bit_generator.seed_seq).entropy)


def halves(d: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows of scikit-learn's `train_test_split(test_size=0.5, stratify=d)`, as a test confirms.

    Importing scikit-learn would double the time of a small job.
    """
    state, arms = np.random.RandomState(seed), [np.flatnonzero(d == arm) for arm in (0, 1)]
    counts = np.array([len(arm) for arm in arms])
    shares = counts / len(d) * (len(d) // 2)
    sizes = np.floor(shares).astype(int)
    if sizes.sum() < len(d) // 2:  # the larger remainder gets the last row; a tie is drawn
        remainders = shares - sizes
        sizes[state.choice(np.flatnonzero(remainders == remainders.max()), 1, replace=False)] += 1
    shuffled = [arm[state.permutation(len(arm))] for arm in arms]
    parts = [np.split(arm, [size]) for arm, size in zip(shuffled, sizes, strict=True)]
    train, test = (state.permutation(np.concatenate(half)) for half in zip(*parts, strict=True))
    return train, test


def cluster_halves(d: np.ndarray, groups: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Half of the clusters that are mostly treated, and half of the others, each kept whole."""
    mostly_treated = np.bincount(groups, d) / np.bincount(groups) > 0.5
    is_held_out = np.isin(groups, halves(mostly_treated, seed)[1])
    return np.flatnonzero(~is_held_out), np.flatnonzero(is_held_out)


def standardised(train: np.ndarray, test: np.ndarray, x: np.ndarray, **columns: Any) -> Draw:
    """The training rows and then the held-out rows, with X scaled by the training rows alone."""
    rows = np.concatenate([train, test])
    spread = np.where(np.ptp(x[train], axis=0) > 0, x[train].std(0), 1)
    drawn = {name: values[rows] for name, values in columns.items()}
    drawn["x"] = (x[rows] - x[train].mean(0)) / spread
    return drawn | {"held_out": np.arange(len(rows)) >= len(train)}


def joined(train: Draw, test: Draw) -> Draw:
    """Two sets of rows as one sample, with the second set held out."""
    drawn = {name: np.concatenate([train[name], test[name]]) for name in train}
    return drawn | {"held_out": np.arange(len(drawn["y"])) >= len(train["y"])}
