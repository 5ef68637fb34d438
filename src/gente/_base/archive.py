"""Named arrays and a JSON header in one checksummed `.npz` file. Reading it runs no code."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from gente._base.files import write_atomically

UNPACKED_BYTES = 1_000_000_000


class DamagedArchive(Exception):
    pass


class OversizedArchive(DamagedArchive):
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


def read_archive(file: IO[bytes]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with zipfile.ZipFile(file) as archive:
            # zipfile unpacks no more of a member than the size that it declares.
            if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
                raise OversizedArchive(f"it unpacks past the limit of {UNPACKED_BYTES / 1e9:g} GB")
            arrays = {m.filename[:-4]: _read_array(archive, m) for m in archive.infolist()}
        return arrays, dict(json.loads(str(arrays.pop("header"))))
    except OversizedArchive:
        raise
    except Exception as error:  # damage surfaces as almost any kind of exception
        raise DamagedArchive from error


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DamagedArchive  # the other methods cannot be stopped at a size
    with archive.open(member) as packed:
        content = packed.read(member.file_size + 1)  # reading to its end verifies the checksum
    return np.load(io.BytesIO(content), allow_pickle=False)
