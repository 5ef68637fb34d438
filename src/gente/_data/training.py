"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data import limits
from gente._data.arms import Arms
from gente._data.covariates import IDENTIFIER, Hints, learn_encoder, plain_encoder
from gente._data.design import check_chances, check_clusters, check_weights
from gente._data.encoder import Encoder
from gente._data.frames import as_frame, as_series, common_index
from gente._data.levels import evident_yes
from gente._data.names import labels, names_a_unit
from gente._data.numbers import finite_numbers, is_number_type
from gente._data.treatments import (
    Dose,
    Kind,
    Uptake,
    in_the_fit,
    read_assigned,
    without_coded_missing,
)


class Inputs(NamedTuple):
    """What was given to `fit`."""

    Y: Any
    T: Any
    X: Any = None
    treated: Any = None
    groups: Any = None
    sample_weight: Any = None
    propensity: Any = None
    control: Any = None
    Z: Any = None
    hints: Hints = Hints()  # from the command alone


class Training(NamedTuple):
    x: np.ndarray
    d: np.ndarray  # each row's arm. For a dose, its range; with an instrument, that one's level
    y: np.ndarray
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    arms: Arms
    names: tuple[str, str]  # of the outcome, and of the column behind `d`
    covariates: pd.DataFrame  # as they were given, for the rows in the fit
    identifiers: pd.DataFrame  # columns that may name a unit
    lost: np.ndarray  # each arm's count of rows without an outcome
    cluster: np.ndarray | None
    weight: np.ndarray | None
    chances: np.ndarray | None  # (arms, n), where they are known
    dose: Dose | None
    uptake: Uptake | None

    @property
    def kind(self) -> Kind:
        if self.dose or self.uptake:
            return "dose" if self.dose else "instrument"
        return "two arms" if len(self.arms) == 2 else "arms"

    @property
    def treatment_name(self) -> str:
        return self.uptake.name if self.uptake else self.names[1]

    @property
    def chance(self) -> np.ndarray | None:
        """That of the treated arm."""
        return None if self.chances is None else self.chances[1]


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


def _by_level(propensity: Any) -> bool:
    wide = isinstance(propensity, pd.DataFrame) and propensity.shape[1] > 1
    return wide or isinstance(propensity, Mapping)


def _known_chances(inputs: Inputs, columns: dict[str, pd.Series], rows: np.ndarray) -> Any:
    """Those of the rows in the fit: a number, a column, or either for each level."""
    if not _by_level(inputs.propensity):
        return columns.get("propensity", inputs.propensity)
    found = dict(inputs.propensity.items())
    for level, chance in found.items():
        if np.ndim(chance):
            common_index({"T": inputs.T, "propensity": chance})
            found[level] = as_series(chance, str(level))[rows]
    return found


def _aligned(inputs: Inputs) -> tuple[dict[str, pd.Series], pd.DataFrame, bool]:
    """The columns by their role, the covariates, and whether those came with names."""
    one_column = not (np.isscalar(inputs.propensity) or _by_level(inputs.propensity))
    given = {
        "Y": inputs.Y,
        "T": inputs.T,
        "Z": inputs.Z,
        "groups": inputs.groups,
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


def _roles(y: np.ndarray, d: np.ndarray, dose: Dose | None, uptake: Uptake | None) -> dict:
    """What no covariate may be a copy of."""
    if uptake:
        return {"outcome": y, "instrument": d, "treatment": uptake.taken}
    return {"outcome": y, "treatment": dose.values if dose else d}


def check_training(inputs: Inputs, screen: bool = True, kind: Kind = "arms") -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    columns, frame, named = _aligned(inputs)
    assigned = read_assigned(columns, kind, inputs.treated, inputs.control)
    names, y = (str(columns["Y"].name), assigned.name), _outcome(columns["Y"])
    lost = [np.sum(np.isnan(y) & (assigned.values == arm)) for arm in range(len(assigned.arms))]

    used = pd.Series(_usable(y, assigned.values, columns.get("sample_weight")), frame.index)
    if not (rows := used.to_numpy()).all():
        frame, y = frame[rows], y[rows]
        columns = {role: column[rows] for role, column in columns.items()}
    d, dose, uptake = in_the_fit(assigned, rows)
    if np.ptp(y) == 0:
        raise InputError(
            f"The outcome {names[0]!r} is constant, so there is no effect to estimate."
        )
    chances, what = _known_chances(inputs, columns, rows), "range of doses" if dose else "arm"
    cluster = check_clusters(columns["groups"], d, what) if "groups" in columns else None
    weight = check_weights(columns["sample_weight"]) if "sample_weight" in columns else None
    chances = None if chances is None else check_chances(chances, assigned.arms, len(y))

    encoder = learn_encoder(frame, named, inputs.hints) if screen else plain_encoder(frame, named)
    x = encoder.encode(frame)
    if screen:
        _refuse_leaks(x, encoder, _roles(y, d, dose, uptake))
    return Training(
        x=x,
        d=d,
        y=y,
        used=used,
        encoder=encoder,
        arms=assigned.arms,
        names=names,
        covariates=frame,
        identifiers=_identifiers(frame, encoder, inputs.hints),
        lost=np.array(lost),
        cluster=cluster,
        weight=weight,
        chances=chances,
        dose=dose,
        uptake=uptake,
    )
