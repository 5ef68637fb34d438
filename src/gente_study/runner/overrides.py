"""The user's config files and `--config` values, read as YAML 1.2.

Snakemake reads YAML 1.1, in which `1e-3` is text and a repeated key wins silently. It also leaves
everything inside a list or a mapping of `--config` as text.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

from gente_study.errors import StudyError

_REPEATABLE = {"--config": "--config", "-C": "--config"} | dict.fromkeys(
    ("--configfile", "--configfiles"), "--configfile"
)


def read_yaml(source: Path | str, name: object = None) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(source)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        cause = str(getattr(error, "problem", error)).partition(" with value")[0]
        raise StudyError(f"{name or source}{line}: {cause}.") from None


def merged(base: Any, override: Any) -> Any:
    """Mappings merge, and anything else replaces."""
    if not (isinstance(base, dict) and isinstance(override, dict)):
        return override
    return base | {key: merged(base.get(key), value) for key, value in override.items()}


def read_overrides(files: Sequence[Path], arguments: Sequence[str]) -> dict[str, Any]:
    """`arguments` are the words `key=value` of `--config`."""
    config: dict[str, Any] = {}
    for file in files:
        config = merged(config, read_yaml(file))
    for argument in arguments:
        key, _, text = argument.partition("=")
        if key.endswith("_dir") and text not in ("", "null"):
            value = text.strip("'\"")  # a folder's name may look like anything
        else:
            value = read_yaml(text, f"--config {key}")
        config = merged(config, {key: value})
    return config


def refuse_repeated_flags(command_line: Sequence[str]) -> None:
    flags = [_REPEATABLE.get(word.partition("=")[0]) for word in command_line]
    for flag in ("--config", "--configfile"):
        if flags.count(flag) > 1:
            raise StudyError(
                f"{flag} is given twice, and Snakemake would drop the first. Put all of the "
                f"values after one {flag}."
            )
