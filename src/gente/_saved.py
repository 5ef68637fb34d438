"""Saved models: a JSON description and plain arrays, rebuilt from a fixed list of types.

The names of the types below and of their fields are part of the format. A change to them needs
a new version and a migration; tests/fixtures holds files that every release must open.
"""

import dataclasses
import os
from typing import Any

import numpy as np
import torch

from gente import __version__
from gente._adaptive.estimator import AdaptiveGenTE
from gente._adaptive.location import Location
from gente._adaptive.model import Model
from gente._adaptive.path import Path
from gente._adaptive.scaling import Scale
from gente._adaptive.shape import Quantiles, Shape
from gente._adaptive.tails import Ranked
from gente._archive import DamagedArchive, archive_bytes, read_archive
from gente._errors import InputError
from gente._estimator import Estimator
from gente._input.covariates import Categorical, Encoder, Numeric
from gente._input.training import Arms
from gente._paper.ensemble import Ensemble, Settings
from gente._paper.estimator import GenTE, PaperModel

FORMAT, FORMAT_VERSION = "gente model", 2

_ESTIMATORS = {"GenTE": GenTE, "AdaptiveGenTE": AdaptiveGenTE}
_TYPES = {
    kind.__name__: kind
    for kind in (
        *(Encoder, Numeric, Categorical, Arms),
        *(PaperModel, Ensemble, Settings),
        *(Model, Location, Scale, Path, Ranked, Shape, Quantiles),
    )
}
_RESULTS = "ate_", "ate_se_", "no_effect_p_value_"


def _pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, np.ndarray | torch.Tensor):
        arrays[name := f"array{len(arrays)}"] = (
            value if isinstance(value, np.ndarray) else value.numpy()
        )
        return {"array" if isinstance(value, np.ndarray) else "tensor": name}
    if _TYPES.get(type(value).__name__) is type(value):
        fields = vars(value) if dataclasses.is_dataclass(value) else value._asdict()
        return {type(value).__name__: _pack(fields, arrays)["dict"]}
    if isinstance(value, dict):
        return {"dict": {key: _pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return {type(value).__name__: [_pack(item, arrays) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _unpack(packed: Any, arrays: dict[str, np.ndarray]) -> Any:
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind in ("array", "tensor"):
        return arrays[content] if kind == "array" else torch.tensor(arrays[content])
    if kind in ("list", "tuple"):
        items = [_unpack(item, arrays) for item in content]
        return items if kind == "list" else tuple(items)
    fields = {key: _unpack(item, arrays) for key, item in content.items()}
    return fields if kind == "dict" else _TYPES[kind](**fields)


def model_bytes(estimator: Estimator) -> bytes:
    parameters = estimator.get_params() | {"device": str(estimator.device)}
    if isinstance(parameters["random_state"], np.random.RandomState | np.random.Generator):
        parameters["random_state"] = None
    state = {
        "parameters": parameters,
        "fitted": [estimator._model, estimator._encoder, estimator._arms, estimator.n_used_],
        "results": {
            name: getattr(estimator, name) for name in _RESULTS if hasattr(estimator, name)
        },
    }
    arrays: dict[str, np.ndarray] = {}
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "estimator": next(
            name for name, kind in _ESTIMATORS.items() if isinstance(estimator, kind)
        ),
        "state": _pack(state, arrays),
    }
    return archive_bytes(arrays, header)


def load(path: str | os.PathLike[str]) -> GenTE | AdaptiveGenTE:
    """Open a model written by `save` or by `gente fit`. Nothing in the file is run as code."""
    damaged = InputError(f"{path} is damaged, or is not a gente model. Copy it again, or refit.")
    try:
        arrays, header = read_archive(path)
    except OSError as error:
        raise InputError(f"Cannot open the model {path}: {error.strerror}.") from error
    except DamagedArchive as error:
        raise damaged from error
    if header.get("format") != FORMAT or not isinstance(header.get("format_version"), int):
        raise damaged
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} was saved by a newer gente, in format {header['format_version']}; this one "
            f"reads up to format {FORMAT_VERSION}. Upgrade gente."
        )
    try:
        state = _unpack(header["state"], arrays)
        estimator = _ESTIMATORS[header["estimator"]](**state["parameters"])
        estimator._adopt(*state["fitted"])
        for name in state["results"].keys() & set(_RESULTS):
            setattr(estimator, name, state["results"][name])
        # Parts that do not fit together should fail here, not in the middle of a prediction.
        estimator._quantile_effect(np.zeros((1, len(estimator._encoder.headings))), np.array([0.5]))
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise damaged from error
    return estimator
