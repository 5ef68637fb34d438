"""Which groups of rows are sites: groups within which the arms are compared."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, arm_counts
from gente._base.errors import InputError
from gente._data.columns import RARE, Categorical
from gente._data.covariates import ALL_RARE
from gente._data.design import group_codes
from gente._data.encoder import Encoder
from gente._readers.names import labels

# At least this share of the treatment's variance must lie within the groups. With less, they were
# mostly assigned whole, and comparisons within them would rest on a few exceptions.
_LEAST_WITHIN = 0.2
MANY_CATEGORIES = 10  # with fewer, the learner and the balanced covariates adjust for them


class Sites(NamedTuple):
    name: str
    codes: Integers
    are_strata: bool  # whether the treatment was randomised within them
    covariate: str | None  # the one that lets the learner tell them apart, if any does


def _share_within(codes: Integers, d: Integers) -> float:
    within, total = (
        np.sum(counts - counts**2 / counts.sum(1, keepdims=True))
        for counts in (arm_counts(codes, d), arm_counts(0 * codes, d))
    )
    return float(within / total)


def lie_within(inner: Integers, outer: Integers) -> bool:
    """Whether each inner group lies within one outer group."""
    owner = np.empty(inner.max() + 1, outer.dtype)
    owner[inner] = outer
    return bool(np.all(owner[inner] == outer))


def shares_in_strata(strata: Integers, d: Integers, weight: Floats | None) -> Floats:
    """The propensity scores of a blocked trial, (arms, n): each arm's share of a row's stratum."""
    counts = arm_counts(strata, d, weight)
    return (counts / counts.sum(1, keepdims=True))[strata].T


def _categories(encoder: Encoder, frame: pd.DataFrame, x: Floats) -> dict[str, Integers]:
    """The codes of the columns that have several categories, from the finest.

    The learner sees rare categories pooled, but small sites such as pairs stay apart here.
    """
    blocks, found = encoder.blocks(), {}
    pooled = [name for name, why in encoder.set_aside.items() if why == ALL_RARE]
    for column in (one for one in encoder.columns if isinstance(one, Categorical)):
        if RARE in column.keys:
            pooled.append(column.name)
        elif len(column.keys) > 2:
            found[column.name] = x[:, blocks[column.name]].argmax(1)
    found |= {name: pd.factorize(labels(frame[name])[0])[0] for name in pooled}
    return dict(sorted(found.items(), key=lambda item: -item[1].max()))


def find_sites(
    strata: pd.Series | None,
    clusters: pd.Series | None,
    encoder: Encoder,
    frame: pd.DataFrame,
    x: Floats,
    d: Integers,
) -> Sites | None:
    """The strata; else the clusters, or categories within them; else the finest categories."""
    categories, in_x = _categories(encoder, frame, x), encoder.blocks()

    def sites(column: pd.Series, role: str) -> Sites:
        codes = group_codes(column, role)
        telling = [
            name for name, own in categories.items() if name in in_x and lie_within(own, codes)
        ]
        return Sites(str(column.name), codes, role == "stratum", telling[-1] if telling else None)

    if strata is not None:
        if not _share_within((found := sites(strata, "stratum")).codes, d):
            raise InputError(
                f"The treatment never varies within a stratum of {strata.name!r}. If whole groups "
                "were assigned, name them in --cluster (in Python, groups=) instead."
            )
        return found
    candidates = [
        Sites(name, codes, are_strata=False, covariate=name if name in in_x else None)
        for name, codes in categories.items()
        if codes.max() + 1 >= MANY_CATEGORIES
    ]
    if clusters is not None:
        given = sites(clusters, "cluster")
        finer = [one for one in candidates if one.codes.max() > given.codes.max()]
        nested = [one for one in finer if lie_within(one.codes, given.codes)]
        candidates = [*nested, given, *candidates]
    return next((one for one in candidates if _share_within(one.codes, d) >= _LEAST_WITHIN), None)
