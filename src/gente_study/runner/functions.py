"""Find the function that the config names as `module:function` or `file.R:function`."""

import difflib
import hashlib
import importlib
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from gente_study.errors import StudyError
from gente_study.methods.r_file import r_method
from gente_study.root import working_folder
from gente_study.runner.fingerprint import definitions, fingerprint, locate

_R_SOURCE = re.compile(r"""\bsource\(\s*(?:file\s*=\s*)?["']([^"']+)["']""")


def require(name: str, known: Iterable[str], what: str) -> None:
    known = [one for one in known if not one.startswith("_")]
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Known: {', '.join(known)}."
        raise StudyError(f"Unknown {what} '{name}'. {hint}")


def r_file(function: str) -> Path | None:
    place = function.rpartition(":")[0]
    return working_folder() / place if place.endswith((".R", ".r")) else None


def full_name(function: str, kind: str, owner: str) -> str:
    """The checked name of a design's or a method's function (`kind`), with its whole module."""
    module, _, name = function.rpartition(":")
    if file := r_file(function):
        if not file.is_file():
            raise StudyError(f"The {kind} '{owner}' names an R file, {file}, that does not exist.")
        return function
    ours = f"gente_study.{kind}s.{module}"
    if locate(ours) and (name in definitions(ours) or not locate(module, installed=False)):
        module = ours
    if not locate(module):
        raise StudyError(
            f"The {kind} '{owner}' names a module, '{module}', that is neither in "
            f"{working_folder()}, nor among gente's {kind}s, nor installed."
        )
    require(name, definitions(module), f"function in {module}:")
    return f"{module}:{name}"


def _r_code(file: Path, seen: frozenset[Path] = frozenset()) -> bytes:
    """The file's text, with that of the files that it sources."""
    if not file.is_file() or file.resolve() in seen:
        return b""
    code = file.read_bytes()
    sourced = [file.parent / name for name in _R_SOURCE.findall(code.decode(errors="replace"))]
    return code + b"".join(_r_code(other, seen | {file.resolve()}) for other in sourced)


def code_of(function: str) -> str:
    """A fingerprint of the function's code, in either language."""
    if file := r_file(function):
        return fingerprint(r_method, settings=[function, hashlib.sha256(_r_code(file)).hexdigest()])
    return fingerprint(function)


def load(function: str, settings: dict[str, Any]) -> Callable[..., Any]:
    module, _, name = function.rpartition(":")
    if file := r_file(function):
        return partial(r_method, file, name, **settings)
    if not module.startswith("gente_study.") and str(working_folder()) not in sys.path:
        sys.path.insert(0, str(working_folder()))
    return partial(getattr(importlib.import_module(module), name), **settings)
