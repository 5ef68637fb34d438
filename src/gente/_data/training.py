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

_DESIGN = "groups", "strata", "sample_weight", "propensity"


class Reader(Protocol):
    """How a kind of treatment reads its input."""

    takes_a_quantity: bool = False  # as the treatment, in place of arms

    @abstractmethod
    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        """The treatment and the assignment, both of which are NaN where they are missing."""

    def outcome(self, inputs: Inputs) -> Floats:
        """It is NaN where it was not seen."""
        outcome = inputs.columns()["Y"]
        if not is_number_type(outcome) and outcome.nunique() < 50:
            codes, spelling = labels(without_coded_missing(outcome))
            if yes := evident_yes(spelling):
                return np.where(codes < 0, np.nan, codes == list(spelling).index(yes))
        return finite_numbers(outcome)

    def set_aside(self, inputs: Inputs) -> dict[str, str]:
        """The columns of X that cannot be covariates, each with the reason."""
        return {}

    def in_levels(self, assignment: Variable, groups: pd.Series | None) -> Variable:
        """The assignment of the rows in the fit, with levels that can have propensity scores."""
        return assignment

    def blocked(self, strata: Integers, d: Integers, weight: Floats | None) -> Floats | None:
        """The propensity scores that randomisation within these strata fixes, if it fixes any."""
        return shares_in_strata(strata, d, weight)


class Training(NamedTuple):
    """The checked rows of a fit, with what was noticed in them before the fit."""

    x: Floats
    y: Floats  # NaN where it was not seen
    treatment: Variable
    # The levels that have propensity scores: the treatment's arms, the instrument's levels, or the
    # dose's bins. They are taken to be as good as random given the covariates.
    assignment: Variable
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    inputs: Inputs  # these rows as they were given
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
    def covariates(self) -> pd.DataFrame:
        return self.inputs.frame

    @property
    def unused(self) -> pd.DataFrame:
        """The file's other columns, as they are stored."""
        unused = self.inputs.hints.unused
        return self.covariates.iloc[:, :0] if unused is None else unused

    @property
    def sampling(self) -> Sampling:
        """The weights and the clusters, as they were given."""
        weight = np.ones(len(self.y)) if self.weight is None else self.weight / self.weight.mean()
        return Sampling(weight, np.arange(len(self.y)) if self.cluster is None else self.cluster)

    def with_outcomes(self) -> "Training":
        """The same without the rows whose outcome is missing."""
        if (seen := ~np.isnan(self.y)).all():
            return self
        used, sampling = self.used.copy(), self.sampling.of(seen)
        used[self.used.to_numpy()] = seen
        return self._replace(
            x=self.x[seen],
            y=self.y[seen],
            treatment=self.treatment._replace(values=self.treatment.values[seen]),
            assignment=self.assignment._replace(values=self.assignment.values[seen]),
            used=used,
            inputs=self.inputs.take(np.flatnonzero(seen)),
            cluster=None if self.cluster is None else sampling.cluster,
            sites=self.sites and self.sites._replace(codes=pd.factorize(self.sites.codes[seen])[0]),
            weight=None if self.weight is None else self.weight[seen],
            propensities=None if self.propensities is None else self.propensities[:, seen],
            tame_x=self.tame_x[seen],
            tame_y=self.tame_y[seen],
        )

    @property
    def causes(self) -> list[Variable]:
        """The treatment, and the assignment if that is a column of its own."""
        return [self.treatment, self.assignment] if self.names.instrument else [self.treatment]


def _refuse_leaks(x: np.ndarray, encoder: Encoder, roles: dict[str, np.ndarray]) -> None:
    """A copy of the outcome or the treatment, under any name or in any units."""
    for covariate, block in zip(encoder.columns, encoder.blocks().values(), strict=True):
        seen = x[:, block.stop - 1] == 0 if covariate.had_missing else slice(None)
        if not len(x[seen]):
            continue
        column = x[seen, block] - x[seen, block].mean(0)
        for role, values in roles.items():
            centred = values[seen] - values[seen].mean()
            size = np.linalg.norm(column, axis=0) * np.linalg.norm(centred) * (len(centred) > 10)
            if np.any((size > 0) & (abs(centred @ column) >= (1 - 1e-7) * size)):
                raise InputError(
                    f"The covariate {covariate.name!r} is a copy of the {role}. Leave it out."
                )


def _usable(y: Floats, d: Floats, columns: dict[str, pd.Series]) -> tuple[Mask, list[str]]:
    """A row without an outcome stays, unless its cluster, weight or the like is missing too."""
    used, lost, remarks = ~np.isnan(d), np.isnan(y), []
    if not used.all():
        remarks.append(f"{(~used).sum():,} of {len(d):,} rows have no treatment, and are left out.")
    for column in (columns[role] for role in _DESIGN if role in columns and lost.any()):
        if (unplaced := used & lost & (labels(column)[0] < 0)).any():
            remarks.append(
                f"{unplaced.sum():,} rows have no outcome and no value of {column.name!r}, and are "
                "left out."
            )
            used &= ~unplaced
    weights = columns.get("sample_weight")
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
    outcome_name, y = str(columns["Y"].name), reader.outcome(inputs)

    rows, left_out = _usable(y, assignment.values, columns)
    used = pd.Series(rows, inputs.frame.index)
    if not rows.all():
        inputs, y = inputs.take(np.flatnonzero(rows)), y[rows]
    columns, frame, hints = inputs.columns(), inputs.frame, inputs.hints
    if not (seen := ~np.isnan(y)).any():
        raise InputError(f"No row has both a treatment and a value of {outcome_name!r}.")
    treatment = in_the_fit(treatment, rows, seen)
    assignment = reader.in_levels(in_the_fit(assignment, rows, seen), columns.get("groups"))
    if np.ptp(y[seen]) == 0:
        raise InputError(
            f"The outcome {outcome_name!r} is constant, so there is no effect to estimate."
        )
    cluster = weight = propensities = None
    if "groups" in columns:
        cluster = check_clusters(columns["groups"], assignment.values, seen, assignment.word)
    if "sample_weight" in columns:
        weight = check_weights(columns["sample_weight"])
    if inputs.propensity is not None:
        propensities = check_propensities(inputs.propensity, assignment.levels, len(y))

    hints = hints._replace(aside={**hints.aside, **reader.set_aside(inputs)})
    encoder, remarks = (
        learn_encoder(frame, named, hints) if screen else (plain_encoder(frame, named), [])
    )
    x = encoder.encode(frame)
    if screen:
        instrument = {"instrument": assignment.values} if "Z" in columns else {}
        _refuse_leaks(x if seen.all() else x[seen], encoder, {"outcome": y[seen]})
        _refuse_leaks(x, encoder, {**instrument, "treatment": treatment.values})
    strata, groups = columns.get("strata"), columns.get("groups")
    sites = find_sites(strata, groups, encoder, frame, x, assignment.values)
    if sites and sites.are_strata and propensities is None:
        propensities = reader.blocked(sites.codes, assignment.values, weight)
    names = role_names(columns, inputs.propensity, sites.name if sites else None)
    in_use = [*encoder.blocks(), *(one.name for one in columns.values())]
    titles = {name: hints.titles[name] for name in in_use if name in hints.titles}
    return Training(
        x=x,
        y=y,
        treatment=treatment,
        assignment=assignment,
        used=used,
        encoder=encoder,
        inputs=inputs,
        cluster=cluster,
        sites=sites,
        weight=weight,
        propensities=propensities,
        tame_x=x,
        tame_y=y,
        overlap=Overlap(propensity_limits(assignment.values)),
        names=names._replace(titles=titles),
        remarks=[*hints.remarks, *left_out, *remarks],
    )
