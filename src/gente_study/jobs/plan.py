"""Which fitting jobs a config asks for, and the files that they write."""

import re
from pathlib import Path
from typing import Any

from gente_study.designs.cell import Cell, split_noise
from gente_study.jobs.config import result_path
from gente_study.jobs.fingerprint import fingerprint

_SPAN = re.compile(r"\w+-(\d+)-(\d+)\.npz")


def design_functions(cell: Cell) -> list[str]:
    return [
        f"gente_study.designs.effects:{cell.effect}",
        f"gente_study.designs.assignments:{cell.assignment}",
        f"gente_study.designs.noises:{split_noise(cell.noise)[0]}",
    ]


def fit_fingerprint(method: dict[str, Any], cell: Cell) -> str:
    functions = [method["function"], "gente_study.designs.sample:draw", *design_functions(cell)]
    return fingerprint(*functions, settings=method.get("settings", {}))


def fitted_by(config: dict[str, Any], method: str) -> str:
    """The method whose jobs give this one's results: `gente_mc` is read off `gente`'s fit."""
    return config["methods"][method].get("fit", method)


def job_spec(config: dict[str, Any], method: str) -> dict[str, Any]:
    """What a job needs to know of a method. A new label reruns nothing."""
    entry = config["methods"][fitted_by(config, method)]
    return {key: entry[key] for key in ("function", "batched", "settings") if key in entry}


def fit_file(config: dict[str, Any], folder: str, method: str, cell: str, span: range) -> str:
    code = fit_fingerprint(job_spec(config, method), Cell.parse(cell))
    name = f"{fitted_by(config, method)}/{cell}/{code}-{span[0]}-{span[-1]}.npz"
    return result_path(config, f"{folder}/{name}")


def cell_files(config: dict[str, Any], method: str, cell: str, replications: int) -> list[str]:
    """Files that cover the replications. Finished ones keep their span, so only new ones run."""
    folder, batch = "fits", config["batch"]
    example = Path(fit_file(config, folder, method, cell, range(1)))
    finished: dict[int, int] = {}
    for file in example.parent.glob(example.name.split("-")[0] + "-*.npz"):
        if match := _SPAN.fullmatch(file.name):
            finished[int(match[1])] = max(int(match[2]) + 1, finished.get(int(match[1]), 0))
    files, first = [], 0
    while first < replications:
        later = [start for start in finished if start > first]
        stop = finished.get(first) or min((first // batch + 1) * batch, replications, *later)
        files.append(fit_file(config, folder, method, cell, range(first, stop)))
        first = stop
    return files


def study_files(config: dict[str, Any], *names: str) -> list[str]:
    files = [
        file
        for study in (config["studies"][name] for name in names)
        for method in study["methods"]
        for cell in study["cells"]
        for file in cell_files(config, method, cell, study["replications"])
    ]
    return list(dict.fromkeys(files))
