"""Writing files so that a failure leaves the earlier ones whole."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")


def try_writing(path: Path) -> None:
    """Raise OSError unless a file can be made here. Permission bits alone do not tell."""
    probe = _temporary(path)
    probe.touch(exist_ok=False)
    probe.unlink()


def write_together(contents: Mapping[Path, bytes | str]) -> None:
    """Write every file under a temporary name, and rename them only once all are on disk."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(21, "it is a folder", str(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = _temporary(path)
            with staged[path].open("wb") as file:
                file.write(content.encode("utf-8") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    write_together({Path(path): content})
