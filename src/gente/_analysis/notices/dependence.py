"""Notices on rows that are not independent."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from gente._data.columns import Numeric
from gente._data.training import Training
from gente._inference.sampling import Sampling
from gente._inference.screens import repeats
from gente._kinds.rows import sampling_of
from gente._readers.names import labels, listed

_CLUSTER = "--cluster (in Python, groups= of AdaptiveGenTE)"


def _repeated_units(data: Training, sampling: Sampling) -> Iterator[str]:
    for name, column in data.identifiers.items():
        codes = labels(column)[0]
        present = codes >= 0
        # Rows of one unit that share a cluster are allowed for already.
        units = codes.max() + 1
        rows = len(np.unique([codes[present], sampling.cluster[present]], axis=1).T)
        if units > 1 and rows - units >= max(2, 0.02 * rows):
            yield (
                f"Rows repeat a unit: {name!r} has {units:,} values in {present.sum():,} rows. "
                f"Unless they are independent, intervals are too narrow. Name it in {_CLUSTER}."
            )


def _treated_in_groups(data: Training) -> Iterator[str]:
    arm = data.assignment.values
    side = (arm > arm.max() // 2).astype(int)  # of several arms, the later half
    for column, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=True):
        part, ordered = data.x[:, block], isinstance(column, Numeric)
        if repeats.treated_in_groups(part[:, 0] if ordered else part.argmax(1), side, ordered):
            yield (
                f"Rows that share a value of {column.name!r} always share an arm, so treatment "
                f"seems to have been assigned to groups. Name the groups' column in {_CLUSTER}."
            )


def _repeated_rows(data: Training) -> Iterator[str]:
    if count := repeats.repeated_rows(np.column_stack([data.y, data.x, data.assignment.values])):
        yield (
            f"{count:,} rows repeat an earlier row exactly, far more than coincidence explains. "
            f"Duplicates make intervals too narrow. Remove them, or name the unit in {_CLUSTER}."
        )


def _repeated_covariates(data: Training) -> Iterator[str]:
    if count := repeats.repeated_rows(data.x):
        names = listed((column.name for column in data.encoder.columns), 4)
        yield (
            f"{count:,} rows repeat an earlier row's covariates ({names}), far more than "
            f"coincidence explains. If they are the same units, name their column in {_CLUSTER}."
        )


def dependence_notices(data: Training) -> list[str]:
    found = list(_repeated_units(data, sampling_of(data)))
    if found or data.cluster is not None:
        return found
    signs = chain(_repeated_rows(data), _treated_in_groups(data), _repeated_covariates(data))
    return list(islice(signs, 1))
