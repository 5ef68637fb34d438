"""What this process has used: the modules that it loaded, the files that it read, and packages.

Nothing is inferred from source code. A module counts whole, however it came to be loaded.
"""

import os
import platform
import sys
import sysconfig
from collections import defaultdict
from functools import cache
from importlib import metadata
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from gente_study.r import folder as r_folder
from gente_study.r import session
from gente_study.root import OUR_PACKAGES, ROOT, SOURCE, working_folder
from gente_study.runner.digests import short_code

_SYSTEM = "/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share"
_read: set[str] = set()
_written: set[str] = set()


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and not isinstance(arguments[0], int):
        is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        (_written if is_written else _read).add(os.path.abspath(os.fsdecode(arguments[0])))


def watch() -> None:
    """Note every file that Python opens from now on."""
    sys.addaudithook(_note)


@cache
def packages() -> dict[str, str]:
    """For each installed top-level module: its version, and a code for the files installed."""
    found = defaultdict(set)
    for package in metadata.distributions(path=[str(working_folder()), *sys.path]):
        about, files = package.metadata, defaultdict(list)
        for line in (package.read_text("RECORD") or "").splitlines():
            if ",sha256=" in line:
                files[line.partition("/")[0].partition(".")[0]].append(line)
        for name in {*files, str(about["Name"]).lower().replace("-", "_")}:
            found[name].add(f"{about['Version']} {short_code(files[name])}")
    others = {name: ", ".join(sorted(found[name])) for name in found.keys() - OUR_PACKAGES}
    return others | {"python": platform.python_version()}


def loaded_packages() -> dict[str, str]:
    return {name: packages()[name] for name in sorted(packages().keys() & {*sys.modules, "python"})}


def _is_installed(file: str) -> bool:
    """Whether a version stands for the file: Python's own, or that of one of `packages`."""
    _, is_in_site, inside = file.partition("-packages/")
    if is_in_site:
        return inside.partition("/")[0].partition(".")[0] in packages() or "-info/" in inside
    return file.startswith(sysconfig.get_path("stdlib"))


def code_files() -> set[Path]:
    """The modules that no package's version stands for, such as gente's and the user's."""
    files = {getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]}
    files |= {source_from_cache(f) for f in _read if "__pycache__" in f and f.endswith(".pyc")}
    own = [file for file in files - _written if isinstance(file, str) and os.path.isabs(file)]
    return {Path(file).resolve() for file in own if not _is_installed(file)}


def data_files(results: Path) -> set[Path]:
    """The files that were read and not written, apart from the system's, caches and results."""
    foreign = [*map(Path, _SYSTEM), results, r_folder.folder().resolve(), Path.home() / ".cache"]
    opened = {*_read, *session.files_read()} - _written
    files = {Path(f).resolve() for f in opened if not (_is_installed(f) or f.endswith(".pyc"))}
    own = {file for file in files if not any(map(file.is_relative_to, foreign))}
    return {file for file in own if not file.is_dir()} | set(session.package_files())


def _roots() -> dict[str, Path]:
    return {
        "R": r_folder.folder().resolve(),
        **{name: SOURCE / name for name in OUR_PACKAGES},
        "published": ROOT / "data" / "published",
        "here": working_folder().resolve(),
    }


def portable(file: Path) -> str:
    """A name for the file that still holds when its project is moved or copied."""
    for name, root in _roots().items():
        if file.is_relative_to(root):
            return f"{name}/{file.relative_to(root)}"
    return str(file)


def located(name: str) -> Path:
    """The reverse of `portable`."""
    root, _, rest = name.partition("/")
    return _roots()[root] / rest if root else Path(name)
