"""Notices on rows that are not independent."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from gente._base.notices import Consequence, Notice, by_consequence
from gente._data.columns import Numeric
from gente._data.training import Training
from gente._inference.sampling import Sampling
from gente._inference.screens import repeats
from gente._kinds.rows import sampling_of
from gente._readers.names import labels, listed

_CLUSTER = "--cluster (in Python, groups= of AdaptiveGenTE)"
_MANY_REPEATS = 0.05  # of the rows; fewer make an interval too narrow by under a twentieth


def _repeated_units(data: Training, sampling: Sampling) -> Iterator[str]:
    for name, column in data.identifiers.items():
        codes = labels(column)[0]
        present = codes >= 0
        # Rows of one unit that share a cluster are allowed for already.
        units = codes.max() + 1
        rows = len(np.unique([codes[present], sampling.cluster[present]], axis=1).T)
        if units > 1 and rows - units >= max(2, 0.02 * rows):
            yield Notice(
                f"Rows repeat a unit: {name!r} has {units:,} values in {present.sum():,} rows. "
                f"Unless they are independent, intervals are too narrow. Name it in {_CLUSTER}.",
                Consequence.TOO_NARROW,
            )


def _treated_in_groups(data: Training) -> Iterator[str]:
    arm = data.assignment.values
    side = (arm > arm.max() // 2).astype(int)  # of several arms, the later half
    for column, block in zip(data.encoder.columns, data.encoder.blocks().values(), strict=True):
        part, ordered = data.x[:, block], isinstance(column, Numeric)
        if repeats.treated_in_groups(part[:, 0] if ordered else part.argmax(1), side, ordered):
            yield Notice(
                f"Rows that share a value of {column.name!r} always share an arm, so treatment "
                f"seems to have been assigned to groups. Name the groups' column in {_CLUSTER}.",
                Consequence.TOO_NARROW,
            )


def _repeated_rows(data: Training) -> Iterator[str]:
    if count := repeats.repeated_rows(np.column_stack([data.y, data.x, data.assignment.values])):
        yield Notice(
            f"{count:,} rows repeat an earlier row exactly, far more than coincidence explains. "
            "If one record was entered twice, the intervals are too narrow: keep one copy, or name "
            f"the unit in {_CLUSTER}.",
            Consequence.TOO_NARROW if count >= _MANY_REPEATS * len(data.y) else Consequence.MINOR,
        )


def _repeated_covariates(data: Training) -> Iterator[str]:
    if (count := repeats.repeated_rows(data.x)) >= _MANY_REPEATS * len(data.y):
        names = listed((column.name for column in data.encoder.columns), 4)
        yield Notice(
            f"{count:,} rows repeat an earlier row's covariates ({names}), far more than "
            "coincidence explains. If they are the same units, the intervals are too narrow: name "
            f"their column in {_CLUSTER}.",
            Consequence.TOO_NARROW,
        )


def dependence_notices(data: Training) -> list[str]:
    found = list(_repeated_units(data, sampling_of(data)))
    if found or data.cluster is not None:
        return found
    signs = chain(_repeated_rows(data), _treated_in_groups(data), _repeated_covariates(data))
    return by_consequence(signs)[:1]
