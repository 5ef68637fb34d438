"""Samples on disk: one Parquet file for a run of replications of a cell.

A row is a unit. An array with several columns, such as `x`, becomes `x1`, `x2` and so on. What
belongs to a whole sample is JSON in the file's metadata.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gente._base.files import write_atomically
from gente_study.designs.contract import draw, require_repeatable
from gente_study.designs.download import why_missing
from gente_study.designs.sample import KEYWORDS, Sample, Units
from gente_study.errors import StudyError, damaged, refuse_newer
from gente_study.runner.cells import Source
from gente_study.runner.functions import load

FORMAT_VERSION = 1


def _names(name: str, shape: Iterable[int]) -> list[str]:
    separator = "" if name == "x" else "_"
    indices = ("_".join(str(i + 1) for i in index) for index in np.ndindex(*shape))
    return [f"{name}{separator}{index}" if index else name for index in indices]


def _columns(replication: int, sample: Sample) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The sample's rows, training rows first, and the shape of each array's row."""
    train, test = ({**rows.observed, **rows.truth} for rows in (sample.train, sample.test))
    held_out = np.repeat([False, True], [len(sample.train.y), len(sample.test.y)])
    columns = {"replication": np.full(len(held_out), replication), "held_out": held_out}
    for name, values in train.items():
        flat = np.concatenate([values, test[name]]).reshape(len(held_out), -1)
        for label, column in zip(_names(name, values.shape[1:]), flat.T, strict=True):
            if columns.setdefault(label, column) is not column:
                raise StudyError(f"A design returned `{name}`, but the column {label} is taken.")
    return columns, {name: values.shape[1:] for name, values in train.items()}


def write(path: Path, samples: Mapping[int, Sample]) -> None:
    tables, described = [], {}
    for replication, sample in samples.items():
        columns, shapes = _columns(replication, sample)
        tables.append(pa.table(columns))
        whole = {"seed": sample.seed, "question": sample.question, "truth": sample.truth}
        integers = [name for name, values in sample.train.observed.items() if values.dtype == int]
        described[replication] = whole | {"shapes": shapes, "integers": integers}
    header = {"format_version": FORMAT_VERSION, "samples": described}
    table = pa.concat_tables(tables or [pa.table({})], promote_options="permissive")
    metadata = {"gente": json.dumps(header, default=lambda array: array.tolist())}
    buffer = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata(metadata), buffer, use_dictionary=["replication", "d"]
    )
    write_atomically(path, buffer.getvalue().to_pybytes())


def drawn(source: Source, replications: Iterable[int], status: Path | None) -> dict[int, Sample]:
    """A cell's samples. There are none if `status` says that its outside data is missing."""
    if status and why_missing(status):
        return {}
    design = load(source.function, source.settings | ({"folder": status.parent} if status else {}))
    seeds = {replication: source.first_seed + replication for replication in replications}
    require_repeatable(source.design, design, source.n, min(seeds.values()))
    return {r: draw(source.design, design, source.n, seed) for r, seed in seeds.items()}


def _sample(columns: dict[str, np.ndarray], rows: np.ndarray, described: dict[str, Any]) -> Sample:
    arrays = {}
    for name, shape in described["shapes"].items():
        flat = np.column_stack([columns[one][rows] for one in _names(name, shape)])
        # A column is stored as real numbers if another sample lacks it, or has real numbers in it.
        kind = int if name in described.get("integers", ()) else flat.dtype
        arrays[name] = flat.reshape(-1, *shape).astype(kind, copy=False)
    observed = {name: arrays.pop(name) for name in ("x", "d", "y", *KEYWORDS) if name in arrays}
    units, held_out = Units(truth=arrays, **observed), columns["held_out"][rows]
    whole = (described[key] for key in ("seed", "question", "truth"))
    return Sample(units.take(~held_out), units.take(held_out), *whole)


def read(files: Iterable[str | Path]) -> dict[int, Sample]:
    """The samples of one cell by replication, with their truth."""
    samples = {}
    for file in files:
        try:
            table = pq.ParquetFile(file).read(use_threads=False)
            header = json.loads(table.schema.metadata[b"gente"])
        except (pa.ArrowException, KeyError, TypeError) as error:
            raise damaged(file) from error
        refuse_newer(file, header["format_version"], FORMAT_VERSION)
        columns = {name: table[name].to_numpy() for name in table.column_names}
        for replication, described in header["samples"].items():
            rows = np.flatnonzero(columns["replication"] == int(replication))
            samples[int(replication)] = _sample(columns, rows, described)
    return samples
