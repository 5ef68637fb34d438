"""Which files a config asks for."""

from typing import Any

from gente_study.designs.cell import Cell, split_noise
from gente_study.pipeline.fingerprint import fingerprint


def design_functions(cell: Cell) -> list[str]:
    return [
        f"gente_study.designs.effects:{cell.effect}",
        f"gente_study.designs.assignments:{cell.assignment}",
        f"gente_study.designs.noises:{split_noise(cell.noise)[0]}",
    ]


def fit_fingerprint(method: dict[str, Any], cell: Cell) -> str:
    functions = [method["function"], "gente_study.designs.sample:draw", *design_functions(cell)]
    return fingerprint(*functions, settings=method.get("settings", {}))
