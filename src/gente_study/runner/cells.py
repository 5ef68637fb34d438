"""Cells. A cell is one design at one size, with one value of each setting; its name says which."""

import hashlib
import re
from itertools import product
from typing import Any, NamedTuple

from gente_study.designs.cell import FIRST_SEED, PAPER_CELL, Cell, split_noise
from gente_study.errors import StudyError
from gente_study.runner.functions import our_names, require

Config = dict[str, Any]

PAPER = "paper"
_NAME = re.compile(r"(?P<variant>(?P<design>[^-]+).*)-n(?P<n>\d+)")
_SEEDED = re.compile(r"(.*?)(?:-seed(\d+))?")
_PLAIN = re.compile(r"[\w.-]{0,80}", re.ASCII)


class Source(NamedTuple):
    """What a cell's samples are drawn from."""

    design: str
    function: str
    settings: dict[str, Any]
    n: int
    first_seed: int


def variants(entry: Config, name: str) -> dict[str, dict[str, Any]]:
    """Each combination of a design's or a method's settings, by the suffix of its name.

    A list of values is a sweep.
    """
    settings, found = entry.get("settings", {}), {}
    sweeps = [values if isinstance(values, list) else [values] for values in settings.values()]
    for values in product(*sweeps):
        chosen = dict(zip(settings, values, strict=True))
        suffix = "".join(f"-{key}_{value}" for key, value in chosen.items())
        if not _PLAIN.fullmatch(suffix):
            suffix = "-" + hashlib.sha256(suffix.encode()).hexdigest()[:10]
        found[suffix] = chosen
    if not found:
        raise StudyError(f"'{name}' has a setting whose list of values is empty.")
    return found


def _unseeded(cell: str) -> tuple[str, int]:
    match = _SEEDED.fullmatch(cell)
    assert match
    return match[1], int(match[2] or FIRST_SEED)


def source(config: Config, cell: str) -> Source:
    cell, first_seed = _unseeded(cell)
    if PAPER_CELL.fullmatch(cell):
        settings = Cell.parse(cell)._asdict()
        n = settings.pop("n")
        return Source(PAPER, "gente_study.designs.paper:paper", settings, n, first_seed)
    name = _NAME.fullmatch(cell)
    assert name, cell
    design, entry = name["design"], config["designs"][name["design"]]
    settings = variants(entry, design)[name["variant"].removeprefix(design)]
    return Source(design, entry["function"], settings, int(name["n"]), first_seed)


def _of_the_paper(config: Config, block: Config) -> list[str]:
    axes = config["grid"] | block
    for kind in ("effect", "assignment", "noise"):
        known = our_names(f"gente_study.designs.{kind}s")
        for name in axes[kind]:
            require(split_noise(name)[0] if kind == "noise" else name, known, kind)
    return [str(Cell(*values)) for values in product(*(axes[axis] for axis in Cell._fields))]


def _of_a_design(config: Config, study: Config, design: str) -> list[str]:
    require(design, config["designs"], "design")
    entry = config["designs"][design]
    sizes = study.get("n") or entry.get("n") or config["grid"]["n"]
    return [f"{design}{suffix}-n{n}" for suffix in variants(entry, design) for n in sizes]


def _seeded(config: Config, study: Config, cell: str) -> str:
    if "first_seed" not in study:
        return cell
    entry = config["designs"].get(source(config, cell).design, {})
    seed = study["first_seed"] + entry.get("seed_offset", 0)
    return _unseeded(cell)[0] + ("" if seed == FIRST_SEED else f"-seed{seed}")


def _replications(config: Config, study: Config) -> int:
    usual = config["replications"]
    scaled = max(min(2, usual), round(usual * study.get("times", 1)))
    return int(study.get("replications") or scaled)


def counted(config: Config, name: str, within: tuple[str, ...] = ()) -> dict[str, int]:
    """A study's cells, each with its number of replications."""
    require(name, config["studies"], "study")
    if name in within:
        raise StudyError(f"The study '{name}' takes its cells from itself, through cells_of.")
    study, cells = config["studies"][name], list[str]()
    if "n" in study and "cells_of" in study and not {"cells", "designs"} & study.keys():
        raise StudyError(f"The study '{name}' takes whole cells through cells_of, so it has no n.")
    for other in study.get("cells_of", []):
        cells += counted(config, other, (*within, name))
    for block in study.get("cells", [] if {"cells_of", "designs"} & study.keys() else [{}]):
        cells += _of_the_paper(config, {"n": study.get("n", config["grid"]["n"])} | block)
    counts, designs = dict.fromkeys(cells, _replications(config, study)), study.get("designs", [])
    for design in designs:
        count = designs[design] if isinstance(designs, dict) else _replications(config, study)
        counts |= dict.fromkeys(_of_a_design(config, study, design), count)
    return {_seeded(config, study, cell): count for cell, count in counts.items() if count}


def counts(study: Config) -> dict[str, int]:
    """The same for a study of the resolved config."""
    fewer = study.get("fewer_replications", {})
    return {cell: fewer.get(cell, study["replications"]) for cell in study["cells"]}


def fitted_by(config: Config, method: str) -> str:
    """The method whose jobs give this one's results: `gente_mc` is read off `gente`'s fit."""
    return config["methods"][method].get("fit", method)


def available(config: Config, method: str) -> str | None:
    """The method itself, or its stand-in if that is asked for, or nothing if it cannot be run."""
    entry, used = config["methods"][method], config["grf"]["used"]
    if entry.get("requires") in config.get("missing", ()):
        return None
    if used == "r" or "stand_in" not in entry:
        return method
    return entry["stand_in"] if used == "econml" else None
