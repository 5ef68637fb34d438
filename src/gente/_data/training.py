"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base import limits
from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError, recording, warn
from gente._data.arms import Level
from gente._data.context import Context, context_of
from gente._data.covariates import IDENTIFIER, Hints, learn_encoder, plain_encoder
from gente._data.design import check_clusters, check_propensities, check_weights, group_codes
from gente._data.doses import DoseBins, find_bins
from gente._data.encoder import Encoder
from gente._data.frames import as_frame, as_series, common_index
from gente._data.levels import evident_yes
from gente._data.sites import Sites, find_sites, shares_in_strata
from gente._data.treatments import (
    Kind,
    Variable,
    in_the_fit,
    read_instrument,
    read_treatment,
    without_coded_missing,
)
from gente._readers.names import labels, marks_events, names_a_unit
from gente._readers.numbers import finite_numbers, is_number_type

# One number, one for each row, or either of those for each level.
KnownPropensity = ArrayLike | Mapping[Level, ArrayLike] | None


class Inputs(NamedTuple):
    """What was given to `fit`."""

    Y: ArrayLike
    T: ArrayLike
    X: ArrayLike | None = None
    treated: Level = None
    groups: ArrayLike | None = None
    sample_weight: ArrayLike | None = None
    propensity: KnownPropensity = None
    control: Level = None
    Z: ArrayLike | None = None
    strata: ArrayLike | None = None
    hints: Hints = Hints()  # from the command alone


class Training(NamedTuple):
    """The checked rows of a fit."""

    kind: Kind
    x: Floats
    y: Floats
    outcome_name: str
    treatment: Variable
    # The levels that have propensity scores: the treatment's arms, the instrument's levels, or the
    # dose's bins. They are taken to be as good as random given the covariates.
    assignment: Variable
    bins: DoseBins | None
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    covariates: pd.DataFrame  # as they were given
    identifiers: pd.DataFrame  # columns that may name a unit
    event_columns: list[str]  # two-valued columns whose names suggest that the outcome is censored
    lost: Integers  # for each level of the assignment, its count of rows without an outcome
    cluster: Integers | None
    sites: Sites | None
    weight: Floats | None
    propensities: Floats | None  # (levels, n), where the design fixes them
    context: Context
    remarks: Sequence[str] = ()  # on what was worked around in reading the rows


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


def _by_level(propensity: KnownPropensity) -> bool:
    wide = isinstance(propensity, pd.DataFrame) and propensity.shape[1] > 1
    return wide or isinstance(propensity, Mapping)


def _known_propensity(inputs: Inputs, columns: dict[str, pd.Series], rows: Mask) -> object:
    """For the rows in the fit: a number, a column, or either of those for each level."""
    if not _by_level(inputs.propensity):
        return columns.get("propensity", inputs.propensity)
    found = dict(cast(Mapping[Level, ArrayLike], inputs.propensity).items())
    for level, values in found.items():
        if np.ndim(values):
            common_index({"T": inputs.T, "propensity": values})
            found[level] = as_series(values, str(level))[rows]
    return found


def _aligned(inputs: Inputs) -> tuple[dict[str, pd.Series], pd.DataFrame, bool]:
    """The columns by their role, the covariates, and whether those came with names."""
    one_column = not (np.isscalar(inputs.propensity) or _by_level(inputs.propensity))
    given = {
        "Y": inputs.Y,
        "T": inputs.T,
        "Z": inputs.Z,
        "groups": inputs.groups,
        "strata": inputs.strata,
        "sample_weight": inputs.sample_weight,
        "propensity": inputs.propensity if one_column else None,
    }
    given = {role: values for role, values in given.items() if values is not None or role in "YT"}
    columns = {role: as_series(values, role) for role, values in given.items()}
    frame, named = (
        (pd.DataFrame(index=columns["Y"].index), True) if inputs.X is None else as_frame(inputs.X)
    )
    index = common_index(given | {"X": inputs.X})
    limits.check_size(*frame.shape)
    if len(frame) == 0:
        raise InputError("There are no rows.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"More than one column is named {twice!r}. Give each its own name.")
    for role, values in {
        "outcome": inputs.Y,
        "treatment": inputs.T,
        "instrument": inputs.Z,
    }.items():
        if isinstance(name := getattr(values, "name", None), str) and name in frame.columns:
            raise InputError(f"The {role} {name!r} is among the covariates. Leave it out.")
    return {role: c.set_axis(index) for role, c in columns.items()}, frame.set_axis(index), named


def _usable(y: np.ndarray, d: np.ndarray, weights: pd.Series | None) -> np.ndarray:
    used = ~np.isnan(y) & ~np.isnan(d)
    if not used.all():
        warn(
            f"{(~used).sum():,} of {len(used):,} rows have no outcome or no treatment, and "
            "are left out of the fit."
        )
    if weights is not None and used.any():
        if (zero := check_weights(weights[used]) == 0).any():
            warn(f"{zero.sum():,} rows have a weight of zero, and are left out of the fit.")
        used[used] = ~zero
    return used


def _identifiers(frame: pd.DataFrame, encoder: Encoder, hints: Hints) -> pd.DataFrame:
    """The columns that may name a unit, apart from those that the user chose to adjust for."""
    found = {name: frame[name] for name, why in encoder.set_aside.items() if why == IDENTIFIER}
    for name, column in (frame if hints.identifiers is None else hints.identifiers).items():
        chosen = name in hints.required or (name in frame and frame[name].dtype == "category")
        if names_a_unit(name) and not chosen and column.nunique() >= limits.CLUSTERS:
            found.setdefault(name, frame[name] if name in frame else column.loc[frame.index])
    return pd.DataFrame({name: column.array for name, column in found.items()})


def _event_columns(frame: pd.DataFrame, hints: Hints, taken: set[str]) -> list[str]:
    """They count even if the user left them out of the covariates."""
    columns = frame if hints.identifiers is None else hints.identifiers
    named = [name for name in columns if name not in taken and marks_events(name)]
    return [name for name in named if len(labels(columns[name])[1]) == 2]


def check_training(
    inputs: Inputs, kind: Kind = "arms", *, several_arms: bool = True, screen: bool = True
) -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    with recording() as remarks:
        data = _checked(inputs, kind, several_arms, screen)
    return data._replace(remarks=remarks)


def _checked(inputs: Inputs, kind: Kind, several_arms: bool, screen: bool) -> Training:
    columns, frame, named = _aligned(inputs)
    treatment = read_treatment(columns["T"], kind, inputs.treated, inputs.control, several_arms)
    assignment = read_instrument(columns.get("Z"), treatment) if kind == "instrument" else treatment
    outcome_name, y = str(columns["Y"].name), _outcome(columns["Y"])
    lost = [np.isnan(y[assignment.values == arm]).sum() for arm in range(len(assignment.levels))]

    used = pd.Series(_usable(y, assignment.values, columns.get("sample_weight")), frame.index)
    if not (rows := used.to_numpy()).all():
        frame, y = frame[rows], y[rows]
        columns = {role: column[rows] for role, column in columns.items()}
    treatment, assignment = in_the_fit(treatment, rows), in_the_fit(assignment, rows)
    bins = None
    if kind == "dose":
        units = group_codes(columns["groups"], "cluster") if "groups" in columns else None
        bins = find_bins(treatment.values, treatment.name, units)
        assignment = assignment._replace(values=bins.of(treatment.values))
    if np.ptp(y) == 0:
        raise InputError(
            f"The outcome {outcome_name!r} is constant, so there is no effect to estimate."
        )
    cluster = weight = propensities = None
    if "groups" in columns:
        level = "range of doses" if bins else "arm"
        cluster = check_clusters(columns["groups"], assignment.values, level)
    if "sample_weight" in columns:
        weight = check_weights(columns["sample_weight"])
    if (known := _known_propensity(inputs, columns, rows)) is not None:
        propensities = check_propensities(known, assignment.levels, len(y))

    encoder = learn_encoder(frame, named, inputs.hints) if screen else plain_encoder(frame, named)
    x = encoder.encode(frame)
    if screen:
        instrument = {"instrument": assignment.values} if kind == "instrument" else {}
        _refuse_leaks(x, encoder, {"outcome": y, **instrument, "treatment": treatment.values})
    sites = find_sites(columns.get("strata"), columns.get("groups"), encoder, x, assignment.values)
    if sites and sites.are_strata and propensities is None:
        propensities = shares_in_strata(sites, assignment.values, weight, kind == "dose")
    return Training(
        kind=kind,
        x=x,
        y=y,
        outcome_name=outcome_name,
        treatment=treatment,
        assignment=assignment,
        bins=bins,
        used=used,
        encoder=encoder,
        covariates=frame,
        identifiers=_identifiers(frame, encoder, inputs.hints),
        event_columns=_event_columns(frame, inputs.hints, {outcome_name, treatment.name}),
        lost=np.array(lost),
        cluster=cluster,
        sites=sites,
        weight=weight,
        propensities=propensities,
        context=context_of(columns, inputs.propensity, sites.name if sites else None),
    )
