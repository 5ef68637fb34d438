"""Two yardsticks: the least that a method should achieve, and about the most that one could."""

import numpy as np

from gente_study.designs.sample import Sample, Units


def _effect_coefficients(train: Units, terms: np.ndarray) -> np.ndarray:
    design = np.column_stack([np.ones(len(train.y)), train.x, terms * train.d[:, None]])
    return np.linalg.lstsq(design, train.y, rcond=None)[0][-terms.shape[1] :]


def constant(sample: Sample) -> np.ndarray:
    """One effect for everyone: D's coefficient in least squares of Y on X and D."""
    effect = _effect_coefficients(sample.train, np.ones((len(sample.train.y), 1)))
    return np.full(len(sample.test.y), effect[0])


def least_squares(sample: Sample) -> np.ndarray:
    """The floor: least squares that is told the true effect's terms, but not their weights."""
    return sample.test.terms @ _effect_coefficients(sample.train, sample.train.terms)
