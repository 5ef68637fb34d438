"""Cells. A cell is one design at one size, with one value of each setting; its name says which."""

import hashlib
import re
from itertools import product
from typing import Any, NamedTuple

from gente_study.designs.cell import FIRST_SEED, PAPER_CELL, Cell, split_noise
from gente_study.errors import StudyError
from gente_study.runner.fingerprint import definitions, fingerprint
from gente_study.runner.functions import code_of, require

Config = dict[str, Any]

PAPER = "paper"
_NAME = re.compile(r"(?P<variant>(?P<design>[^-]+).*)-n(?P<n>\d+)(-seed(?P<seed>\d+))?")
_PLAIN = re.compile(r"[\w.-]{0,80}", re.ASCII)


class Source(NamedTuple):
    """What a cell's samples are drawn from."""

    design: str
    function: str
    settings: dict[str, Any]
    n: int
    first_seed: int

    @property
    def code(self) -> str:
        parts = [code_of(self.function)]
        if self.design == PAPER:
            parts += [code_of(f"gente_study.designs.{part}") for part in _parts(self.settings)]
        common = "gente_study.runner.samples:generate"
        return fingerprint(common, settings=[parts, self.settings, self.first_seed])


def _parts(settings: dict[str, Any]) -> list[str]:
    """The functions that the paper's design calls by name."""
    names = settings | {"noise": split_noise(settings["noise"])[0]}
    return [f"{kind}s:{names[kind]}" for kind in ("effect", "assignment", "noise")]


def _variants(config: Config, design: str) -> dict[str, dict[str, Any]]:
    """Each combination of the design's settings, by name. A list of values is a sweep."""
    settings, found = config["designs"][design].get("settings", {}), {}
    sweeps = [values if isinstance(values, list) else [values] for values in settings.values()]
    for values in product(*sweeps):
        chosen = dict(zip(settings, values, strict=True))
        suffix = "".join(f"-{name}_{value}" for name, value in chosen.items())
        if not _PLAIN.fullmatch(suffix):
            suffix = "-" + hashlib.sha256(suffix.encode()).hexdigest()[:10]
        found[design + suffix] = chosen
    if not found:
        raise StudyError(f"The design '{design}' has a setting whose list of values is empty.")
    return found


def source(config: Config, cell: str) -> Source:
    if PAPER_CELL.fullmatch(cell):
        settings = Cell.parse(cell)._asdict()
        n = settings.pop("n")
        return Source(PAPER, "gente_study.designs.paper:paper", settings, n, FIRST_SEED)
    name = _NAME.fullmatch(cell)
    assert name, cell
    design, first_seed = name["design"], int(name["seed"] or FIRST_SEED)
    settings = _variants(config, design)[name["variant"]]
    function = config["designs"][design]["function"]
    return Source(design, function, settings, int(name["n"]), first_seed)


def _of_the_paper(config: Config, block: Config) -> list[str]:
    axes = config["grid"] | block
    cells = [Cell(*values) for values in product(*(axes[axis] for axis in Cell._fields))]
    for part in {part for cell in cells for part in _parts(cell._asdict())}:
        module, name = part.split(":")
        require(name, definitions(f"gente_study.designs.{module}"), module.removesuffix("s"))
    return list(map(str, cells))


def _of_a_design(config: Config, study: Config, design: str) -> list[str]:
    require(design, config["designs"], "design")
    entry = config["designs"][design]
    sizes = study.get("n") or entry.get("n") or config["grid"]["n"]
    seed = study["first_seed"] + entry.get("seed_offset", 0) if "first_seed" in study else None
    suffix = "" if seed in (None, FIRST_SEED) else f"-seed{seed}"
    return [f"{variant}-n{n}{suffix}" for variant in _variants(config, design) for n in sizes]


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
    for other in study.get("cells_of", []):
        cells += counted(config, other, (*within, name))
    for block in study.get("cells", [] if cells or "designs" in study else [{}]):
        cells += _of_the_paper(config, {"n": study.get("n", config["grid"]["n"])} | block)
    counts, designs = dict.fromkeys(cells, _replications(config, study)), study.get("designs", [])
    for design in designs:
        count = designs[design] if isinstance(designs, dict) else _replications(config, study)
        counts |= dict.fromkeys(_of_a_design(config, study, design), count)
    return {cell: count for cell, count in counts.items() if count}


def counts(study: Config) -> dict[str, int]:
    """The same for a study of the resolved config."""
    fewer = study.get("fewer_replications", {})
    return {cell: fewer.get(cell, study["replications"]) for cell in study["cells"]}
