"""One job: fit one method to a run of samples, and store its answers."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gente_study.designs.contract import seed_global_generators
from gente_study.designs.sample import Sample
from gente_study.errors import StudyError
from gente_study.runner import environment
from gente_study.runner.cells import Config
from gente_study.runner.functions import load
from gente_study.runner.store import Fit, write_fits

_METHODS_STREAM = 1  # so that a method does not draw the noise that its design drew


def _attempt(function: Callable[[list[Sample]], Any], samples: list[Sample]) -> list[Any]:
    """A batch that raises is fitted again one by one, so that only the failed fits are lost."""
    seed_global_generators(samples[0].seed, _METHODS_STREAM)
    try:
        return list(function(samples))
    except (OSError, MemoryError, ImportError, StudyError):
        raise  # faults of the machine or of the config, not of this fit
    except Exception as error:
        if len(samples) > 1:
            return [result for one in samples for result in _attempt(function, [one])]
        traceback.print_exc()
        return [error]


def _as_fit(result: Any) -> Fit:
    if isinstance(result, Exception):
        return Fit({}, repr(result))
    named = result if isinstance(result, dict) else {"effect": result}
    return Fit({str(name): np.asarray(value, dtype=float) for name, value in named.items()})


def _loaded(method: Config) -> Callable[..., Any]:
    function = load(method["function"], method.get("settings", {}))
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)
    return function


def fit_samples(method: Config, samples: list[Sample]) -> list[Fit]:
    """A fit that raises is kept with its reason."""
    if not samples:
        return []
    function, name = _loaded(method), method["function"].rpartition(":")[2]
    seen = samples if method.get("oracle") else [sample.without_truth() for sample in samples]
    if method.get("batched"):
        results = _attempt(function, seen)
    else:
        results = [_attempt(lambda one: [function(*one)], [sample])[0] for sample in seen]
    fits = list(map(_as_fit, results))
    for fit, sample in zip(fits, samples, strict=True):
        wanted = sample.test.truth.get("effect", sample.test.y).shape
        if (shape := np.shape(fit.answers.get("effect", np.empty(wanted)))) != wanted:
            raise StudyError(
                f"A method must return one effect for each of the {wanted[0]} held-out rows; "
                f"{name} returned shape {shape}."
            )
    return fits


def run(name: str, method: Config, cell: str, samples: dict[int, Sample], out: Path) -> None:
    if samples:
        _loaded(method)  # imports are no part of the fitting time
    start = environment.cpu_seconds()
    fits = dict(zip(samples, fit_samples(method, list(samples.values())), strict=True))
    header = {"method": name, "cell": cell, "fitting_seconds": environment.cpu_seconds() - start}
    write_fits(out, fits, header | environment.describe())
