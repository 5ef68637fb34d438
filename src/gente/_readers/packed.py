"""Compressed files: gz, bz2, xz, and a zip of one file."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gente._base import limits
from gente._base.errors import InputError
from gente._readers.names import listed

_STREAMS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def _only_member(archive: zipfile.ZipFile, path: Path) -> str | None:
    """None for a workbook, which is a zip too."""
    if "[Content_Types].xml" in archive.namelist():
        limits.check_bytes(sum(one.file_size for one in archive.infolist()), f"{path}, unpacked,")
        return None
    if "mimetype" in archive.namelist():
        raise InputError(f"{path} is an OpenDocument file. Save it as .xlsx or CSV.")
    clutter = re.compile(r"/$|^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db)$")
    names = [name for name in archive.namelist() if not clutter.search(name)]
    if len(names) != 1:
        raise InputError(
            f"{path} holds {len(names)} files ({listed(names)}). Unpack it, and name the data's."
        )
    return names[0]


def _open(path: Path, stack: ExitStack) -> tuple[Any, str] | None:
    """The unpacked stream and its file's name; None if the file is not compressed."""
    start = first_bytes(path)
    for magic, opener in _STREAMS.items():
        if re.match(magic, start):
            return stack.enter_context(opener(path)), path.stem
    if start.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(path))
        if name := _only_member(archive, path):
            return stack.enter_context(archive.open(name)), name
    return None


def _scratch_file(stack: ExitStack) -> Path:
    """On Linux the file has no name in any folder, so it goes even if the process is killed."""
    if (open_files := Path("/proc/self/fd")).is_dir():
        return open_files / str(stack.enter_context(tempfile.TemporaryFile()).fileno())
    return Path(stack.enter_context(tempfile.TemporaryDirectory()), "data")


def _unpack(path: Path, stack: ExitStack) -> tuple[Path, str]:
    if not (opened := _open(path, stack)):
        return path, path.suffix
    stream, name = opened
    target = _scratch_file(stack)
    with target.open("wb") as file:
        while block := stream.read(1 << 20):
            file.write(block)
            limits.check_bytes(file.tell(), f"{path}, unpacked,")
    with ExitStack() as inner:
        if _open(target, inner):
            raise InputError(f"{path} is compressed twice. Unpack it once.")
    return target, Path(name).suffix


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, str]]:
    """The file itself, or a temporary copy of what it packs; and the suffix of its name."""
    with ExitStack() as stack:
        try:
            plain = _unpack(path, stack)
        except PermissionError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} cannot be read as a compressed file: {error}.") from error
        yield plain
