"""The stellar jobs. A task is a function that returns a table, and a product stacks such tables."""

from typing import Any, NamedTuple

from gente_study.runner.cells import Config, available
from gente_study.runner.plan import job_spec, result_path

PUBLISHED_SEED = 42


class Task(NamedTuple):
    function: str
    arguments: dict[str, Any]
    observed: bool = True  # if not, the catalogue is the simulated one


def _both(config: Config, seeds: list[int], observed: bool = True) -> dict[str, Task]:
    training = {"seeds": seeds, "steps": config["stars"]["steps"]}
    found = {"gente": Task("gente_study.stars.fits:gente_effects", training, observed)}
    if "grf" in config["methods"] and (forest := available(config, "grf")):
        arguments = {"seeds": seeds, "method": forest, "spec": job_spec(config, forest)}
        found[forest] = Task("gente_study.stars.forest:forest_effects", arguments, observed)
    return found


def products(config: Config) -> dict[str, dict[str, Task]]:
    fresh = [1000 * (i + 1) for i in range(config["stars"]["seeds"])]
    refits = {"count": config["stars"]["rounding_refits"], "steps": config["stars"]["steps"]}
    rounded = Task("gente_study.stars.fits:rounded_effects", refits)
    adaptive = Task("gente_study.stars.adaptive:adaptive_effects", {}, observed=False)
    return {
        "star_effects": _both(config, [PUBLISHED_SEED]),
        "seeded_star_effects": _both(config, fresh) | {"rounded": rounded},
        "simulated_star_effects": _both(config, [PUBLISHED_SEED], False) | {"adaptive": adaptive},
    }


def effects_behind(product: str) -> str:
    return product.replace("_statistics", "_effects")


def files(config: Config, product: str, folder: str = "tasks") -> list[str]:
    """The files behind a product, or behind the statistics that sum one up."""
    product = effects_behind(product)
    return [
        result_path(config, f"{folder}/{product}/{name}.npz")
        for name in products(config).get(product, {})
    ]
