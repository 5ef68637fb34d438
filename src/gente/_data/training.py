"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base import limits
from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._data.arms import Level
from gente._data.context import Context, context_of
from gente._data.covariates import Hints, learn_encoder, plain_encoder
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
from gente._readers.names import label_key, labels
from gente._readers.numbers import finite_numbers, is_number_type

# One number, one for each row, or either of those for each level.
KnownPropensity = ArrayLike | Mapping[Level, ArrayLike] | None
# Codes for missing values, for all columns or by a column's name. None leaves them to be asked for.
Codes = float | str | Iterable[float | str]
MissingCodes = Codes | Mapping[str, Codes] | None
Assumptions = str | Iterable[str] | None

_COLUMNS = "Y", "T", "Z", "groups", "strata", "sample_weight", "propensity"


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
    missing: MissingCodes = None
    assume: Assumptions = None
    hints: Hints = Hints()  # from the command and the checks

    def columns(self) -> dict[str, pd.Series]:
        """Of inputs that are `aligned`: each single column, by its argument."""
        found = {role: getattr(self, role) for role in _COLUMNS}
        return {role: one for role, one in found.items() if isinstance(one, pd.Series)}

    @property
    def frame(self) -> pd.DataFrame:
        """Of inputs that are `aligned`: the covariates."""
        return cast(pd.DataFrame, self.X)

    def with_columns(self, columns: Mapping[str, Any]) -> "Inputs":
        return self._replace(**columns)

    def take(self, rows: np.ndarray) -> "Inputs":
        """Of inputs that are `aligned`: the rows at these positions."""
        taken: dict[str, Any] = {role: one.iloc[rows] for role, one in self.columns().items()}
        if isinstance(self.propensity, Mapping):
            each = self.propensity.items()
            taken["propensity"] = {
                k: v.iloc[rows] if isinstance(v, pd.Series) else v for k, v in each
            }
        unused = None if self.hints.unused is None else self.hints.unused.iloc[rows]
        hints = self.hints._replace(unused=unused)
        return self.with_columns(taken)._replace(X=self.frame.iloc[rows], hints=hints)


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
    unused: pd.DataFrame  # the file's other columns, as they are stored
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


def _each_level(inputs: Inputs, index: pd.Index) -> dict[Level, ArrayLike]:
    """A known propensity score for each level: a number, or a column."""
    found = dict(cast(Mapping[Level, ArrayLike], inputs.propensity).items())
    for level, values in found.items():
        if np.ndim(values):
            common_index({"T": inputs.T, "propensity": values})
            found[level] = as_series(values, str(level)).set_axis(index)
    return found


def _as_text(column: pd.Series) -> list[str]:
    return list(map(label_key, column.head(1000)))


def aligned(inputs: Inputs) -> Inputs:
    """The same inputs as pandas objects with one index."""
    if inputs.hints.named is not None:
        return inputs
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
    for role, word in {"Y": "outcome", "T": "treatment", "Z": "instrument"}.items():
        # pandas names a result after its operand, so a shared name alone shows nothing.
        name = columns[role].name if role in columns else None
        if name in frame and _as_text(frame[name]) == _as_text(columns[role]):
            raise InputError(f"The {word} {name!r} is among the covariates. Leave it out.")
    found: dict[str, Any] = {role: column.set_axis(index) for role, column in columns.items()}
    found |= {"propensity": _each_level(inputs, index)} if _by_level(inputs.propensity) else {}
    hints = inputs.hints._replace(named=named)
    return inputs.with_columns(found)._replace(X=frame.set_axis(index), hints=hints)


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


def check_training(
    inputs: Inputs, kind: Kind = "arms", *, several_arms: bool = True, screen: bool = True
) -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    inputs = aligned(inputs)
    columns, named = inputs.columns(), bool(inputs.hints.named)
    treatment = read_treatment(columns["T"], kind, inputs.treated, inputs.control, several_arms)
    assignment = read_instrument(columns.get("Z"), treatment) if kind == "instrument" else treatment
    outcome_name, y = str(columns["Y"].name), _outcome(columns["Y"])
    lost = [np.isnan(y[assignment.values == arm]).sum() for arm in range(len(assignment.levels))]

    rows, left_out = _usable(y, assignment.values, columns.get("sample_weight"))
    used = pd.Series(rows, inputs.frame.index)
    if not rows.all():
        inputs, y = inputs.take(np.flatnonzero(rows)), y[rows]
    columns, frame, hints = inputs.columns(), inputs.frame, inputs.hints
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
    if inputs.propensity is not None:
        propensities = check_propensities(inputs.propensity, assignment.levels, len(y))

    encoder, remarks = (
        learn_encoder(frame, named, hints) if screen else (plain_encoder(frame, named), [])
    )
    x = encoder.encode(frame)
    if screen:
        instrument = {"instrument": assignment.values} if kind == "instrument" else {}
        _refuse_leaks(x, encoder, {"outcome": y, **instrument, "treatment": treatment.values})
    strata, groups = columns.get("strata"), columns.get("groups")
    sites = find_sites(strata, groups, encoder, frame, x, assignment.values)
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
        unused=frame.iloc[:, :0] if hints.unused is None else hints.unused,
        lost=np.array(lost),
        cluster=cluster,
        sites=sites,
        weight=weight,
        propensities=propensities,
        context=context_of(columns, inputs.propensity, sites.name if sites else None),
        remarks=[*hints.remarks, *left_out, *remarks],
    )
