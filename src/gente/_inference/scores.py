"""Held-out predictions, and the doubly robust scores that follow from them."""

from typing import NamedTuple

import numpy as np

# Inverse weights are formed from propensities within these limits.
PROPENSITY_LIMITS = 0.01, 0.99
OVERLAP = 0.05, 0.95
POOR_SHARE = 0.05  # of rows outside it, from which overlap counts as poor


class CrossFit(NamedTuple):
    """The training rows, each predicted by networks that did not train on it."""

    y: np.ndarray
    d: np.ndarray
    fold: np.ndarray
    propensity: np.ndarray
    means: np.ndarray  # (2, n): control, then treated


def poor_overlap(propensity: np.ndarray) -> np.ndarray:
    return (propensity < OVERLAP[0]) | (propensity > OVERLAP[1])


def doubly_robust_scores(
    y: np.ndarray, d: np.ndarray, means: np.ndarray, propensity: np.ndarray
) -> np.ndarray:
    """Each row's augmented inverse-weighted score; their mean estimates the average effect."""
    e = propensity.clip(*PROPENSITY_LIMITS)
    treated, control = d / e, (1 - d) / (1 - e)
    # Weights that average one in each arm keep a few extreme rows from dominating.
    return (
        means[1]
        - means[0]
        + treated / treated.mean() * (y - means[1])
        - control / control.mean() * (y - means[0])
    )
