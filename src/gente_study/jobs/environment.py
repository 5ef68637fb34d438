"""What a result was computed with: command, commit, package versions, hardware and time."""

import os
import platform
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

COMMAND_VARIABLE = "GENTE_COMMAND"  # the workflow sets it for its jobs
_PACKAGES = "gente snakemake torch numpy scipy pandas scikit-learn econml xgboost xgboost-cpu rpy2"

_CODE = "src", "config", "workflow", "Snakefile"


def commit() -> str | None:
    """The checkout's commit, marked if the source differs from it; None outside a checkout."""
    root = Path(__file__).resolve().parents[3]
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
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    if r := getattr(sys.modules.get("rpy2.robjects"), "r", None):
        found["R"] = r("as.character(getRversion())")[0]
        found["grf"] = r("as.character(packageVersion('grf'))")[0]
    return found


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
        "span": [psutil.Process().create_time(), time.time()],
    }
