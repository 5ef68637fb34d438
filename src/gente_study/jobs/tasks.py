"""The jobs that are not cells of a simulation: regimes, stars, outside data and other designs.

A task is a function and its arguments, and returns a table. A product stacks its tasks' tables.
"""

from pathlib import Path
from typing import Any, NamedTuple

from gente_study.designs import literature, treatments
from gente_study.designs.laws import LAWS
from gente_study.designs.temptations import DESIGNS
from gente_study.jobs.config import Config, available, result_path
from gente_study.jobs.fingerprint import digest, fingerprint
from gente_study.jobs.plan import job_spec

_DATASET_FILES = {
    "ihdp": ["ihdp/ihdp_npci_{}.csv"],
    "acic": ["acic2016/x.csv", "acic2016/zymu_{}.csv"],
}
_SAMPLES_IN_A_JOB = 50
_REGIME_PARTS = "effects:constant", "effects:linear", "assignments:linear_logit"


class Task(NamedTuple):
    function: str
    arguments: dict[str, Any]
    also: tuple[str, ...] = ()  # functions that it calls by name
    reads: str = ""  # "catalogue" or "data_dir": that place is passed as `source`
    data: str = ""  # a digest of the files that it reads from data_dir

    @property
    def code(self) -> str:
        return fingerprint(self.function, *self.also, settings=[self.arguments, self.data])


def dataset_digest(config: Config, dataset: str) -> str:
    numbers = range(1, config["datasets"]["files"][dataset] + 1)
    names = sorted({name.format(number) for number in numbers for name in _DATASET_FILES[dataset]})
    return digest(*(Path(config["data_dir"]) / name for name in names))


def dataset_notices(config: Config) -> list[str]:
    return [
        f"{dataset.upper()} is skipped: {_DATASET_FILES[dataset][-1].format('*')} is not complete "
        f"in {config['data_dir']}. data/README.md says where it comes from."
        for dataset in _DATASET_FILES
        if not dataset_digest(config, dataset)
    ]


def _datasets(config: Config) -> dict[str, Task]:
    tasks = {}
    for dataset, count in config["datasets"]["files"].items():
        data = dataset_digest(config, dataset)
        for method in config["datasets"]["methods"] if count and data else ():
            spec, output = job_spec(config, method), config["methods"][method].get("output")
            arguments = {"dataset": dataset, "count": count, "method": method, "spec": spec}
            tasks[f"{dataset}_{method}"] = Task(
                "gente_study.jobs.products.datasets:errors",
                arguments | {"output": output or "effect"},
                (spec["function"],),
                "data_dir",
                data,
            )
    return tasks


def _stars(config: Config, simulated: bool) -> dict[str, Task]:
    forest, reads = available(config, "grf"), "" if simulated else "catalogue"
    spec = job_spec(config, forest)
    return {
        "gente": Task("gente_study.jobs.products.stars:gente_effects", {"seeds": [42]}, (), reads),
        forest: Task(
            "gente_study.jobs.products.stars:forest_effects",
            {"method": forest, "spec": spec},
            (spec["function"],),
            reads,
        ),
    }


def _false_findings(config: Config) -> dict[str, Task]:
    tasks, samples = {}, config["false_findings"]["samples"]
    for design in config["false_findings"]["designs"]:
        count = samples if DESIGNS[design].effect is not None else max(1, samples // 2)
        # Each design has seeds of its own, so that their errors are independent.
        start = 10**6 * (list(DESIGNS).index(design) + 1)
        for first in range(0, count, _SAMPLES_IN_A_JOB):
            seeds = [start + i for i in range(first, min(count, first + _SAMPLES_IN_A_JOB))]
            tasks[f"{design}_{first}"] = Task(
                "gente_study.jobs.products.false_findings:claims",
                {"design": design, "seeds": seeds},
            )
    return tasks


def _literature(config: Config) -> dict[str, Task]:
    tasks, study = {}, config["literature"]
    seeds = [literature.FIRST_SEED + i for i in range(study["samples"])]
    step = max(1, _SAMPLES_IN_A_JOB // len(seeds))
    for method in study["methods"]:
        spec, output = job_spec(config, method), config["methods"][method].get("output")
        for first in range(0, len(study["designs"]), step):
            designs = study["designs"][first : first + step]
            arguments = {"designs": designs, "seeds": seeds, "method": method, "spec": spec}
            tasks[f"{method}_{first}"] = Task(
                "gente_study.jobs.products.literature:errors",
                arguments | {"output": output or "effect"},
                (spec["function"],),
            )
    return tasks


def _distributions(config: Config, part: str, start: int, step: int) -> dict[str, Task]:
    tasks = {}
    for law, count in config["distributions"][part].items():
        seeds = [start + 10**4 * list(LAWS).index(law) + i for i in range(count)]
        for first in range(0, count, step):
            tasks[f"{law}_{first}"] = Task(
                f"gente_study.jobs.products.distributions:{part}",
                {"law": law, "seeds": seeds[first : first + step]},
            )
    return tasks


def _treatments(config: Config) -> dict[str, Task]:
    tasks, module = {}, "gente_study.jobs.products.treatments"
    for design, count in config["treatments"].items():
        own, start = treatments.DESIGNS[design], 3 * 10**5
        seeds = [start + 10**4 * list(treatments.DESIGNS).index(design) + i for i in range(count)]
        peer = "boosted" if own.kind == "dose" else available(config, "grf")
        for first in range(0, count, _SAMPLES_IN_A_JOB // 2):
            arguments = {"design": design, "seeds": seeds[first : first + _SAMPLES_IN_A_JOB // 2]}
            tasks[f"{design}_{first}"] = Task(f"{module}:ours", arguments)
            if not own.weak:
                tasks[f"{design}_{peer}_{first}"] = Task(
                    f"{module}:peer",
                    arguments | {"method": peer},
                    (f"gente_study.methods.treatment_peers:{peer}",),
                )
    return tasks


def products(config: Config) -> dict[str, dict[str, Task]]:
    regimes, samples = (
        "gente_study.jobs.products.regimes",
        {"samples": config["regimes"]["samples"]},
    )
    design = tuple(f"gente_study.designs.{part}" for part in _REGIME_PARTS)
    doses = "gente_study.jobs.products.star_doses:response"
    fresh = {"seeds": [1000 * (i + 1) for i in range(config["stars"]["seeds"])]}
    return {
        "regime_curves": {"gente": Task(f"{regimes}:curves", {}, design)},
        "regime_errors": {
            method: Task(f"{regimes}:{method}_errors", samples, design)
            for method in ("gente", "adaptive")
        },
        "star_effects": _stars(config, simulated=False),
        "simulated_star_effects": _stars(config, simulated=True)
        | {"adaptive": Task("gente_study.jobs.products.stars:adaptive_effects", {})},
        "star_doses": {"simulated": Task(doses, {}), "observed": Task(doses, {}, (), "catalogue")},
        "seeded_star_effects": {
            "gente": Task("gente_study.jobs.products.stars:gente_effects", fresh, (), "catalogue")
        },
        "dataset_errors": _datasets(config),
        "literature": _literature(config),
        "false_findings": _false_findings(config),
        "population_laws": _distributions(config, "population", 10**5, _SAMPLES_IN_A_JOB),
        "conditional_laws": _distributions(config, "conditional", 2 * 10**5, 10),
        "treatments": _treatments(config),
    }


def product_files(config: Config, tasks: dict[str, dict[str, Task]], *names: str) -> list[str]:
    return [
        result_path(config, f"tasks/{product}/{name}-{task.code}.npz")
        for product in names
        for name, task in tasks[product].items()
    ]
