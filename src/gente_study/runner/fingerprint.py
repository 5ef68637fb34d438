"""Fingerprints of the code that a function can reach, read from source without importing it.

Snakemake does not notice edits to an imported package. A job's file name carries this
fingerprint instead, so an edit reruns exactly the jobs that it could change. Comments,
docstrings, layout, function annotations and the version of Python do not count.
"""

import ast
import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from gente_study.errors import StudyError
from gente_study.root import SOURCE, working_folder

_OURS = ("gente", "gente_study")
_IGNORED_FIELDS = "kind", "returns", "type_comment"
_ON_IMPORT = ""  # the name under which a module's other top-level statements are listed


class _Module(NamedTuple):
    statements: dict[str, list[ast.stmt]]  # by the top-level name that they define
    imports: dict[str, str]  # the full dotted name behind each imported name


def digest(*files: Path) -> str:
    """The sha256 of the files' bytes; empty if one is missing."""
    if not all(file.is_file() for file in files):
        return ""
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@cache
def _locate(module: str, folders: tuple[Path, ...]) -> Path | None:
    stem = module.replace(".", "/")
    files = (root / name for root in folders for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return next((file for file in files if file.is_file()), None)


def locate(module: str, installed: bool = True) -> Path | None:
    """The module's file: ours, in the user's folder or, if `installed`, on Python's path."""
    if module.split(".")[0] in _OURS:
        return _locate(module, (SOURCE,))
    return _locate(module, (working_folder(), *map(Path, sys.path if installed else [])))


def _plain(node: Any) -> Any:
    """A syntax tree as nested lists. The text of `ast.unparse` and `ast.dump` varies by version."""
    if isinstance(node, list):
        return [_plain(one) for one in node]
    if isinstance(node, ast.JoinedStr):  # some versions add empty parts to an f-string
        return [_plain(part) for part in node.values if getattr(part, "value", None) != ""]
    if isinstance(node, ast.arg):
        return node.arg
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
        node.body = node.body[1:]
    fields = [one for one in ast.iter_fields(node) if one[0] not in _IGNORED_FIELDS]
    return [type(node).__name__, {key: _plain(one) for key, one in fields if one not in (None, [])}]


def _defined_by(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_guarded = isinstance(node, ast.If) and any(
        isinstance(one, ast.Name) and one.id in ("__name__", "TYPE_CHECKING")
        for one in ast.walk(node.test)
    )
    if is_text or is_guarded or isinstance(node, ast.Import | ast.ImportFrom):
        return []
    stored = [
        one.id
        for one in ast.walk(node)
        if isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store)
    ]
    is_assignment = isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign)
    return stored if stored and is_assignment else [*stored, _ON_IMPORT]


@cache
def _read(module: str, file: Path | None) -> _Module:
    try:
        tree = ast.parse(file.read_bytes() if file else b"")
    except SyntaxError as error:
        raise StudyError(f"{file}, line {error.lineno}: {error.msg}.") from None
    found = _Module(defaultdict(list), {})
    for statement in tree.body:
        for name in _defined_by(statement):
            found.statements[name].append(statement)
    package = module if file and file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            found.imports.update({a.asname or a.name: f"{origin}.{a.name}" for a in node.names})
        elif isinstance(node, ast.Import):
            for alias in node.names:
                top = alias.name.split(".")[0]
                found.imports[alias.asname or top] = alias.name if alias.asname else top
    return found


def definitions(module: str) -> list[str]:
    """The names of a module's own top-level functions, classes and constants."""
    return [name for name in _read(module, locate(module)).statements if name != _ON_IMPORT]


def _dotted_names(node: ast.AST) -> Iterator[str]:
    """Every name that is used, with its attributes, as in `layers.Pass.backward`."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield ".".join([node.id, *attributes])
    for child in ast.iter_child_nodes(node):
        yield from _dotted_names(child)


@cache
def _code_and_uses(module: str, name: str, root: str) -> tuple[str, list[tuple[str, str]]]:
    """The code behind a dotted name in a module, and the (module, name) pairs that it uses."""
    source, (first, *attributes) = _read(module, locate(module)), name.split(".")
    if first in source.statements:
        nodes = source.statements[first]
        uses = [_ON_IMPORT, *(used for node in nodes for used in _dotted_names(node))]
        return json.dumps(_plain(nodes), sort_keys=True), [(module, used) for used in uses]
    if first not in source.imports:
        return "", []
    parts = [*source.imports[first].split("."), *attributes]
    for length in range(len(parts) - 1, 0, -1):
        if locate(origin := ".".join(parts[:length]), installed=parts[0] == root):
            return "", [(origin, ".".join(parts[length:]))]
    return f"{first} is {source.imports[first]}", []  # a dependency, which is not followed


@cache
def _reachable(function: str) -> str:
    module, name = function.split(":")
    root = module.split(".")[0]
    if not any(_code_and_uses(module, name, root)):
        raise StudyError(f"There is no {name} in {module}, so its code cannot be followed.")
    seen, waiting, code = set(), [(module, name)], set()
    while waiting:
        if (place := waiting.pop()) not in seen:
            seen.add(place)
            text, uses = _code_and_uses(*place, root)
            code.add(text)
            waiting.extend(uses)
    return hashlib.sha256("".join([name, *sorted(code)]).encode()).hexdigest()


def _name(function: str | Callable[..., Any]) -> str:
    return function if isinstance(function, str) else f"{function.__module__}:{function.__name__}"


def fingerprint(*functions: str | Callable[..., Any], settings: Any = None) -> str:
    """Ten hex digits for these functions and their settings.

    A function whose import is slow can be given by name, as `module:function`.
    """
    text = json.dumps([[_reachable(_name(one)) for one in functions], settings], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:10]
