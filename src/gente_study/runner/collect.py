"""Pair each stored fit with its sample, and score it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gente_study import scoring
from gente_study.designs.sample import Sample
from gente_study.errors import StudyError
from gente_study.runner import cells, samples
from gente_study.runner.cells import Config, fitted_by
from gente_study.runner.records import KEY
from gente_study.runner.store import Fit, read_fits


class Answered(NamedTuple):
    cell: str
    method: str
    replication: int
    fit: Fit
    sample: Sample
    seconds: float  # the CPU time of the fit, as its share of its job's


def _as_method(fit: Fit, method: str, output: str) -> Fit:
    """A method may take its estimate of the CATE from another of a fit's answers."""
    if fit.failure or output == "effect":
        return fit
    if output not in fit.answers:
        raise StudyError(
            f"The method '{method}' asks for an output, '{output}', that its fit lacks."
        )
    return Fit(fit.answers | {"effect": fit.answers[output]})


def answered(config: Config, methods: Sequence[str], files: Iterable[Path]) -> Iterator[Answered]:
    """`files` hold the fits and their samples. Each is in a folder that is named after its cell."""
    by_cell = defaultdict(list)
    for file in files:
        by_cell[file.parent.name].append(file)
    for cell, own in by_cell.items():
        drawn = samples.read(file for file in own if file.suffix == ".parquet")
        for file in (file for file in own if file.suffix == ".npz"):
            fits, header = read_fits(file)
            readers = [one for one in methods if fitted_by(config, one) == header["method"]]
            for method, r in product(readers, sorted(fits.keys() & drawn.keys())):
                fit = _as_method(fits[r], method, config["methods"][method].get("output", "effect"))
                seconds = header["fitting_seconds"] / len(fits)
                yield Answered(cell, method, r, fit, drawn[r], seconds)


def _record(config: Config, one: Answered) -> dict[str, Any]:
    source = cells.source(config, one.cell)
    try:
        scores = {} if one.fit.failure else scoring.score(one.fit.answers, one.sample)
    except StudyError as error:
        raise StudyError(f"The method '{one.method}' cannot be scored: {error}") from None
    record = {"cell": one.cell, "design": source.design, "n": source.n}
    record |= source.settings if source.design == cells.PAPER else {}
    record |= {"method": one.method, "replication": one.replication}
    record |= {"seed": source.first_seed + one.replication, "seconds": one.seconds}
    record["failure"] = scores.pop("failure", one.fit.failure or None)
    return record | {name: value for name, value in scores.items() if name not in record}


def scored(config: Config, methods: Sequence[str], files: Iterable[Path]) -> pd.DataFrame:
    """The records of these fits, with their `seconds`."""
    frame = pd.DataFrame([_record(config, one) for one in answered(config, methods, files)])
    always = [*KEY, "design", "n", "seed", "seconds", "failure", "mse"]
    return frame.reindex(columns=list(dict.fromkeys([*frame, *always]))).drop_duplicates(KEY)
