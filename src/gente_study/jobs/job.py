"""One job: fit one method to a run of replications of one cell, and store what it returns."""

import importlib
import os
import sys
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gente_study.designs.cell import FIRST_SEED, Cell
from gente_study.designs.sample import Sample, draw
from gente_study.errors import StudyError
from gente_study.jobs import environment
from gente_study.jobs.fingerprint import fingerprint
from gente_study.jobs.store import write_arrays
from gente_study.methods.shared import CACHE_VARIABLE
from gente_study.root import working_folder


def _attempt(function: Callable[[Sample], Any], sample: Sample) -> Any:
    try:
        return function(sample)
    except (OSError, MemoryError, ImportError):
        raise  # faults of the machine, not of this fit
    except Exception as error:
        traceback.print_exc()
        return error


def _as_outputs(result: Any, sample: Sample) -> dict[str, np.ndarray]:
    if isinstance(result, Exception):
        return {}
    named = result if isinstance(result, dict) else {"effect": result}
    outputs = {name: np.asarray(value, dtype=float) for name, value in named.items()}
    if np.shape(outputs.get("effect", ())) != sample.test.y.shape:
        raise StudyError(
            f"A method must return one effect for each of the {len(sample.test.y)} held-out rows; "
            f"this one returned shape {np.shape(outputs.get('effect', ()))}."
        )
    return outputs


def fit_samples(method: dict[str, Any], samples: list[Sample]) -> dict[str, np.ndarray]:
    """Stack the method's outputs over samples. A fit that raised is NaN, with its reason."""
    module, name = method["function"].split(":")
    if not module.startswith("gente_study.") and str(working_folder()) not in sys.path:
        sys.path.insert(0, str(working_folder()))
    function = partial(getattr(importlib.import_module(module), name), **method.get("settings", {}))
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)
    batched = method.get("batched", False)
    results = function(samples) if batched else [_attempt(function, one) for one in samples]
    outputs = [_as_outputs(*pair) for pair in zip(results, samples, strict=True)]
    template = next(filter(None, outputs), None)
    if template is None:
        raise StudyError(
            f"{name} failed on every sample, from seed {samples[0].seed}: {results[0]}"
        )
    stacked = {
        key: np.stack([one.get(key, np.full_like(value, np.nan)) for one in outputs])
        for key, value in template.items()
    }
    failures = [repr(result) if isinstance(result, Exception) else "" for result in results]
    truth = np.stack([sample.test.theta for sample in samples])
    return {**stacked, "truth": truth, "failure": np.array(failures)}


def fit_cell(method: dict[str, Any], cell: Cell, replications: range) -> dict[str, np.ndarray]:
    samples = [draw(cell, FIRST_SEED + r) for r in replications]
    return {**fit_samples(method, samples), "replication": np.array(replications)}


def run(name: str, method: dict[str, Any], cell: Cell, span: range, cache: Path, out: Path) -> None:
    os.environ[CACHE_VARIABLE] = str(cache / fingerprint(method["function"]))
    arrays = fit_cell(method, cell, span)
    header = {"method": name, "cell": str(cell), "cpu_seconds": environment.cpu_seconds()}
    write_arrays(out, arrays, {**header, **environment.describe()})
