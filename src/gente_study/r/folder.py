"""gente's own R: its folder, the variables that make a process use it, and its versions."""

import json
import os
import platform
import sys
from collections.abc import Sequence
from pathlib import Path

from gente_study.root import ROOT

R_VARIABLE = "GENTE_R"


def folder() -> Path:
    """Inside the virtual environment, so that both go together, or else in the user's cache.

    R's start-up scripts fail under a path with a space in it.
    """
    if chosen := os.environ.get(R_VARIABLE):
        return Path(chosen).absolute()
    is_virtual = sys.prefix != sys.base_prefix
    inside = Path(sys.prefix, "gente-r")
    if is_virtual and " " not in sys.prefix and (inside.exists() or os.access(sys.prefix, os.W_OK)):
        return inside
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gente", "r")


def receipt() -> Path:
    """The file that is written last. Without it, the folder holds no usable R."""
    return folder() / "installed.json"


def variables() -> dict[str, str]:
    """The environment in which rpy2 loads the folder's R, and no package built for another R."""
    own, library = folder(), str(folder() / "lib" / "R" / "library")
    return os.environ | {
        "R_HOME": str(own / "lib" / "R"),
        "R_LIBS": library,
        "R_LIBS_USER": library,
        "PATH": os.pathsep.join([str(own / "bin"), os.environ.get("PATH", os.defpath)]),
        "PYTHONPATH": str(own / "python"),
        "RPY2_CFFI_MODE": "ABI",  # the mode that needs no compiler
    }


CHANNEL = "conda-forge"
# Before 2.4.0, grf's results depend on the number of threads. This rpy2 needs R 4.5.
LEAST_GRF = "2.4.0"
UNLOCKED = "r-base>=4.5", f"r-grf>={LEAST_GRF}"
RPY2 = "rpy2==3.6.9", "rpy2-rinterface==3.6.7", "rpy2-robjects==3.6.6"


def locked() -> list[str]:
    """Every package's name, version and build, on the platforms that have a lock file."""
    file = ROOT / "envs" / f"r-{platform.system()}-{platform.machine()}.lock".lower()
    if not file.exists():
        return list(UNLOCKED)
    return [line for line in file.read_text(encoding="utf-8").splitlines() if line[:1] not in "#"]


def _installed() -> dict[str, list[str]]:
    return json.loads(receipt().read_text(encoding="utf-8")) if receipt().exists() else {}


def wanted(packages: Sequence[str]) -> dict[str, list[str]]:
    """The receipt of an installation that adds these packages. conda-forge lists BART as r-bart."""
    extras = {f"r-{package.lower().removeprefix('r-')}" for package in packages}
    return {
        "locked": [*locked(), *RPY2],
        "extras": sorted({*_installed().get("extras", []), *extras}),
    }


def is_installed(packages: Sequence[str]) -> bool:
    return _installed() == wanted(packages)
