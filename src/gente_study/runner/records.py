"""Records: one row for each cell, method and replication, in a versioned CSV file."""

import gzip
import io
import zlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gente._base.files import write_atomically
from gente_study.designs.cell import PAPER_CELL, Cell
from gente_study.errors import StudyError, damaged, refuse_newer
from gente_study.runner import cells
from gente_study.runner.cells import Config

FORMAT_VERSION = 1
CELL = list(Cell._fields)
KEY = ["cell", "method", "replication"]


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
        raise damaged(path, ", or restore it from git if it is part of the reference") from error
    refuse_newer(path, versions.max(), FORMAT_VERSION)
    return frame.copy()  # that joins the columns in memory, so pandas does not warn of a wide table


def cell_names(frame: pd.DataFrame) -> list[str]:
    """The names of cells of the paper's design, from their five columns."""
    return [str(Cell(*cell)) for cell in frame[CELL].itertuples(index=False)]


def read_records(path: Path) -> pd.DataFrame:
    """The records of releases 0.1 and 0.2 lack the column `cell`."""
    frame = read_frame(path)
    return frame if "cell" in frame else frame.assign(cell=cell_names(frame))


def of_the_papers_design(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """What `records.csv.gz` holds. A cell that several studies share is recorded once."""
    own = [frame[frame.cell.astype(str).str.fullmatch(PAPER_CELL.pattern)] for frame in frames]
    merged = pd.concat(own).dropna(axis=1, how="all").drop_duplicates(KEY)
    first = [*CELL, "method", "replication", "mse", "seed", "failure"]
    merged = merged.reindex(columns=[*first, *merged.columns.difference(first, sort=False)])
    return merged.astype({"p": int}).sort_values(first[:7], ignore_index=True)


def failures(records: pd.DataFrame) -> list[str]:
    return [
        f"{row.method} failed in {row.cell} at seed {row.seed}: {row.failure}"
        for row in records[records.failure.notna()].itertuples()
    ]


def select(records: pd.DataFrame, config: Config, study: str) -> pd.DataFrame:
    """Exactly a study's records, in its order, or an error if any is missing or doubled.

    A design has none if it needs outside data that could not be had.
    """
    records = records.astype({"cell": str, "method": str, "replication": int})  # even if empty
    records = records.copy()  # `astype` has split the columns that `read_frame` joined
    plan, present = config["studies"][study], set(records.cell)
    keys = [
        (cell, method, replication)
        for cell, count in cells.counts(plan).items()
        if cell in present or cells.source(config, cell).design not in config["outside_data"]
        for method in plan["methods"]
        for replication in range(count)
    ]
    found = pd.DataFrame(keys, columns=KEY).astype(records.dtypes[KEY])
    found = found.merge(records, on=KEY, how="left", indicator=True)
    faulty = found[(found.pop("_merge") == "left_only") | found.duplicated(KEY)]
    if len(faulty):
        first = faulty.iloc[0]
        raise StudyError(
            f"{len(faulty)} records are missing or doubled, the first being {first.method} in "
            f"{first.cell}, replication {first.replication}. No table is made from partial "
            "records: delete the records file and run again."
        )
    return found[records.columns]
