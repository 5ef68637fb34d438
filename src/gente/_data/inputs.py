"""What `fit` is given, as pandas objects with one index."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base import limits
from gente._base.errors import InputError
from gente._data.arms import Level
from gente._data.covariates import Hints, identifiers
from gente._data.encoder import Encoder
from gente._data.frames import as_frame, as_series, common_index
from gente._readers.names import label_key

# One number, one for each row, or either of those for each level.
KnownPropensity = ArrayLike | Mapping[Level, ArrayLike] | None
# Codes for missing values, for all columns or by a column's name. None leaves them to be asked for.
Codes = float | str | Iterable[float | str]
MissingCodes = Codes | Mapping[str, Codes] | None
Assumptions = str | Iterable[str] | None
_COLUMNS = "Y", "T", "Z", "groups", "strata", "sample_weight", "propensity", "event"


class FileColumns(NamedTuple):
    """The covariates as the command gives them to `fit`: with what their file says beyond them."""

    frame: ArrayLike | None
    hints: Hints = Hints()
    file: str | None = None  # its name
    cells: pd.DataFrame = pd.DataFrame()  # its columns as they are stored

    def identifiers(self, encoder: Encoder) -> pd.DataFrame:
        return identifiers(self.cells, encoder)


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
    event: ArrayLike | None = None
    horizon: float | None = None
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
    if isinstance(inputs.X, FileColumns):
        inputs = inputs._replace(X=inputs.X.frame, hints=inputs.X.hints)
    one_column = not (np.isscalar(inputs.propensity) or _by_level(inputs.propensity))
    given = {
        "Y": inputs.Y,
        "T": inputs.T,
        "Z": inputs.Z,
        "event": inputs.event,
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
