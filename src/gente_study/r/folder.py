"""The folder that holds gente's own R, and the variables that make a process use it."""

import os
import sys
from pathlib import Path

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
