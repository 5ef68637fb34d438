"""Everything that can be varied in GenTE: its architecture, its loss and its training."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from math import inf
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

import numpy as np

from gente._base.errors import InputError

_MEDIAN_MAE_WEIGHT = 0.3  # the paper's λ₀ in its median specification


class _Values(NamedTuple):
    """The values that a setting may take."""

    description: str
    contains: Callable[[Any], bool]

    def or_else(self, other: str | None) -> "_Values":
        def contains(value: object) -> bool:
            return self.contains(value) or (isinstance(value, str | None) and value == other)

        return _Values(f"{self.description}, or {other!r}", contains)


def _one_of(*words: str) -> _Values:
    return _Values(" or ".join(map(repr, words)), lambda v: isinstance(v, str) and v in words)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < inf


_FLAG = _Values("True or False", lambda v: isinstance(v, bool | np.bool_))
_NUMBER = _Values("zero or a positive number", _is_number)
_POSITIVE = _Values("a positive number", lambda v: _is_number(v) and v > 0)
_WHOLE = _Values("a whole number", lambda v: _is_number(v) and isinstance(v, Integral))
_COUNT = _Values("a whole number of at least 1", lambda v: _WHOLE.contains(v) and v > 0)

_VALUES = {
    "specification": _one_of("mean", "median", "direct"),
    "combine": _one_of("product", "sum", "concatenate"),
    "basis": _one_of("cosine", "level"),
    "frequencies": _COUNT,
    "first_frequency": _WHOLE,
    "propensity_embedding": _FLAG,
    "width": _COUNT,
    "embedding_width": _COUNT,
    "propensity_width": _COUNT,
    "propensity_weight": _NUMBER,
    "mae_weight": _NUMBER.or_else("auto"),
    "crossing_weight": _NUMBER,
    "pinball_weight": _POSITIVE,
    "standardise": _FLAG,
    "members": _COUNT,
    "steps": _COUNT,
    "rate": _POSITIVE,
    "final_rate": _NUMBER,
    "weight_decay": _NUMBER.or_else("auto"),
    "clip": _POSITIVE.or_else(None),
    "neighbours": _FLAG,
    "quadrature": _one_of("midpoint", "grid", "monte_carlo"),
    "device": _Values("the name of a torch device", lambda v: isinstance(v, str)),
}


def check_value(setting: str, value: object, name: str | None = None) -> None:
    """`name` is what the user calls the setting, if that differs."""
    if not (values := _VALUES[setting]).contains(value):
        raise InputError(f"{name or setting} must be {values.description}; it is {value!r}.")


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the published runs."""

    specification: str = "mean"  # or "median", or "direct" for the squared-loss comparison

    combine: str = "product"  # how a head joins the covariates' embedding ψ and the level's φ
    basis: str = "cosine"  # what φ is given: cos(π i q), or the level q itself
    frequencies: int = 32
    first_frequency: int = 1
    propensity_embedding: bool = True  # whether the baseline is given e_π(x) beside x
    width: int = 16  # of every hidden layer
    embedding_width: int = 64  # of ψ and φ
    propensity_width: int = 8  # of e_π

    propensity_weight: float = 1.0  # of the cross-entropy
    mae_weight: float | Literal["auto"] = "auto"  # λ₀; see `absolute_error_weight`
    crossing_weight: float = 0.1  # λ₁
    pinball_weight: float = 0.6  # λ₂

    standardise: bool = False  # whether the fit is made free of the outcome's unit and origin
    members: int = 3
    steps: int = 500
    rate: float = 0.01
    final_rate: float = 0.01  # where the cosine schedule ends, as a share of `rate`
    weight_decay: float | Literal["auto"] = 0.001  # "auto" follows the data; see `decay`
    clip: float | None = 1.0  # on each member's gradient norm
    neighbours: bool = True  # see `level_pair`
    quadrature: str = "grid"  # the levels over which the CATE summarises θ(x, q)
    device: str = "cpu"

    def __post_init__(self) -> None:
        for field in fields(self):
            check_value(field.name, getattr(self, field.name))

    def changed(self, **changes: Any) -> "Settings":
        for name in changes:
            if name not in _VALUES:
                raise InputError(f"GenTE has no setting {name!r}. It has {', '.join(_VALUES)}.")
        return replace(self, **changes)

    @property
    def effect_takes_level(self) -> bool:
        return self.specification != "direct"

    @property
    def baseline_takes_level(self) -> bool:
        return self.specification == "mean"

    @property
    def absolute_error_weight(self) -> float:
        """With "auto" it is the paper's, which has the term in its median specification alone."""
        if self.mae_weight == "auto":
            return _MEDIAN_MAE_WEIGHT if self.specification == "median" else 0.0
        return self.mae_weight


PUBLISHED = Settings()
DEFAULT = Settings(standardise=True, weight_decay="auto", quadrature="midpoint")
