"""Which files of samples and of fits a config asks for. Each is named `CODE-FIRST-LAST`.

The code stands for the settings, so that results with other settings can lie beside these.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from gente_study.runner import cells
from gente_study.runner.cells import Config, fitted_by
from gente_study.runner.digests import short_code

_SPAN = re.compile(r"\w+-(\d+)-(\d+)\.[\w.]+")


def result_path(config: Config, path: str) -> str:
    """Normalised, since Snakemake takes `./tables` and `tables` for different files."""
    return os.path.normpath(os.path.join(config["results_dir"], path))


def span_of(file: str | Path) -> range:
    """The replications that a file holds."""
    match = _SPAN.fullmatch(Path(file).name)
    return range(int(match[1]), int(match[2]) + 1) if match else range(0)


def _cover(config: Config, stem: str, suffix: str, count: int, cuts: set[int]) -> Iterator[str]:
    """Files that cover the replications. Finished ones keep their span, so only new ones run."""
    stamps = Path(result_path(config, f"stamps/{stem}"))
    present = map(span_of, stamps.parent.glob(f"{stamps.name}-*{suffix}.json"))
    finished = {span.start: span.stop for span in sorted(present, key=len)}
    first = 0
    while first < count:
        stop = finished.get(first) or min(cut for cut in (*cuts, *finished) if cut > first)
        yield result_path(config, f"{stem}-{first}-{stop - 1}{suffix}")
        first = stop


def job_spec(config: Config, method: str) -> Config:
    """What a job needs to know of a method. A new label reruns nothing."""
    entry = config["methods"][fitted_by(config, method)]
    keys = "function", "batched", "oracle", "settings", "inputs"
    return {key: entry[key] for key in keys if key in entry}


def fit_stem(config: Config, method: str, cell: str) -> str:
    code = short_code(job_spec(config, method), cells.source(config, cell))
    return f"fits/{fitted_by(config, method)}/{cell}/{code}"


def sample_stem(config: Config, cell: str) -> str:
    return f"samples/{cell}/{short_code(cells.source(config, cell))}"


def sample_files(config: Config, cell: str, span: range) -> list[str]:
    """The files that hold these replications. All studies and methods share them."""
    wanted = [cells.counts(one)[cell] for one in config["studies"].values() if cell in one["cells"]]
    stem, count = sample_stem(config, cell), max([span.stop, *wanted])
    files = _cover(config, stem, ".parquet", count, {*range(0, count, config["batch"]), count})
    return [file for file in files if set(span_of(file)) & set(span)]


def _cuts(config: Config, method: str, cell: str) -> set[int]:
    """Where jobs end. Every study that has this method and cell shares the same jobs."""
    cuts = set()
    for study in config["studies"].values():
        if cell in study["cells"] and method in (fitted_by(config, m) for m in study["methods"]):
            batch = min(config["batch"], study.get("batch", config["batch"]))
            count = cells.counts(study)[cell]
            cuts |= {*range(0, count, batch), count}
    return cuts


def study_samples(config: Config, name: str) -> list[str]:
    counts = cells.counts(config["studies"][name])
    return [file for cell in counts for file in sample_files(config, cell, range(counts[cell]))]


def study_fits(config: Config, *names: str) -> list[str]:
    files: list[str] = []
    for study in (config["studies"][name] for name in names):
        for method in study["methods"]:
            for cell, count in cells.counts(study).items():
                cuts = _cuts(config, fitted_by(config, method), cell)
                files += _cover(config, fit_stem(config, method, cell), ".npz", count, cuts)
    return list(dict.fromkeys(files))
