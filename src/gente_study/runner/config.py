"""Merge the defaults, a preset and the user's overrides, and refuse what is misspelt."""

import os
from pathlib import Path

import jsonschema
import yaml

from gente_study.designs.cell import PAPER_CELL, Cell
from gente_study.errors import StudyError
from gente_study.root import ROOT
from gente_study.runner import backend, cells, released_keys
from gente_study.runner.cells import Config
from gente_study.runner.functions import full_name, r_file, require
from gente_study.runner.overrides import merged

# Facts of this machine. They change no result, and are not stored with one.
PLACES = ("results_dir", "reference_dir", "data_dir", "why_no_grf")


def _read(path: Path) -> Config:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _check_schema(config: Config) -> None:
    schema = _read(ROOT / "workflow" / "schemas" / "config.schema.yaml")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(config):
        place = ".".join(map(str, error.absolute_path))
        if error.validator == "additionalProperties":
            for key in error.instance:
                where = f"config key in {place}:" if place else "config key"
                require(key, error.schema["properties"], where)
        raise StudyError(f"Config key {place}: {error.message}.")


def _find_functions(config: Config) -> None:
    methods = config["methods"]
    for name, method in methods.items():
        if ("function" in method) == ("fit" in method):
            raise StudyError(f"The method '{name}' needs exactly one of `function` and `fit`.")
        if "fit" in method:
            require(method["fit"], (n for n, m in methods.items() if "function" in m), "method")
        else:
            method["function"] = full_name(method["function"], "method", name)
    for name, design in config["designs"].items():
        design["function"] = full_name(design["function"], "design", name)


def _expanded(config: Config, name: str) -> Config:
    study, counts = config["studies"][name], cells.counted(config, name)
    for method in study["methods"]:
        require(method, config["methods"], "method")
    most = max(counts.values(), default=0)
    found = {"methods": study["methods"], "cells": list(counts), "replications": most}
    if fewer := {cell: count for cell, count in counts.items() if count < most}:
        found["fewer_replications"] = fewer
    return found | {key: study[key] for key in study if key == "batch"}


def planned(overrides: Config) -> Config:
    """The config with each study's cells spelt out. It does not depend on this machine."""
    config = _read(ROOT / "config" / "config.yaml")
    preset, presets = str(overrides.get("preset", config["preset"])), ROOT / "config" / "presets"
    require(preset, sorted(file.stem for file in presets.glob("*.yaml")), "preset")
    config = merged(merged(config, _read(presets / f"{preset}.yaml")), overrides)
    _check_schema(config)
    released_keys.translate(config)
    _find_functions(config)
    studies = {name: _expanded(config, name) for name in config["studies"]}
    # Each effect of the main table is a study too, so that it can be run alone.
    main, by_effect = studies["benchmarks"], dict[str, list[str]]()
    for cell in filter(PAPER_CELL.fullmatch, main["cells"]):
        by_effect.setdefault(Cell.parse(cell).effect, []).append(cell)
    for effect, own in by_effect.items():
        studies.setdefault(effect, main | {"cells": own, "part_of": "benchmarks"})
    return config | {"studies": studies}


def with_backend(config: Config, used: str) -> Config:
    """Without R's grf, each method that needs it gives way to its stand-in."""
    config["grf"]["used"] = used
    for study in config["studies"].values():
        study["methods"] = list(dict.fromkeys(available(config, m) for m in study["methods"]))
    return config


def resolve(overrides: Config, in_conda: bool = False) -> Config:
    """`in_conda` says that jobs run in `envs/conda.yaml`, and not in this environment."""
    config = planned(overrides)
    config["results_dir"] = config["results_dir"] or f"results/{config['preset']}"
    config["reference_dir"] = config["reference_dir"] or str(ROOT / "results" / "reference")
    config["data_dir"] = config["data_dir"] or os.environ.get("GENTE_DATA") or "data/external"
    if Path(config["results_dir"]).resolve() == Path(config["reference_dir"]).resolve():
        raise StudyError("results_dir is the reference folder, which only `promote` may write.")
    in_r = any(r_file(method.get("function", "")) for method in config["methods"].values())
    if (in_r or config["r_packages"]) and not in_conda:
        backend.require_r(config["r_packages"])
    used, config["why_no_grf"] = backend.choose(config["grf"]["backend"], in_conda)
    return with_backend(config, used)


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
