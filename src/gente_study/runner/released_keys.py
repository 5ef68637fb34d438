"""The config keys of release 0.2, which named some studies at the top level. They stay valid."""

from typing import Any

from gente_study.runner.cells import Config
from gente_study.runner.functions import require

KEYS = "regimes", "literature", "false_findings", "distributions", "treatments", "datasets"
_TREATMENT_STUDIES = {
    "three_arms": "arms_and_instrument",
    "instrument": "arms_and_instrument",
    "curved_dose": "curved_dose",
    "weak_instrument": "weak_instrument",
}
_PRODUCTS = {"population_laws": "qte", "conditional_laws": "conditional_qte"}
_PEERS = {"grf": "grf_treatments", "boosted": "boosted_dose"}
_NULL_DESIGNS = {"nie_wager_b": "varying_effect"}


def _resize(study: Config, counts: dict[str, int]) -> None:
    designs = study["designs"]
    before = designs if isinstance(designs, dict) else dict.fromkeys(designs, study["replications"])
    study["designs"] = before | counts


def _false_findings(study: Config, given: Config) -> None:
    """The design that measures power gets half of the samples."""
    _resize(study, {})
    samples = given.get("samples", max(study["designs"].values()))
    designs = [_NULL_DESIGNS.get(name, name) for name in given.get("designs") or study["designs"]]
    study["designs"] = {
        name: max(1, samples // 2) if name == "varying_effect" else samples for name in designs
    }


def _check_tasks(check: Config) -> None:
    """A job's name was a design or a method, and then the number of its first sample."""
    for product, jobs in check.pop("tasks", {}).items():
        names = [job.rpartition("_")[0] for job in jobs]
        if product != "treatments":
            check["studies"][_PRODUCTS.get(product, product)] = [
                _NULL_DESIGNS.get(name, name) for name in names
            ]
            continue
        check["studies"] |= {study: [] for study in _TREATMENT_STUDIES.values()}
        for name in names:
            design = next((one for one in _TREATMENT_STUDIES if name.startswith(one)), name)
            require(design, _TREATMENT_STUDIES, "job of treatments in check.tasks:")
            method = _PEERS.get(name.removeprefix(f"{design}_"), "any_treatment")
            check["studies"][_TREATMENT_STUDIES[design]] += [design, method]


def translate(config: Config) -> None:
    """Move each of these keys to the study that it describes."""
    studies = config["studies"]
    given: dict[str, Any] = {key: dict(config.pop(key, {})) for key in KEYS}
    for key, study in {"regimes": "regime_errors", "literature": "literature"}.items():
        if "samples" in given[key]:
            studies[study]["replications"] = given[key].pop("samples")
        studies[study] |= given[key]
    if given["false_findings"]:
        _false_findings(studies["false_findings"], given["false_findings"])
    for part, counts in given["distributions"].items():
        _resize(studies[_PRODUCTS[f"{part}_laws"]], counts)
    for design, count in given["treatments"].items():
        require(design, _TREATMENT_STUDIES, "design of treatments")
        _resize(studies[_TREATMENT_STUDIES[design]], {design: count})
    if "files" in given["datasets"]:
        _resize(studies["datasets"], given["datasets"].pop("files"))
    studies["datasets"] |= given["datasets"]
    _check_tasks(config["check"])
