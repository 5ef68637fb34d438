"""A job's result on disk."""

from pathlib import Path
from typing import Any

import numpy as np

from gente._base.archive import DamagedArchive, read_archive, write_archive
from gente_study.errors import StudyError

FORMAT_VERSION = 1


def write_arrays(path: Path, arrays: dict[str, Any], header: dict[str, Any]) -> None:
    write_archive(path, arrays, header | {"format_version": FORMAT_VERSION})


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with path.open("rb") as file:
            arrays, header = read_archive(file)
    except DamagedArchive as error:
        raise StudyError(
            f"{path} is truncated or damaged. Delete it and run the same command again: "
            "only that job is recomputed."
        ) from error
    if header["format_version"] > FORMAT_VERSION:
        raise StudyError(f"{path} was written by a newer gente. Upgrade gente to read it.")
    return arrays, header
