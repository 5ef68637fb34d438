"""Records: one row for each cell, method and replication, in a versioned CSV file."""

import gzip
import io
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gente._base.files import write_atomically
from gente_study.designs.cell import FIRST_SEED, Cell
from gente_study.errors import StudyError
from gente_study.jobs.config import Config
from gente_study.jobs.plan import fitted_by
from gente_study.jobs.store import read_arrays

FORMAT_VERSION = 1
CELL = list(Cell._fields)
KEY = [*CELL, "method", "replication"]

Arrays = dict[str, np.ndarray]


def write_frame(path: Path, frame: pd.DataFrame, digits: int = 9) -> None:
    """The same rows always give the same bytes."""
    versioned = frame.assign(format_version=FORMAT_VERSION)
    text = versioned.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
    write_atomically(path, gzip.compress(text.encode(), mtime=0))


def read_frame(path: Path) -> pd.DataFrame:
    try:
        frame = pd.read_csv(io.BytesIO(gzip.decompress(path.read_bytes())), low_memory=False)
        versions = frame.pop("format_version")
    except (EOFError, gzip.BadGzipFile, zlib.error, KeyError, ValueError) as error:
        raise StudyError(
            f"{path} is truncated or damaged. Delete it and run the same command again, "
            "or restore it from git if it is part of the reference."
        ) from error
    if (versions > FORMAT_VERSION).any():
        raise StudyError(f"{path} was written by a newer gente. Upgrade gente to read it.")
    return frame


def score(cell: Cell, method: str, arrays: Arrays, output: str) -> pd.DataFrame:
    if output not in arrays:
        raise StudyError(
            f"The method '{method}' asks for an output, '{output}', that its fit lacks."
        )
    truth, replication = arrays["truth"], arrays["replication"]
    with np.errstate(over="ignore", invalid="ignore"):
        mse = ((arrays[output] - truth) ** 2).mean(1)
    silent = ~np.isfinite(mse) & (arrays["failure"] == "")
    rows = cell._asdict() | {
        "method": method,
        "replication": replication,
        "mse": np.where(np.isfinite(mse), mse, np.nan),
        "seed": FIRST_SEED + replication,
        "failure": np.where(silent, "non-finite estimate", arrays["failure"]),
    }
    if "lower" in arrays and "upper" in arrays:
        rows["coverage"] = ((arrays["lower"] <= truth) & (truth <= arrays["upper"])).mean(1)
        rows["width"] = (arrays["upper"] - arrays["lower"]).mean(1)
    # Whatever else the method reports once for each replication, such as a p-value.
    extras = {name: value for name, value in arrays.items() if value.ndim == 1 and name not in rows}
    return pd.DataFrame(rows | extras)


def fits(
    config: Config, methods: Sequence[str], files: Sequence[Path]
) -> Iterator[tuple[Cell, str, Arrays, str]]:
    """Each file's cell and arrays, once for every method that reads it, with that one's output."""
    readers = defaultdict(list)
    for method in methods:
        readers[fitted_by(config, method)].append(method)
    for file in files:
        arrays, header = read_arrays(file)
        if header["method"] not in readers:
            raise StudyError(
                f"{file} is not among the fits that config.json asks for, so that file is out of "
                "date. Run the same command with --forcerun resolved_config."
            )
        for method in readers[header["method"]]:
            output = config["methods"][method].get("output", "effect")
            yield Cell.parse(header["cell"]), method, arrays, output


def cell_names(frame: pd.DataFrame) -> list[str]:
    return [str(Cell(*cell)) for cell in frame[CELL].itertuples(index=False)]


def combine(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A cell that several studies share is recorded once."""
    return pd.concat(frames).drop_duplicates(KEY).sort_values(KEY, ignore_index=True)


def failures(records: pd.DataFrame) -> list[str]:
    return [
        f"{row.method} failed in {Cell(*row[CELL])} at seed {row.seed}: {row.failure}"
        for _, row in records[records.mse.isna()].iterrows()
    ]


def collect(config: Config, study: str, files: Sequence[Path]) -> pd.DataFrame:
    plan = config["studies"][study]
    records = combine([score(*fit) for fit in fits(config, plan["methods"], files)])
    records = select(records, plan)
    for line in failures(records):
        print(f"Warning: {line}", file=sys.stderr)
    return records


def select(records: pd.DataFrame, plan: Config) -> pd.DataFrame:
    """Exactly a study's records, in its order, or an error if any is missing or doubled."""
    cells = pd.DataFrame([Cell.parse(cell) for cell in plan["cells"]])
    wanted = cells.merge(pd.DataFrame({"method": plan["methods"]}), how="cross").merge(
        pd.DataFrame({"replication": range(plan["replications"])}), how="cross"
    )
    found = wanted.merge(records, on=KEY, how="left", indicator=True)
    faulty = found[(found.pop("_merge") == "left_only") | found.duplicated(KEY)]
    if len(faulty):
        first = faulty.iloc[0]
        raise StudyError(
            f"{len(faulty)} records are missing or doubled, the first being {first.method} in "
            f"{Cell(*first[CELL])}, replication {first.replication}. No table is made from "
            "partial records: delete the records file and run again."
        )
    return found


def pooled_estimates(config: Config, files: Sequence[Path]) -> pd.DataFrame:
    """Every held-out unit's true and estimated effect, for the distribution figures."""
    plan, frames = config["studies"]["distributions"], []
    for cell, method, arrays, output in fits(config, plan["methods"], files):
        kept = arrays["replication"] < plan["replications"]
        values = {"truth": arrays["truth"][kept].ravel(), "estimate": arrays[output][kept].ravel()}
        frames.append(pd.DataFrame({"effect": cell.effect, "method": method} | values))
    return pd.concat(frames)
