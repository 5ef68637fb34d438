"""The stellar jobs. A task is a function that returns a table, and a product stacks such tables."""

from typing import Any, NamedTuple

from gente_study.runner.cells import Config
from gente_study.runner.config import available, result_path
from gente_study.runner.fingerprint import fingerprint
from gente_study.runner.functions import code_of
from gente_study.runner.plan import job_spec

PUBLISHED_SEED = 42


class Task(NamedTuple):
    function: str
    arguments: dict[str, Any]
    observed: bool = True  # if not, the catalogue is the simulated one

    @property
    def code(self) -> str:
        method = code_of(self.arguments["spec"]["function"]) if "spec" in self.arguments else ""
        return fingerprint(self.function, settings=[self.arguments, method])


def _both(config: Config, seeds: list[int], observed: bool = True) -> dict[str, Task]:
    forest = available(config, "grf")
    arguments = {"seeds": seeds, "method": forest, "spec": job_spec(config, forest)}
    return {
        "gente": Task("gente_study.stars.fits:gente_effects", {"seeds": seeds}, observed),
        forest: Task("gente_study.stars.forest:forest_effects", arguments, observed),
    }


def products(config: Config) -> dict[str, dict[str, Task]]:
    fresh = [1000 * (i + 1) for i in range(config["stars"]["seeds"])]
    rounded = Task(
        "gente_study.stars.fits:rounded_effects", {"count": config["stars"]["rounding_refits"]}
    )
    adaptive = Task("gente_study.stars.adaptive:adaptive_effects", {}, observed=False)
    doses = "gente_study.stars.dose_fit:response"
    return {
        "star_effects": _both(config, [PUBLISHED_SEED]),
        "seeded_star_effects": _both(config, fresh) | {"rounded": rounded},
        "simulated_star_effects": _both(config, [PUBLISHED_SEED], False) | {"adaptive": adaptive},
        "star_doses": {"simulated": Task(doses, {}, False), "observed": Task(doses, {})},
    }


def files(config: Config, product: str, folder: str = "tasks") -> list[str]:
    """The files behind a product, or behind the statistics that sum one up."""
    product = product.replace("_statistics", "_effects")
    return [
        result_path(config, f"{folder}/{product}/{name}-{task.code}.npz")
        for name, task in products(config).get(product, {}).items()
    ]
