"""Merge the defaults, a preset and the user's overrides, and refuse what is misspelt."""

import difflib
import os
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from gente_study.designs import laws, literature, temptations, treatments
from gente_study.designs.cell import Cell, split_noise
from gente_study.errors import StudyError
from gente_study.jobs import backend
from gente_study.jobs.fingerprint import definitions, locate
from gente_study.jobs.overrides import merged
from gente_study.root import ROOT, working_folder

Config = dict[str, Any]

# Facts of this machine. They change no result, and are not stored with one.
PLACES = ("results_dir", "reference_dir", "data_dir", "why_no_grf")


def _read(path: Path) -> Config:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def require(name: str, known: Iterable[str], what: str) -> None:
    known = [one for one in known if not one.startswith("_")]
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Known: {', '.join(known)}."
        raise StudyError(f"Unknown {what} '{name}'. {hint}")


def _check_schema(config: Config) -> None:
    schema = _read(ROOT / "workflow" / "schemas" / "config.schema.yaml")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(config):
        place = ".".join(map(str, error.absolute_path))
        if error.validator == "additionalProperties":
            for key in error.instance:
                where = f"config key in {place}:" if place else "config key"
                require(key, error.schema["properties"], where)
        raise StudyError(f"Config key {place}: {error.message}.")


def _list_cells(config: Config, name: str, within: tuple[str, ...] = ()) -> list[Cell]:
    require(name, config["studies"], "study")
    if name in within:
        raise StudyError(f"The study '{name}' takes its cells from itself, through cells_of.")
    study, cells = config["studies"][name], []
    for other in study.get("cells_of", []):
        cells += _list_cells(config, other, (*within, name))
    for block in study.get("cells", [] if cells else [{}]):
        axes = config["grid"] | block
        cells += [Cell(*values) for values in product(*(axes[axis] for axis in Cell._fields))]
    return list(dict.fromkeys(cells))


def _check_methods(methods: Config) -> None:
    for name, method in methods.items():
        if ("function" in method) == ("fit" in method):
            raise StudyError(f"The method '{name}' needs exactly one of `function` and `fit`.")
        if "fit" in method:
            require(method["fit"], (n for n, m in methods.items() if "function" in m), "method")
            continue
        module, function = method["function"].split(":")
        if locate(f"gente_study.methods.{module}"):
            module = f"gente_study.methods.{module}"
        if not locate(module):
            raise StudyError(
                f"The method '{name}' names a module, '{module}', that is neither in "
                f"{working_folder()}, nor among gente's methods, nor installed."
            )
        require(function, definitions(module), f"function in {module}:")
        method["function"] = f"{module}:{function}"


def _expand_studies(config: Config) -> None:
    """Spell out each study's cells, and add one study for each of the benchmarks' effects."""
    studies = {}
    for name, study in config["studies"].items():
        cells = _list_cells(config, name)
        for cell in cells:
            parts = cell.effect, cell.assignment, split_noise(cell.noise)[0]
            for kind, part in zip(Cell._fields, parts, strict=False):
                require(part, definitions(f"gente_study.designs.{kind}s"), kind)
        count = max(
            min(2, config["replications"]), round(config["replications"] * study.get("times", 1))
        )
        studies[name] = {"methods": study["methods"], "cells": cells, "replications": count}
    main = studies["benchmarks"]
    for effect in dict.fromkeys(cell.effect for cell in main["cells"]):
        cells = [cell for cell in main["cells"] if cell.effect == effect]
        studies.setdefault(effect, main | {"cells": cells, "part_of": "benchmarks"})
    config["studies"] = {
        name: study | {"cells": [str(cell) for cell in study["cells"]]}
        for name, study in studies.items()
    }


def resolve(overrides: Config, in_conda: bool = False) -> Config:
    """`in_conda` says that jobs run in `envs/conda.yaml`, and not in this environment."""
    config = _read(ROOT / "config" / "config.yaml")
    preset, presets = str(overrides.get("preset", config["preset"])), ROOT / "config" / "presets"
    require(preset, sorted(file.stem for file in presets.glob("*.yaml")), "preset")
    config = merged(merged(config, _read(presets / f"{preset}.yaml")), overrides)
    _check_schema(config)
    _check_methods(config["methods"])
    _expand_studies(config)
    for design in config["false_findings"]["designs"]:
        require(design, temptations.DESIGNS, "design of false_findings")
    for design in config["literature"]["designs"]:
        require(design, literature.DESIGNS, "design of literature")
    for part in config["distributions"].values():
        for law in part:
            require(law, laws.LAWS, "law of distributions")
    for design in config["treatments"]:
        require(design, treatments.DESIGNS, "design of treatments")

    config["grf"]["used"], config["why_no_grf"] = backend.choose(config["grf"]["backend"], in_conda)
    for study in (*config["studies"].values(), config["datasets"], config["literature"]):
        for method in study["methods"]:
            require(method, config["methods"], "method")
        study["methods"] = list(dict.fromkeys(available(config, m) for m in study["methods"]))

    config["results_dir"] = config["results_dir"] or f"results/{preset}"
    config["reference_dir"] = config["reference_dir"] or str(ROOT / "results" / "reference")
    config["data_dir"] = config["data_dir"] or os.environ.get("GENTE_DATA") or "data/external"
    if Path(config["results_dir"]).resolve() == Path(config["reference_dir"]).resolve():
        raise StudyError("results_dir is the reference folder, which only `promote` may write.")
    return config


def available(config: Config, method: str) -> str:
    """The method itself, or its stand-in where it needs R's grf and that is not in use."""
    if config["grf"]["used"] == "r":
        return method
    return config["methods"][method].get("stand_in", method)


def result_path(config: Config, path: str) -> str:
    """Normalised, since Snakemake takes `./tables` and `tables` for different files."""
    return os.path.normpath(os.path.join(config["results_dir"], path))


def without_places(config: Config) -> Config:
    return {key: value for key, value in config.items() if key not in PLACES}
