"""Merge the defaults, a preset and the user's overrides, and refuse what is misspelt."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import jsonschema

from gente import InputError
from gente_study.designs.cell import PAPER_CELL, Cell
from gente_study.errors import StudyError
from gente_study.root import ROOT, working_folder
from gente_study.runner import backend, cells
from gente_study.runner.cells import Config
from gente_study.runner.functions import full_name, our_names, r_file, require
from gente_study.runner.overrides import merged, read_yaml

# Facts of this machine. They change no result, and are not stored with one.
PLACES = ("results_dir", "reference_dir", "data_dir", "why_no_grf")


def defaults() -> Config:
    """Their functions get whole names, so that no file of the user's can take their place."""
    config = read_yaml(ROOT / "config" / "config.yaml")
    for kind in ("designs", "methods"):
        for entry in config[kind].values():
            if "function" in entry and not entry["function"].startswith("gente_study."):
                entry["function"] = f"gente_study.{kind}.{entry['function']}"
    return config


def _check_schema(config: Config) -> None:
    schema = read_yaml(ROOT / "workflow" / "schemas" / "config.schema.yaml")
    for error in jsonschema.Draft202012Validator(schema).iter_errors(config):
        place = ".".join(map(str, error.absolute_path))
        if error.validator == "additionalProperties":
            for key in error.instance:
                where = f"config key in {place}:" if place else "config key"
                require(key, error.schema["properties"], where)
        raise StudyError(f"Config key {place}: {error.message}.")


def _find_files(config: Config) -> None:
    methods = config["methods"]
    for name, method in methods.items():
        if ("function" in method) == ("fit" in method):
            raise StudyError(f"The method '{name}' needs exactly one of `function` and `fit`.")
        if "fit" in method:
            require(method["fit"], (n for n, m in methods.items() if "function" in m), "method")
            if unused := method.keys() - {"fit", "output", "label"}:
                raise StudyError(f"The method '{name}' has `fit`, so it takes no `{min(unused)}`.")
    for kind in ("design", "method"):
        for name, entry in config[f"{kind}s"].items():
            if "function" in entry:
                entry["function"] = full_name(entry["function"], kind, name)
            for file in (working_folder() / one for one in entry.get("inputs", ())):
                if not file.is_file():
                    raise StudyError(f"The {kind} '{name}' has an input, {file}, that is no file.")


def _swept(config: Config, name: str) -> dict[str, Config]:
    """A method for each combination of its settings, or of those of the fit that it reads."""
    entry = config["methods"][name]
    fitted = entry.get("fit", name)
    variants = cells.variants(config["methods"][fitted], fitted)
    if len(variants) == 1:
        (settings,) = variants.values()
        return {name: entry | {"settings": settings} if "settings" in entry else entry}
    given, found = config["methods"][fitted]["settings"], {}
    swept = {key: own for key, own in given.items() if isinstance(own, list) and len(own) > 1}
    suffixes = cells.variants({"settings": swept}, fitted)
    for suffix, settings in zip(suffixes, variants.values(), strict=True):
        label = ", ".join([entry.get("label", name), *(f"{key}={settings[key]}" for key in swept)])
        own = {"fit": fitted + suffix} if "fit" in entry else {"settings": settings}
        found[name + suffix] = entry | own | {"label": label}
    return found


def _expanded(config: Config, name: str, sweeps: dict[str, dict[str, Config]]) -> Config:
    study, counts = config["studies"][name], cells.counted(config, name)
    smallest = min((cells.source(config, cell).n for cell in counts), default=None)
    for method in study["methods"]:
        require(method, config["methods"], "method")
        if smallest and smallest < (least := config["methods"][method].get("least_n", 0)):
            raise StudyError(
                f"The study '{name}' has n={smallest}, but the method '{method}' needs {least}."
            )
    methods = [variant for method in study["methods"] for variant in sweeps[method]]
    most = max(counts.values(), default=0)
    found = {"methods": methods, "cells": list(counts), "replications": most}
    if fewer := {cell: count for cell, count in counts.items() if count < most}:
        found["fewer_replications"] = fewer
    return found | {key: study[key] for key in study if key == "batch"}


def expand(config: Config) -> Config:
    """Spell out each study's cells, and each method of a sweep."""
    sweeps = {name: _swept(config, name) for name in config["methods"]}
    studies = {name: _expanded(config, name, sweeps) for name in config["studies"]}
    # Each effect of the main table is a study too, so that it can be run alone.
    main, by_effect = studies["benchmarks"], dict[str, list[str]]()
    for cell in filter(PAPER_CELL.match, main["cells"]):
        by_effect.setdefault(Cell.parse(cell).effect, []).append(cell)
    for effect, own in by_effect.items():
        studies.setdefault(effect, main | {"cells": own, "part_of": "benchmarks"})
    methods = {name: entry for sweep in sweeps.values() for name, entry in sweep.items()}
    return config | {"methods": methods, "studies": studies}


def planned(overrides: Config) -> Config:
    """The whole config, as far as it does not depend on this machine."""
    config = defaults()
    preset, presets = str(overrides.get("preset", config["preset"])), ROOT / "config" / "presets"
    require(preset, sorted(file.stem for file in presets.glob("*.yaml")), "preset")
    config = merged(merged(config, read_yaml(presets / f"{preset}.yaml")), overrides)
    _check_schema(config)
    _find_files(config)
    _check_settings(config, overrides)
    return expand(config)


def with_backend(config: Config, used: str) -> Config:
    """`used` is `r`, `econml` for the stand-ins of the methods that need R's grf, or `none`."""
    config["grf"]["used"] = used
    for study in config["studies"].values():
        methods = (cells.available(config, method) for method in study["methods"])
        study["methods"] = list(dict.fromkeys(filter(None, methods)))
    return config


def _missing(config: Config, backend_used: str) -> list[str]:
    """What some study's method requires and this machine lacks: a Python package, or R's grf."""
    used = {method for study in config["studies"].values() for method in study["methods"]}
    wanted = {config["methods"][method].get("requires") for method in used} - {None}
    return sorted(n for n in wanted if not (backend_used == "r" if n == "grf" else find_spec(n)))


def _check_settings(config: Config, overrides: Config) -> None:
    """A module of gente's with a function `check_settings` refuses bad ones before any job runs."""
    for name in (n for n, own in overrides.get("methods", {}).items() if "settings" in own):
        module = config["methods"][name].get("function", "").rpartition(":")[0]
        if module.startswith("gente_study.") and "check_settings" in our_names(module):
            try:
                for settings in cells.variants(config["methods"][name], name).values():
                    import_module(module).check_settings(settings)
            except InputError as error:
                raise StudyError(f"In the method '{name}': {error}") from None


def resolve(overrides: Config, in_conda: bool = False) -> Config:
    """`in_conda` says that jobs run in `envs/conda.yaml`, and not in this environment."""
    config = planned(overrides)
    config["results_dir"] = config["results_dir"] or f"results/{config['preset']}"
    reference = config["reference_dir"] or ROOT / "results" / "reference"
    config["reference_dir"] = str(working_folder() / reference)
    data = config["data_dir"] or os.environ.get("GENTE_DATA") or "data/external"
    config["data_dir"] = str(working_folder() / data)
    if Path(config["results_dir"]).resolve() == Path(config["reference_dir"]).resolve():
        raise StudyError("results_dir is the reference folder, which only `promote` may write.")
    in_r = any(r_file(method.get("function", "")) for method in config["methods"].values())
    if needs_r := (in_r or bool(config["r_packages"])) and not in_conda:
        backend.require_r(config["r_packages"])
    used, config["why_no_grf"] = backend.choose(config["grf"]["backend"], in_conda or needs_r)
    config["missing"] = [] if in_conda else _missing(config, used)
    return with_backend(config, used)


def without_places(config: Config) -> Config:
    return {key: value for key, value in config.items() if key not in PLACES}
