"""Writing files so that a failure leaves the earlier ones whole."""

import os
import stat
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"  # of an analysis


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")


def try_writing(path: Path) -> None:
    """Raise OSError unless a file can be made here. Permission bits alone do not tell."""
    probe = _temporary(path)
    probe.touch(exist_ok=False)
    probe.unlink()


def _stage(temporary: Path, content: bytes, target: Path) -> None:
    """The new file takes the target's owner and permissions before it holds anything."""
    earlier = target.stat() if target.exists() else None
    temporary.touch(0o600 if earlier else 0o666, exist_ok=False)
    with temporary.open("wb") as file:
        if earlier and os.name == "posix":
            for owner in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
                with suppress(OSError):  # only root may give a file away
                    os.chown(temporary, *owner)
            is_same_group = temporary.stat().st_gid == earlier.st_gid
            temporary.chmod(stat.S_IMODE(earlier.st_mode) & (0o777 if is_same_group else 0o707))
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_together(contents: Mapping[Path, bytes | str]) -> None:
    """Write every file under a temporary name, and rename them only once all are on disk.

    A link is followed, so that the file it points to is replaced, and the link stays.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            content = content.encode("utf-8") if isinstance(content, str) else content
            if path.is_dir():
                raise IsADirectoryError(21, "it is a folder", str(path))
            if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
                path.write_bytes(content)
                continue
            target = Path(os.path.realpath(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[temporary := _temporary(target)] = target
            _stage(temporary, content, target)
        for temporary, path in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        for temporary in staged:
            temporary.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    write_together({Path(path): content})
