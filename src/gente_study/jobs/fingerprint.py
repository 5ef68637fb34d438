"""Fingerprints of the code that a function can reach, read from source without importing it.

Snakemake does not notice edits to an imported package. A fit's file name carries this
fingerprint instead, so an edit reruns exactly the fits that it could change. Comments,
docstrings, layout and function annotations do not count.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from gente_study.errors import StudyError
from gente_study.root import SOURCE, working_folder

_OURS = ("gente", "gente_study")


def _locate(module: str) -> Path | None:
    roots = [SOURCE] if module.split(".")[0] in _OURS else [working_folder(), *map(Path, sys.path)]
    stem = module.replace(".", "/")
    files = (root / name for root in roots for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return next((file for file in files if file.is_file()), None)


@cache
def _tree(module: str) -> ast.Module:
    file = _locate(module)
    tree = ast.parse(file.read_text(encoding="utf-8") if file else "")
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            node.body = node.body[1:] or [ast.Pass()]
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        if isinstance(node, ast.arg):
            node.annotation = None
    return tree


@cache
def definitions(module: str) -> dict[str, ast.stmt]:
    """A module's top-level functions, classes and constants, by name."""
    found: dict[str, ast.stmt] = {}
    for node in _tree(module).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for name in ast.walk(node):
                if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                    found[name.id] = node
    return found


@cache
def _imports(module: str) -> dict[str, tuple[str, str]]:
    """Names brought in by `from … import`, from this project or the module's own package."""
    packages = (*_OURS, module.split(".")[0])
    return {
        alias.asname or alias.name: (node.module, alias.name)
        for node in ast.walk(_tree(module))
        if isinstance(node, ast.ImportFrom) and node.module
        if node.module.split(".")[0] in packages
        for alias in node.names
    }


def _references(module: str, node: ast.AST) -> Iterator[tuple[str, str]]:
    for child in ast.walk(node):
        if isinstance(child, ast.Name):
            yield module, child.id
        elif isinstance(child, ast.Attribute) and isinstance(child.value, ast.Name):
            origin = _imports(module).get(child.value.id)
            if origin:
                yield ".".join(origin), child.attr


@cache
def _code_and_references(module: str, name: str) -> tuple[str, set[tuple[str, str]]]:
    """Kept, since most jobs reach the same few hundred definitions."""
    node = definitions(module)[name]
    return ast.unparse(node), set(_references(module, node))


@cache
def _reachable(function: str) -> list[str]:
    module, name = function.split(":")
    if name not in definitions(module):
        raise StudyError(f"There is no {name} in {module}, so its code cannot be followed.")
    seen, waiting, code = set(), [(module, name)], set()
    while waiting:
        module, name = place = waiting.pop()
        if place in seen:
            continue
        seen.add(place)
        if name in definitions(module):
            text, references = _code_and_references(module, name)
            code.add(text)
            waiting.extend(references)
        elif origin := _imports(module).get(name):
            waiting.append(origin)
    return sorted(code)


def _name(function: str | Callable[..., Any]) -> str:
    return function if isinstance(function, str) else f"{function.__module__}:{function.__name__}"


def fingerprint(*functions: str | Callable[..., Any], settings: Any = None) -> str:
    """Ten hex digits for these functions and their settings.

    A function whose import is slow can be given by name, as `module:function`.
    """
    text = json.dumps([[_reachable(_name(one)) for one in functions], settings], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:10]
