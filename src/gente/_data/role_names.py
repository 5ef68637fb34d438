"""The names of the columns in each role, for a report."""

from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import pandas as pd


class RoleNames(NamedTuple):
    """The user's name for the column in each role; None where the study has no such column.

    The defaults are for a model of an earlier release, which kept no names.
    """

    outcome: str = "Y"
    treatment: str = "T"
    instrument: str | None = None
    cluster: str | None = None
    strata: str | None = None
    sites: str | None = None  # within which the arms are compared
    weights: str | None = None
    propensity: str | None = None  # a column or a number, where the design fixes it
    event: str | None = None
    titles: Mapping[str, str] = {}  # by a column's name: the label that its file gave it


def role_names(
    columns: Mapping[str, pd.Series], propensity: object, sites: str | None
) -> RoleNames:
    """`columns` are keyed by the arguments of `fit`, and `propensity` is as `fit` was given it."""
    names = {role: str(column.name) for role, column in columns.items()}
    if propensity is not None and "propensity" not in names:
        is_number = isinstance(propensity, Real)
        names["propensity"] = f"{propensity:.4g}" if is_number else "given for each arm"
    return RoleNames(
        outcome=names["Y"],
        treatment=names["T"],
        instrument=names.get("Z"),
        cluster=names.get("groups"),
        strata=names.get("strata"),
        sites=sites,
        weights=names.get("sample_weight"),
        propensity=names.get("propensity"),
        event=names.get("event"),
    )
