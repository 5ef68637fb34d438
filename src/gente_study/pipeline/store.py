"""A job's result on disk: named arrays and a JSON header in one checksummed `.npz` file."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gente._files import write_atomically
from gente_study.errors import StudyError

FORMAT_VERSION = 1


def write_arrays(path: Path, arrays: dict[str, Any], header: dict[str, Any]) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, header=json.dumps({**header, "format_version": FORMAT_VERSION}), **arrays)
    write_atomically(path, buffer.getvalue())


def read_arrays(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays.pop("header")))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise StudyError(
            f"{path} is truncated or damaged. Delete it and run the same command again: "
            "only that job is recomputed."
        ) from error
    if header["format_version"] > FORMAT_VERSION:
        raise StudyError(f"{path} was written by a newer gente. Upgrade gente to read it.")
    return arrays, header
