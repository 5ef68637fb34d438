"""Find the function that the config names as `module:function` or `file.R:function`."""

import difflib
import importlib
import symtable
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from gente_study.errors import StudyError
from gente_study.methods.r_file import r_method
from gente_study.root import OUR_PACKAGES, SOURCE, working_folder

_NAME_IS_TAKEN = "has the name of a module that gente uses. Rename the file."


def require(name: str, known: Iterable[str], what: str) -> None:
    known = [one for one in known if not one.startswith("_")]
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Known: {', '.join(known)}."
        raise StudyError(f"Unknown {what} '{name}'. {hint}")


def r_file(function: str) -> Path | None:
    place = function.rpartition(":")[0]
    return working_folder() / place if place.endswith((".R", ".r")) else None


def _source(module: str, *folders: str | Path) -> Path | None:
    stem = module.replace(".", "/")
    files = (Path(root, name) for root in folders for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return next((file for file in files if file.is_file()), None)


def _names(file: Path) -> list[str]:
    """A module's top-level names, read without importing it, which can take seconds."""
    try:
        table = symtable.symtable(file.read_bytes(), str(file), "exec")  # type: ignore[arg-type]
    except SyntaxError as error:
        raise StudyError(f"{file}, line {error.lineno}: {error.msg}.") from None
    return [one.get_name() for one in table.get_symbols() if one.is_local()]


def _offers(file: Path | None, name: str) -> bool:
    return file is not None and (name in _names(file) or b"import *" in file.read_bytes())


def our_names(module: str) -> list[str]:
    return _names(SOURCE / f"{module.replace('.', '/')}.py")


def full_name(function: str, kind: str, owner: str) -> str:
    """The checked name of a design's or a method's function (`kind`), with its whole module.

    The user's folder is searched first, then gente's own designs or methods, then Python's path.
    """
    module, _, name = function.rpartition(":")
    if file := r_file(function):
        if not file.is_file():
            raise StudyError(f"The {kind} '{owner}' names an R file, {file}, that does not exist.")
        return function
    top, ours = module.partition(".")[0], f"gente_study.{kind}s.{module}"
    own = _source(module, working_folder())
    if _offers(own, name):
        if top in {*sys.stdlib_module_names, *OUR_PACKAGES}:
            raise StudyError(f"{own} {_NAME_IS_TAKEN}")
        return function
    if file := _source(ours, SOURCE):
        module = ours
    elif not (file := own or _source(module, SOURCE, *sys.path)):
        raise StudyError(
            f"The {kind} '{owner}' names a module, '{module}', that is neither in "
            f"{working_folder()}, nor among gente's {kind}s, nor installed."
        )
    if not _offers(file, name):
        require(name, _names(file), f"function in {module}:")
    return f"{module}:{name}"


def load(function: str, settings: dict[str, Any]) -> Callable[..., Any]:
    module, _, name = function.rpartition(":")
    if file := r_file(function):
        return partial(r_method, file, name, **settings)
    if not module.startswith("gente_study.") and str(working_folder()) not in sys.path:
        sys.path.insert(0, str(working_folder()))
    loaded, own = importlib.import_module(module), _source(module, working_folder())
    if own and not own.samefile(str(loaded.__file__)):
        raise StudyError(f"{own} {_NAME_IS_TAKEN}")
    return partial(getattr(loaded, name), **settings)
