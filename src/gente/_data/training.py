"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._base.notices import Notice
from gente._data.arms import evident_yes
from gente._data.covariates import learn_encoder, plain_encoder
from gente._data.design import check_clusters, check_propensities, check_weights
from gente._data.encoder import Encoder
from gente._data.inputs import Inputs, aligned
from gente._data.role_names import RoleNames, role_names
from gente._data.sites import Sites, find_sites, shares_in_strata
from gente._data.treatments import Variable, in_the_fit, without_coded_missing
from gente._inference.overlap import Overlap, propensity_limits
from gente._inference.sampling import Sampling
from gente._readers.names import labels
from gente._readers.numbers import finite_numbers, is_number_type


class Reader(Protocol):
    """How a kind of treatment reads its input."""

    takes_a_quantity: bool = False  # as the treatment, in place of arms

    @abstractmethod
    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        """The treatment and the assignment, both of which are NaN where they are missing."""

    def in_levels(self, assignment: Variable, groups: pd.Series | None) -> Variable:
        """The assignment of the rows in the fit, with levels that can have propensity scores."""
        return assignment

    def blocked(self, strata: Integers, d: Integers, weight: Floats | None) -> Floats | None:
        """The propensity scores that randomisation within these strata fixes, if it fixes any."""
        return shares_in_strata(strata, d, weight)


class Training(NamedTuple):
    """The checked rows of a fit, with what was noticed in them before the fit."""

    x: Floats
    y: Floats
    treatment: Variable
    # The levels that have propensity scores: the treatment's arms, the instrument's levels, or the
    # dose's bins. They are taken to be as good as random given the covariates.
    assignment: Variable
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    covariates: pd.DataFrame  # as they were given
    unused: pd.DataFrame  # the file's other columns, as they are stored
    lost: Integers  # for each level of the assignment, its count of rows without an outcome
    cluster: Integers | None
    sites: Sites | None
    weight: Floats | None
    propensities: Floats | None  # (levels, n), where the design fixes them
    names: RoleNames
    tame_x: Floats  # with the median in place of far outliers, so that they set no column's scale
    tame_y: Floats  # with far outliers winsorised
    overlap: Overlap
    remarks: Sequence[str] = ()  # on what was worked around in reading the rows
    notices: Sequence[Notice] = ()
    source: Integers | None = None  # if counts were expanded: the given row behind each copy

    @property
    def sampling(self) -> Sampling:
        """The weights and the clusters, as they were given."""
        weight = np.ones(len(self.y)) if self.weight is None else self.weight / self.weight.mean()
        return Sampling(weight, np.arange(len(self.y)) if self.cluster is None else self.cluster)

    @property
    def causes(self) -> list[Variable]:
        """The treatment, and the assignment if that is a column of its own."""
        has_own = self.assignment.name != self.treatment.name
        return [self.treatment, self.assignment] if has_own else [self.treatment]


def _outcome(outcome: pd.Series) -> np.ndarray:
    if not is_number_type(outcome) and outcome.nunique() < 50:
        codes, spelling = labels(without_coded_missing(outcome))
        if yes := evident_yes(spelling):
            return np.where(codes < 0, np.nan, codes == list(spelling).index(yes))
    return finite_numbers(outcome)


def _refuse_leaks(x: np.ndarray, encoder: Encoder, roles: dict[str, np.ndarray]) -> None:
    """A copy of the outcome or the treatment, under any name or in any units."""
    for covariate, block in zip(encoder.columns, encoder.blocks().values(), strict=True):
        seen = x[:, block.stop - 1] == 0 if covariate.had_missing else slice(None)
        column = x[seen, block] - x[seen, block].mean(0)
        for role, values in roles.items():
            centred = values[seen] - values[seen].mean()
            size = np.linalg.norm(column, axis=0) * np.linalg.norm(centred) * (len(centred) > 10)
            if np.any((size > 0) & (abs(centred @ column) >= (1 - 1e-7) * size)):
                raise InputError(
                    f"The covariate {covariate.name!r} is a copy of the {role}. Leave it out."
                )


def _usable(y: np.ndarray, d: np.ndarray, weights: pd.Series | None) -> tuple[Mask, list[str]]:
    used, remarks = ~np.isnan(y) & ~np.isnan(d), []
    if not used.all():
        remarks.append(
            f"{(~used).sum():,} of {len(used):,} rows have no outcome or no treatment, and "
            "are left out of the fit."
        )
    if weights is not None and used.any():
        if (zero := check_weights(weights[used]) == 0).any():
            remarks.append(
                f"{zero.sum():,} rows have a weight of zero, and are left out of the fit."
            )
        used[used] = ~zero
    return used, remarks


def check_training(inputs: Inputs, reader: Reader, *, screen: bool = True) -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    inputs = aligned(inputs)
    columns, named = inputs.columns(), bool(inputs.hints.named)
    treatment, assignment = reader.read(inputs)
    outcome_name, y = str(columns["Y"].name), _outcome(columns["Y"])
    lost = [np.isnan(y[assignment.values == arm]).sum() for arm in range(len(assignment.levels))]

    rows, left_out = _usable(y, assignment.values, columns.get("sample_weight"))
    used = pd.Series(rows, inputs.frame.index)
    if not rows.all():
        inputs, y = inputs.take(np.flatnonzero(rows)), y[rows]
    columns, frame, hints = inputs.columns(), inputs.frame, inputs.hints
    treatment = in_the_fit(treatment, rows)
    assignment = reader.in_levels(in_the_fit(assignment, rows), columns.get("groups"))
    if np.ptp(y) == 0:
        raise InputError(
            f"The outcome {outcome_name!r} is constant, so there is no effect to estimate."
        )
    cluster = weight = propensities = None
    if "groups" in columns:
        cluster = check_clusters(columns["groups"], assignment.values, assignment.word)
    if "sample_weight" in columns:
        weight = check_weights(columns["sample_weight"])
    if inputs.propensity is not None:
        propensities = check_propensities(inputs.propensity, assignment.levels, len(y))

    encoder, remarks = (
        learn_encoder(frame, named, hints) if screen else (plain_encoder(frame, named), [])
    )
    x = encoder.encode(frame)
    if screen:
        instrument = {"instrument": assignment.values} if "Z" in columns else {}
        _refuse_leaks(x, encoder, {"outcome": y, **instrument, "treatment": treatment.values})
    strata, groups = columns.get("strata"), columns.get("groups")
    sites = find_sites(strata, groups, encoder, frame, x, assignment.values)
    if sites and sites.are_strata and propensities is None:
        propensities = reader.blocked(sites.codes, assignment.values, weight)
    return Training(
        x=x,
        y=y,
        treatment=treatment,
        assignment=assignment,
        used=used,
        encoder=encoder,
        covariates=frame,
        unused=frame.iloc[:, :0] if hints.unused is None else hints.unused,
        lost=np.array(lost),
        cluster=cluster,
        sites=sites,
        weight=weight,
        propensities=propensities,
        tame_x=x,
        tame_y=y,
        overlap=Overlap(propensity_limits(assignment.values)),
        names=role_names(columns, inputs.propensity, sites.name if sites else None),
        remarks=[*hints.remarks, *left_out, *remarks],
    )
