"""Fit a method to samples, or do one task of the stellar analysis."""

from pathlib import Path
from typing import Any

from gente_study.runner import environment, functions, job, plan, samples
from gente_study.runner.cells import Config
from gente_study.runner.store import write_arrays


def fit(out: Path, *files: Path, method: Config, digests: str) -> None:
    """`digests` stands for the files that the method declares, so that an edit reruns this job."""
    wanted = {r: one for r, one in samples.read(files).items() if r in plan.span_of(out)}
    job.run(out.parents[1].name, method, out.parent.name, wanted, out)


def task(out: Path, *catalogue: Path, function: str, settings: dict[str, Any]) -> None:
    source = {"source": str(catalogue[0])} if catalogue else {}
    frame = functions.load(function, settings | source)()
    columns = {name: frame[name].tolist() for name in frame}
    write_arrays(out, columns, {"method": out.parent.name} | environment.describe())
