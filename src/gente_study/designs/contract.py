"""Check what a design returns, and make a sample of it."""

import difflib
import random
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gente_study.designs.sample import KEYWORDS, Draw, Sample, Units
from gente_study.designs.splits import cluster_halves, halves
from gente_study.errors import StudyError

_REQUIRED = "x", "d", "y", "effect"
_ONE_FOR_EACH_ROW = "d", "y", "held_out", "outcome_seen", *KEYWORDS


class _Fault(Exception):
    """Completes the sentence "The design 'NAME' …"."""


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        if name in ("groups", "strata"):
            return np.unique(given, return_inverse=True)[1]
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise _Fault(f"returned `{name}` with values that are not numbers") from None
    if count := np.count_nonzero(~np.isfinite(values)):
        raise _Fault(f"returned `{name}` with {count} non-finite values (NaN or infinite)")
    return values


def _check_keys(drawn: Any) -> None:
    if not isinstance(drawn, Mapping):
        raise _Fault(f"returned a {type(drawn).__name__}, and not a dict with x, d, y and effect")
    if missing := [name for name in _REQUIRED if name not in drawn]:
        raise _Fault(f"returned no `{missing[0]}`: the keys x, d, y and effect are required")
    for name in set(drawn) - set(_ONE_FOR_EACH_ROW):
        for meant in difflib.get_close_matches(name, _ONE_FOR_EACH_ROW, 1, cutoff=0.9):
            raise _Fault(f"returned `{name}`, which may be a misspelling of `{meant}`")


def _check_shapes(arrays: dict[str, np.ndarray], levels: list[float]) -> None:
    """A single effect or propensity score is repeated for every row."""
    if arrays["x"].ndim != 2 or not arrays["x"].size:
        raise _Fault(f"returned `x` with shape {arrays['x'].shape}, and not (rows, covariates)")
    rows = len(arrays["x"])
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(_ONE_FOR_EACH_ROW, (rows,))
    shapes["effect"] = (rows,) if len(levels) == 2 else (rows, len(levels) - 1)
    for name in [name for name in shapes if name in arrays]:
        if name in ("effect", "propensity") and not arrays[name].ndim:
            arrays[name] = np.full(shapes[name], arrays[name])
        if arrays[name].shape != shapes[name]:
            raise _Fault(
                f"returned `{name}` with shape {arrays[name].shape}, but `x` has {rows} rows, so "
                f"the shape must be {shapes[name]}"
            )


def _as_sample(drawn: Draw, seed: int) -> Sample:
    _check_keys(drawn)
    drawn = dict(drawn)
    question, methods_seed = dict(drawn.pop("question", {})), drawn.pop("seed", seed)
    arrays = {name: _numbers(name, given) for name, given in drawn.items()}
    levels = list(question.get("levels", [0, 1]))
    _check_shapes(arrays, levels)
    if not question.get("dose"):
        if not np.isin(arrays["d"], levels).all():
            raise _Fault(f"returned `d` with values other than {' and '.join(map(str, levels))}")
        arrays["d"] = arrays["d"].astype(int)

    if "event" in arrays and "horizon" not in question:
        raise _Fault("returned `event`, but no `horizon` in its `question`")
    arrays["y"] = np.where(arrays.pop("outcome_seen", True), arrays["y"], np.nan)
    observed = {name: arrays.pop(name) for name in ("x", "d", "y", *KEYWORDS) if name in arrays}
    if "held_out" in arrays:
        held_out = arrays.pop("held_out").astype(bool)
        train, test = np.flatnonzero(~held_out), np.flatnonzero(held_out)
    elif "groups" in observed:
        train, test = cluster_halves(observed["d"] != levels[0], observed["groups"], seed)
    else:
        train, test = halves(observed["d"] != levels[0], seed)
    for_rows = [name for name in arrays if arrays[name].shape[:1] == observed["y"].shape]
    units = Units(truth={name: arrays.pop(name) for name in for_rows}, **observed)
    return Sample(units.take(train), units.take(test), methods_seed, question, arrays)


def seed_global_generators(seed: int, stream: int = 0) -> None:
    """For code that draws from `np.random`, `random` or torch, and not from a generator."""
    state = int(np.random.SeedSequence(abs(int(seed)), spawn_key=[stream]).generate_state(1)[0])
    np.random.seed(state)
    random.seed(state)
    if "torch" in sys.modules:
        sys.modules["torch"].default_generator.manual_seed(state)


def draw(name: str, design: Callable[..., Draw], n: int, seed: int) -> Sample:
    """One sample of a design, or one error that names the design and the cause."""
    seed_global_generators(seed)
    try:
        return _as_sample(design(np.random.default_rng(seed), n), seed)
    except _Fault as fault:
        raise StudyError(f"The design '{name}' {fault} (n={n}, seed {seed}).") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise StudyError(f"The design '{name}' failed (n={n}, seed {seed}). {cause}") from error


def require_repeatable(name: str, design: Callable[..., Draw], n: int, seed: int) -> None:
    first, second = (draw(name, design, n, seed).train.observed for _ in range(2))
    if not all(np.array_equal(first[key], second[key], equal_nan=True) for key in first):
        raise StudyError(
            f"The design '{name}' gives two different samples for the seed {seed}, so its results "
            "could not be repeated. Draw every random number from the generator that it is given."
        )
