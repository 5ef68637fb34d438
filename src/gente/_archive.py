"""Named arrays and a JSON header in one checksummed `.npz` file. Reading it runs no code."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from gente._files import write_atomically


class DamagedArchive(Exception):
    pass


def archive_bytes(arrays: Mapping[str, Any], header: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in {"header": json.dumps(header), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def write_archive(
    path: str | os.PathLike[str], arrays: Mapping[str, Any], header: Mapping[str, Any]
) -> None:
    write_atomically(path, archive_bytes(arrays, header))


def read_archive(path: str | os.PathLike[str]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                # Reading a member whole is what verifies its checksum.
                members = {name[:-4]: io.BytesIO(archive.read(name)) for name in archive.namelist()}
            arrays = {name: np.load(member, allow_pickle=False) for name, member in members.items()}
            return arrays, dict(json.loads(str(arrays.pop("header"))))
        except Exception as error:  # damage surfaces as almost any kind of exception
            raise DamagedArchive from error
