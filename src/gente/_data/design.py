"""A study's design: clusters, sampling weights and known propensity scores."""

from collections.abc import Callable, Hashable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.arrays import Floats, Mask, arm_counts
from gente._base.errors import InputError
from gente._data.arms import Arms
from gente._readers.names import first_place, label_key, labels, listed
from gente._readers.numbers import finite_numbers


def _numbers(
    column: pd.Series, allowed: Callable[[Floats], Mask], what: str, rule: str
) -> np.ndarray:
    values = finite_numbers(column)
    if (wrong := ~allowed(values)).any():
        raise InputError(
            f"The {what} {column.name!r} must each be {rule}. That fails in {wrong.sum():,} of "
            f"{len(values):,} rows, first with {first_place(column, wrong)}."
        )
    return values


def check_weights(column: pd.Series) -> np.ndarray:
    weight = _numbers(column, lambda w: w >= 0, "weights", "a number, and not negative")
    if not weight.any():
        raise InputError(f"The weights {column.name!r} are all zero.")
    # Rounding absorbs the last-digit noise that a change of scale leaves behind.
    return (weight / weight.max()).astype(np.float32).astype(float)


def _propensity(given: object, rows: int) -> np.ndarray:
    rule = "strictly between 0 and 1"
    if isinstance(given, pd.Series):
        return _numbers(given, lambda e: (e > 0) & (e < 1), "propensities", rule)
    if not isinstance(given, Real) or not 0 < float(given) < 1:
        raise InputError(f"The propensity is a probability of treatment, {rule}; it is {given!r}.")
    return np.full(rows, float(given))


def _by_level(given: Mapping[Hashable, object], arms: Arms, rows: int) -> np.ndarray:
    by_key = {label_key(level): propensity for level, propensity in given.items()}
    if by_key.keys() != set(map(label_key, arms)):
        raise InputError(f"The propensity must give a probability for each of {listed(arms, 20)}.")
    propensities = np.stack([_propensity(by_key[label_key(level)], rows) for level in arms])
    total = propensities.sum(0)
    if abs((worst := total[abs(total - 1).argmax()]) - 1) > 0.02:
        raise InputError(f"The arms' propensities must sum to 1; they sum to {worst:.3g}.")
    return propensities / total


def check_propensities(given: object, arms: Arms, rows: int) -> np.ndarray:
    """(arms, rows), from each level's propensity, or from that of each arm but the control."""
    if isinstance(given, Mapping):
        return _by_level(given, arms, rows)
    propensity, others = _propensity(given, rows), len(arms) - 1
    if others * propensity.max() >= 1:
        raise InputError(
            f"The propensity is the probability of each of the {others} arms but the control, "
            f"so it must be below {1 / others:.3g}. In Python, a dict can give each level its own."
        )
    return np.stack([1 - others * propensity, *[propensity] * others])


def group_codes(column: pd.Series, role: str) -> np.ndarray:
    """Codes from 0, in the order of first appearance. `role` is the word for one group."""
    codes, spelling = labels(column)
    if (missing := codes < 0).any():
        is_word = not any(character.isdigit() for key in spelling for character in key)
        if is_word and column[missing].astype("string").eq("NA").fillna(False).all():
            return pd.factorize(codes)[0]  # among words, NA is a label, as for North America
        raise InputError(
            f"The {role} label {column.name!r} is missing in {missing.sum():,} rows, first "
            f"{first_place(column, missing)}. Give each its {role}, or a label of its own."
        )
    return codes


def _cluster_counts(codes: np.ndarray, d: np.ndarray) -> tuple[int, int]:
    """How many clusters there are, and how many of them hold the arm that is in the fewest."""
    counts = arm_counts(codes, d)
    return len(counts), int(np.count_nonzero(counts[:, counts.any(0)], axis=0).min())


def has_enough_clusters(codes: np.ndarray, d: np.ndarray) -> bool:
    count, fewest = _cluster_counts(codes, d)
    return count >= limits.CLUSTERS and fewest >= limits.CLUSTERS_IN_AN_ARM


def check_clusters(column: pd.Series, d: np.ndarray, seen: Mask, what: str) -> np.ndarray:
    """`what` is the word for a value of `d`. Only clusters with an outcome count."""
    codes = group_codes(column, "cluster")
    with_outcomes = pd.factorize(codes[seen])[0], d[seen]
    if not has_enough_clusters(*with_outcomes):
        count, fewest = _cluster_counts(*with_outcomes)
        raise InputError(
            f"Too few clusters: {column.name!r} has {count}, and one {what} is found in "
            f"{fewest}. Inference needs {limits.CLUSTERS}, with each {what} in "
            f"{limits.CLUSTERS_IN_AN_ARM}. If the treatment varies within each, use the column "
            "as a categorical covariate instead, or in a blocked trial as the strata."
        )
    return codes
