"""Which files of samples and of fits a config asks for. Each is named `CODE-FIRST-LAST`."""

import re
from collections.abc import Iterator
from pathlib import Path

from gente_study.runner import cells
from gente_study.runner.cells import Config
from gente_study.runner.config import result_path
from gente_study.runner.fingerprint import fingerprint
from gente_study.runner.functions import code_of

_SPAN = re.compile(r"\w+-(\d+)-(\d+)\.\w+")


def span_of(file: str | Path) -> range:
    """The replications that a file holds."""
    match = _SPAN.fullmatch(Path(file).name)
    return range(int(match[1]), int(match[2]) + 1) if match else range(0)


def _cover(stem: str, suffix: str, count: int, batch: int) -> Iterator[str]:
    """Files that cover the replications. Finished ones keep their span, so only new ones run."""
    present = map(span_of, Path(stem).parent.glob(f"{Path(stem).name}-*{suffix}"))
    finished = {span.start: span.stop for span in sorted(present, key=len)}
    first = 0
    while first < count:
        later = [start for start in finished if start > first]
        stop = finished.get(first) or min((first // batch + 1) * batch, count, *later)
        yield f"{stem}-{first}-{stop - 1}{suffix}"
        first = stop


def fitted_by(config: Config, method: str) -> str:
    """The method whose jobs give this one's results: `gente_mc` is read off `gente`'s fit."""
    return config["methods"][method].get("fit", method)


def job_spec(config: Config, method: str) -> Config:
    """What a job needs to know of a method. A new label reruns nothing."""
    entry = config["methods"][fitted_by(config, method)]
    return {
        key: entry[key] for key in ("function", "batched", "oracle", "settings") if key in entry
    }


def fit_code(spec: Config, samples_code: str) -> str:
    parts = code_of(spec["function"]), spec.get("settings", {}), spec.get("oracle"), samples_code
    return fingerprint(settings=parts)


def fit_stem(config: Config, folder: str, method: str, cell: str) -> str:
    code = fit_code(job_spec(config, method), cells.source(config, cell).code)
    return result_path(config, f"{folder}/{fitted_by(config, method)}/{cell}/{code}")


def sample_files(config: Config, cell: str, span: range) -> list[str]:
    """The files that hold these replications. All studies and methods share them."""
    wanted = [cells.counts(one)[cell] for one in config["studies"].values() if cell in one["cells"]]
    stem = result_path(config, f"samples/{cell}/{cells.source(config, cell).code}")
    files = _cover(stem, ".parquet", max([span.stop, *wanted]), config["batch"])
    return [file for file in files if set(span_of(file)) & set(span)]


def study_samples(config: Config, name: str) -> list[str]:
    counts = cells.counts(config["studies"][name])
    return [file for cell in counts for file in sample_files(config, cell, range(counts[cell]))]


def study_fits(config: Config, *names: str) -> list[str]:
    files: list[str] = []
    for study in (config["studies"][name] for name in names):
        batch = min(config["batch"], study.get("batch", config["batch"]))
        for method in study["methods"]:
            for cell, count in cells.counts(study).items():
                files += _cover(fit_stem(config, "fits", method, cell), ".npz", count, batch)
    return list(dict.fromkeys(files))
