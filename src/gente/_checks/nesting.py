"""Clusters that are numbered within a larger group, as villages 1 to 4 are in each district."""

import numpy as np
import pandas as pd

from gente._base import limits
from gente._base.arrays import Floats, Integers
from gente._base.notices import Notice
from gente._checks.columns import Column, cells, stored_columns
from gente._checks.units import are_alike, is_assigned_whole
from gente._data.inputs import Inputs
from gente._readers.names import labels
from gente._readers.numbers import is_number_type


def _recurs(label: Integers, parent: Integers, cell: Integers, values: Floats) -> bool:
    """Whether cells that share a label resemble each other, as one school does over the years."""
    means = pd.Series(values).groupby(cell).mean().fillna(0)
    first = np.unique(cell, return_index=True)[1]
    return are_alike(label[first], (means - means.groupby(parent[first]).transform("mean")).values)


def with_distinct_clusters(inputs: Inputs) -> tuple[Inputs, list[Notice]]:
    """They are told apart if each was assigned whole, and those with one label are unalike."""
    given = inputs.columns()
    if "groups" not in given:
        return inputs, []
    label, d = labels(given["groups"])[0], pd.factorize(given.get("Z", given["T"]))[0]
    if (label < 0).any() or cells(label[d >= 0], d[d >= 0]).max(initial=0) == label.max():
        return inputs, []
    y = given["Y"] if is_number_type(given["Y"]) else pd.Series(labels(given["Y"])[0])
    frames = [given["strata"].to_frame()] if "strata" in given else []
    frames += [
        inputs.frame.iloc[:, :50],
        *filter(lambda one: one is not None, [inputs.hints.unused]),
    ]
    for parent in (one for frame in frames for one in stored_columns(frame, "unused")):
        if parent.levels < 2 or (parent.codes < 0).any():
            continue
        cell = cells(label, parent.codes)
        whole = Column(parent.name, np.where(d < 0, -1, cell), "unused")
        if cells(parent.codes, d).max() < 1.5 * parent.levels - 1:
            continue  # the treatment must vary within the larger groups
        if not is_assigned_whole(whole, d.clip(0)):
            continue
        is_few = label.max() + 1 < limits.CLUSTERS
        shared = [d.astype(float), *([] if is_few else [y.rank().to_numpy(float)])]
        if not any(_recurs(label, parent.codes, cell, values) for values in shared):
            name = given["groups"].name
            text = (
                f"{name!r} is numbered within {parent.name!r}, so the two together give the "
                f"{cell.max() + 1:,} clusters."
            )
            return inputs._replace(groups=pd.Series(cell, given["T"].index, name=name)), [
                Notice(text)
            ]
    return inputs, []
