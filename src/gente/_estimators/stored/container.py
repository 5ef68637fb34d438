"""A model's document, a tree of JSON values and arrays, to and from the bytes of its file."""

from typing import IO, Any

import numpy as np

from gente import __version__
from gente._base.archive import DamagedArchive, archive_bytes, read_archive
from gente._base.errors import InputError
from gente._estimators.stored import earlier

FORMAT = "gente model"
FORMAT_VERSION = 3

Document = dict[str, Any]


def _without_arrays(value: Any, place: str, arrays: dict[str, np.ndarray]) -> Any:
    """Each array moves to `arrays`, under its place in the tree, and leaves a reference."""
    if isinstance(value, np.ndarray):
        arrays[place] = value
        return {"array": place}
    if isinstance(value, dict):
        return {key: _without_arrays(v, f"{place}/{key}", arrays) for key, v in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(v, f"{place}/{i}", arrays) for i, v in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _with_arrays(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, dict):
        if list(value) == ["array"]:
            return arrays[value["array"]]
        return {key: _with_arrays(item, arrays) for key, item in value.items()}
    return [_with_arrays(item, arrays) for item in value] if isinstance(value, list) else value


def _read_3(header: Document, arrays: dict[str, np.ndarray]) -> Document:
    return _with_arrays(header["model"], arrays)


_READERS = {1: earlier.read_1, 2: earlier.read_2, 3: _read_3}


def to_bytes(document: Document) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "model": _without_arrays(document, "model", arrays),
    }
    return archive_bytes(arrays, header)


def read_document(file: IO[bytes], name: str) -> Document:
    """The document in today's schema, whichever version the file has."""
    arrays, header = read_archive(file)
    version = header.get("format_version")
    if header.get("format") != FORMAT or not isinstance(version, int):
        raise DamagedArchive
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer gente, in format {version}; this one reads up to "
            f"format {FORMAT_VERSION}. Upgrade gente."
        )
    return _READERS[version](header, arrays)
