"""What a result was computed with: command, commit, package versions, hardware and time."""

import os
import platform
import subprocess
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from gente_study.r import session
from gente_study.root import OUR_PACKAGES, SOURCE

COMMAND_VARIABLE = "GENTE_COMMAND"  # the workflow sets it for its jobs
_PACKAGES = "gente snakemake torch numpy scipy pandas scikit-learn econml xgboost xgboost-cpu"

_CODE = "src", "config", "workflow", "Snakefile"


def commit() -> str | None:
    """The checkout's commit, marked if the source differs from it; None outside a checkout."""
    root = SOURCE.parent
    if not (root / ".git").exists():
        return None
    try:
        head, changes = (
            subprocess.check_output(["git", "--no-optional-locks", *words], cwd=root, text=True)
            for words in (["rev-parse", "HEAD"], ["status", "--porcelain", "-uno", *_CODE])
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return head.strip() + ("+edits" if changes else "")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | session.versions()


def cpu_seconds() -> float:
    """The CPU time of this process so far, with that of R and of any other child process."""
    own = psutil.Process()
    children = [sum(child.cpu_times()[:4]) for child in own.children(recursive=True)]
    return time.process_time() + sum(own.cpu_times()[2:4]) + sum(children)


def linked_packages(state: Path) -> Path:
    """A folder for PYTHONPATH that holds our two packages, and none of the host's others."""
    folder = state.resolve() / "packages"
    folder.mkdir(parents=True, exist_ok=True)
    for name in OUR_PACKAGES:
        if (folder / name).resolve() != SOURCE / name:
            (folder / name).unlink(missing_ok=True)
            (folder / name).symlink_to(SOURCE / name)
    return folder


def hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def describe() -> dict[str, Any]:
    return {
        "command": os.environ.get(COMMAND_VARIABLE),
        "commit": commit(),
        "versions": versions(),
        "hardware": hardware(),
        "cpu_seconds": cpu_seconds(),
        "span": [psutil.Process().create_time(), time.time()],
    }
