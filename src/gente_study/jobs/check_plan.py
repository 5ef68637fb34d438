"""What the check recomputes."""

import json
import random
from pathlib import Path

from gente_study.errors import StudyError
from gente_study.jobs.config import Config, available, require, result_path
from gente_study.jobs.plan import fit_file
from gente_study.jobs.tasks import Task


def _reference_config(config: Config) -> Config:
    path = Path(config["reference_dir"]) / "provenance.json"
    try:
        return json.loads(path.read_text(encoding="utf-8"))["config"]
    except (OSError, ValueError, KeyError) as error:
        raise StudyError(f"There is no reference run to check: {path} cannot be read.") from error


def headlines(config: Config) -> dict[str, str]:
    return {method: cell for method, cell in config["check"]["headlines"].items() if cell}


def absent_products(config: Config) -> list[str]:
    folder = Path(config["reference_dir"]) / "products"
    return [name for name in config["check"]["tasks"] if not (folder / f"{name}.csv.gz").exists()]


def first_samples(config: Config, task: Task) -> Task:
    seeds = task.arguments["seeds"][: config["check"]["sampled_seeds"]]
    return task._replace(arguments=task.arguments | {"seeds": seeds})


def task_files(config: Config, tasks: dict[str, dict[str, Task]]) -> list[str]:
    """The first samples of a few jobs of each study that is not made of cells."""
    files = []
    for product, names in config["check"]["tasks"].items():
        require(product, tasks, "product in check.tasks:")
        for name in names if product not in absent_products(config) else ():
            require(name, tasks[product], f"job of {product} in check.tasks:")
            code = first_samples(config, tasks[product][name]).code
            files.append(result_path(config, f"check/tasks/{product}/{name}-{code}.npz"))
    return files


def check_files(config: Config) -> list[str]:
    """Each method's headline cell whole, and a few replications of a few of its other cells."""
    stored, settings, files = _reference_config(config), config["check"], []
    folder, total = "check/fits", stored["replications"]
    count = min(settings["sampled_replications"], total)
    for method, headline in headlines(config).items():
        if available(config, method) != method:
            continue
        files.append(fit_file(config, folder, method, headline, range(total)))
        if "fit" in config["methods"][method]:
            continue  # its fit is sampled under the other name
        studies = [study for study in stored["studies"].values() if method in study["methods"]]
        others = sorted({cell for study in studies for cell in study["cells"]} - {headline})
        rng = random.Random(method)
        for cell in rng.sample(others, min(settings["sampled_cells"], len(others))):
            first = rng.randrange(total - count + 1)
            files.append(fit_file(config, folder, method, cell, range(first, first + count)))
    return list(dict.fromkeys(files))
