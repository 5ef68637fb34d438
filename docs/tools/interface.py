"""Write the API reference from the docstrings, and the command reference from the parser.

python docs/tools/interface.py
"""

import argparse
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import gente
from gente import plots
from gente._commands.main import _parser

DOCS = Path(__file__).resolve().parents[1]
CLASSES = gente.AdaptiveGenTE, gente.Policy, gente.DoseGenTE, gente.ComplierGenTE, gente.GenTE
# Methods that a class has only so that it can say what to call instead.
REFUSED = {
    gente.AdaptiveGenTE: ("predict",),
    gente.DoseGenTE: ("predict", "policy", "score", "average_outcome"),
    gente.ComplierGenTE: ("predict", "policy", "score"),
    gente.GenTE: ("predict", "policy"),
}
WRITTEN_BY = "<!-- docs/tools/interface.py writes this page. Edit {} instead. -->"


def _prose(text: str) -> str:
    """Outside code, the characters that Markdown would take for markup stay text."""
    pieces = re.split(r"(`[^`]*`)", " ".join(text.split()))
    pieces[::2] = [re.sub(r"([*_\[\]])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def _entries(section: str, is_named: bool) -> Iterator[str]:
    """An entry is a line `name : type`, or a type alone, with an indented description."""
    for heading, description in re.findall(r"^(\S.*)\n?((?: .*\n?)*)", section, re.M):
        name, colon, kind = heading.partition(" : ")
        lead = f"`{name}`" if colon or is_named else _prose(name)
        lead += f" ({_prose(kind)})" if kind else ""
        yield f"- {lead}: {_prose(description)}" if description else f"- {lead}"


def _docstring(described: object) -> Iterator[str]:
    opening, *rest = re.split(r"^(\w+)\n-+\n", inspect.getdoc(described) or "", flags=re.M)
    yield from map(_prose, opening.strip().split("\n\n"))
    for title, section in zip(rest[::2], rest[1::2], strict=True):
        yield f"**{title}**"
        if title == "Examples":
            yield f"```pycon\n{section.strip()}\n```"
        else:
            yield "\n".join(_entries(section, is_named=title != "Returns"))


def _signature(name: str, function: Callable[..., Any]) -> str:
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    call = textwrap.fill(f"{name}{inspect.Signature(plain)}", 88, subsequent_indent="    ")
    return f"```text\n{call}\n```"


def _function(heading: str, name: str, function: Callable[..., Any]) -> Iterator[str]:
    yield f"### {_prose(heading)}"
    yield _signature(name, function)
    yield from _docstring(function)


def _members(public: type) -> dict[str, Any]:
    """gente's own public methods and properties: `fit` first, and then in alphabetical order."""

    def is_ours(member: object) -> bool:
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        return getattr(function, "__module__", "").startswith("gente")

    names = [name for name in dir(public) if not name.startswith(("_", "set_"))]
    found = {name: inspect.getattr_static(public, name) for name in sorted(names, key="fit".__ne__)}
    refused = REFUSED.get(public, ())
    return {name: one for name, one in found.items() if is_ours(one) and name not in refused}


def _class(public: type, described: dict[Any, str]) -> Iterator[str]:
    """A member that an earlier class has described gets a link to that description."""
    yield f"## {public.__name__}"
    if public is not gente.Policy:  # only an estimator makes one
        yield _signature(public.__name__, public)
    yield from _docstring(public)
    members = _members(public)
    shared = [f"[`{name}`](#{described[one]})" for name, one in members.items() if one in described]
    if shared:
        yield f"These members are described above: {', '.join(shared)}."
    for name, member in members.items():
        if member in described:
            continue
        heading = f"{public.__name__}.{name}"
        described[member] = heading.replace(".", "").lower()
        if isinstance(member, property | cached_property):
            yield from (f"### {_prose(heading)}", *_docstring(member))
        else:
            yield from _function(heading, name, getattr(public, name))


def api() -> Iterator[str]:
    yield "# API reference"
    yield WRITTEN_BY.format("the docstrings")
    yield (
        "Import these names from `gente`. [Using gente from Python](python.md) says what all "
        "estimators share, and [Estimands](estimands.md) defines what their methods estimate."
    )
    described: dict[Any, str] = {}
    for public in CLASSES:
        yield from _class(public, described)
    yield "## Functions"
    for function in gente.load, gente.fit_many:
        yield from _function(function.__name__, function.__name__, function)
    yield "## Plots"
    for name in plots.__all__:
        yield from _function(f"plots.{name}", f"plots.{name}", getattr(plots, name))
    yield "## Errors and warnings"
    for kind in gente.InputError, gente.DataWarning:
        yield from (f"### {kind.__name__}", *_docstring(kind))


def _argument(action: argparse.Action) -> str:
    name = action.option_strings[0] if action.option_strings else action.dest.upper()
    if action.option_strings and action.nargs != 0:
        name += f" {action.metavar or action.dest.upper()}"
    text = (action.help or "").replace("%%", "%")
    text = f"{text[0].upper()}{text[1:]}."
    if action.choices:
        text += f" One of {', '.join(f'`{choice}`' for choice in action.choices)}."
    if action.required and action.option_strings:
        text += " Required."
    return f"| `{name}` | {_prose(text)} |"


def _command(parser: argparse.ArgumentParser) -> Iterator[str]:
    positional, optional, *titled = parser._action_groups  # noqa: SLF001
    yield f"## {parser.prog}"
    yield _prose(parser.description or "")
    for title, groups in [("argument", [positional, optional]), *((g.title, [g]) for g in titled)]:
        actions = [action for group in groups for action in group._group_actions]  # noqa: SLF001
        rows = [_argument(action) for action in actions if action.dest != "help"]
        yield "\n".join([f"| {str(title).capitalize()} | Meaning |", "| :-- | :-- |", *rows])


def commands() -> Iterator[str]:
    yield "# Command reference"
    yield WRITTEN_BY.format("src/gente/_commands/main.py")
    yield (
        "`gente COMMAND --help` prints the same text, and `gente --version` prints the version. "
        "Bad input ends a command with one message, and with the exit status 2."
    )
    for action in _parser()._actions:  # noqa: SLF001
        if isinstance(action.choices, dict):
            for parser in action.choices.values():
                yield from _command(parser)


def pages() -> dict[Path, str]:
    return {DOCS / f"{page.__name__}.md": "\n\n".join(page()) + "\n" for page in (api, commands)}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
