"""Check an outcome, a treatment and covariates, for the library and the command line alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data import limits
from gente._data.arms import Arms, find_arms
from gente._data.covariates import IDENTIFIER, Hints, learn_encoder, plain_encoder
from gente._data.design import check_chances, check_clusters, check_weights
from gente._data.encoder import Encoder
from gente._data.frames import as_frame, as_series, common_index
from gente._data.levels import evident_yes
from gente._data.names import CODED_MISSING, label_key, labels, names_a_unit
from gente._data.numbers import finite_numbers, is_number_type


class Inputs(NamedTuple):
    """What was given to `fit`."""

    Y: Any
    T: Any
    X: Any = None
    treated: Any = None
    groups: Any = None
    sample_weight: Any = None
    propensity: Any = None
    hints: Hints = Hints()  # from the command alone


class Training(NamedTuple):
    x: np.ndarray
    d: np.ndarray
    y: np.ndarray
    used: pd.Series  # for every row given, whether it is in the fit
    encoder: Encoder
    arms: Arms
    names: tuple[str, str]  # of the outcome and the treatment
    covariates: pd.DataFrame  # as they were given, for the rows in the fit
    identifiers: pd.DataFrame  # columns that may name a unit
    lost: np.ndarray  # each arm's count of rows without an outcome
    cluster: np.ndarray | None
    weight: np.ndarray | None
    chance: np.ndarray | None


def _without_coded_missing(column: pd.Series) -> pd.Series:
    coded = [value for value in column.dropna().unique()[:100] if label_key(value) in CODED_MISSING]
    return column.mask(column.isin(coded)) if coded else column


def _outcome(outcome: pd.Series) -> np.ndarray:
    if not is_number_type(outcome) and outcome.nunique() < 50:
        codes, spelling = labels(_without_coded_missing(outcome))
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


def _aligned(inputs: Inputs) -> tuple[dict[str, pd.Series], pd.DataFrame, bool]:
    """The columns by their role, the covariates, and whether those came with names."""
    given = {
        "Y": inputs.Y,
        "T": inputs.T,
        "groups": inputs.groups,
        "sample_weight": inputs.sample_weight,
        "propensity": None if np.isscalar(inputs.propensity) else inputs.propensity,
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
    for role, values in {"outcome": inputs.Y, "treatment": inputs.T}.items():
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


def _require_variation(y: np.ndarray, d: np.ndarray, arms: Arms, names: tuple[str, str]) -> None:
    for arm, level in enumerate(arms):
        if (count := np.sum(d == arm)) < limits.ROWS_IN_AN_ARM:
            raise InputError(
                f"Too few rows in an arm: {names[1]!r} is {level!r} in {count} rows with an "
                f"outcome, and each arm needs at least {limits.ROWS_IN_AN_ARM}."
            )
    if np.ptp(y) == 0:
        raise InputError(
            f"The outcome {names[0]!r} is constant, so there is no effect to estimate."
        )


def _identifiers(frame: pd.DataFrame, encoder: Encoder, hints: Hints) -> pd.DataFrame:
    """The columns that may name a unit, apart from those that the user chose to adjust for."""
    found = {name: frame[name] for name, why in encoder.set_aside.items() if why == IDENTIFIER}
    for name, column in (frame if hints.identifiers is None else hints.identifiers).items():
        chosen = name in hints.required or (name in frame and frame[name].dtype == "category")
        if names_a_unit(name) and not chosen and column.nunique() >= limits.CLUSTERS:
            found.setdefault(name, frame[name] if name in frame else column.loc[frame.index])
    return pd.DataFrame({name: column.array for name, column in found.items()})


def check_training(inputs: Inputs, screen: bool = True) -> Training:
    """Without `screen`, the covariates are numbers, and every column is used as it is."""
    columns, frame, named = _aligned(inputs)
    names = str(columns["Y"].name), str(columns["T"].name)
    treatment = _without_coded_missing(columns["T"])
    arms = find_arms(treatment, inputs.treated)
    y, d = _outcome(columns["Y"]), arms.indicate(treatment)
    lost = np.array([np.sum(np.isnan(y) & (d == arm)) for arm in (0, 1)])

    used = pd.Series(_usable(y, d, columns.get("sample_weight")), frame.index)
    if not (rows := used.to_numpy()).all():
        frame, y, d = frame[rows], y[rows], d[rows]
        columns = {role: column[rows] for role, column in columns.items()}
    _require_variation(y, d, arms, names)
    chances = columns.get("propensity", inputs.propensity)
    cluster = check_clusters(columns["groups"], d) if "groups" in columns else None
    weight = check_weights(columns["sample_weight"]) if "sample_weight" in columns else None
    chance = None if chances is None else check_chances(chances, len(y))

    encoder = learn_encoder(frame, named, inputs.hints) if screen else plain_encoder(frame, named)
    x = encoder.encode(frame)
    if screen:
        _refuse_leaks(x, encoder, {"outcome": y, "treatment": d})
    identifiers = _identifiers(frame, encoder, inputs.hints)
    return Training(
        x,
        d.astype(int),
        y,
        used,
        encoder,
        arms,
        names,
        frame,
        identifiers,
        lost,
        cluster,
        weight,
        chance,
    )
