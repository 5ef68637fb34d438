"""Open the results of releases 0.1 and 0.2, which kept several studies as `products/*.csv.gz`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from gente_study.runner import cells
from gente_study.runner.cells import Config
from gente_study.runner.config import defaults, expand, with_backend
from gente_study.runner.records import KEY

# For each of today's studies: the config key that described it, and the product that held it.
FORMER = {
    "regimes": ("regimes", "regime_errors"),
    "regime_errors": ("regimes", "regime_errors"),
    "literature": ("literature", "literature"),
    "datasets": ("datasets", "dataset_errors"),
    "false_findings": ("false_findings", "false_findings"),
    "qte": ("distributions", "population_laws"),
    "conditional_qte": ("distributions", "conditional_laws"),
    "arms_and_instrument": ("treatments", "treatments"),
    "curved_dose": ("treatments", "treatments"),
    "weak_instrument": ("treatments", "treatments"),
}
_RENAMED = {"nie_wager_b": "varying_effect"}  # among the designs of false_findings
_TESTS = "no_effect", "same_for_all_rows", "same_at_all_quantiles", "randomization"
_SIMULTANEOUS = "band", "pairs", "picked_groups"
_PEERS = {
    "mse_grf": "grf_treatments",
    "mse_grf_econml": "grf_econml_treatments",
    "mse_boosted": "boosted_dose",
}


def _size_studies(studies: Config, stored: Config) -> None:
    """Give today's studies the sizes that those releases kept under keys of their own."""
    if "regimes" in stored:
        studies["regime_errors"]["replications"] = stored["regimes"]["samples"]
    if own := stored.get("literature"):
        studies["literature"] |= {"replications": own["samples"], "designs": own["designs"]}
    if own := stored.get("false_findings"):
        half = {"varying_effect": max(1, own["samples"] // 2)}  # it measures power
        designs = [_RENAMED.get(name, name) for name in own["designs"]]
        studies["false_findings"]["designs"] = {
            one: half.get(one, own["samples"]) for one in designs
        }
    if own := stored.get("distributions"):
        studies["qte"]["designs"] = own["population"]
        studies["conditional_qte"]["designs"] = own["conditional"]
    if own := stored.get("treatments"):
        for name in (name for name, (key, _) in FORMER.items() if key == "treatments"):
            studies[name]["designs"] = {one: own[one] for one in studies[name]["designs"]}
    if "datasets" in stored:
        studies["datasets"]["designs"] = stored["datasets"]["files"]


def config(stored: Config) -> Config:
    if "designs" in stored:
        return stored
    _size_studies((today := defaults())["studies"], stored)
    today = with_backend(expand(today), stored["grf"]["used"])
    added = {name: today["studies"][name] for name, (key, _) in FORMER.items() if key in stored}
    for name in {"literature", "datasets"} & added.keys():
        added[name]["methods"] = stored[name]["methods"]
    former_keys = {key for key, _ in FORMER.values()}
    kept = {key: value for key, value in stored.items() if key not in former_keys}
    return kept | {
        "designs": today["designs"],
        "outside_data": today["outside_data"],
        "methods": today["methods"] | stored["methods"],
        "studies": stored["studies"] | added,
    }


def provenance(stored: dict[str, Any]) -> dict[str, Any]:
    """One command made both parts, so each is described by the whole run."""
    if "parts" in stored:
        return stored
    keys = "command", "wall_seconds", "commit", "commits_of_fits", "versions", "hardware"
    whole = {key: stored.get(key) for key in (*keys, "cpu_seconds")} | {"both_parts": True}
    parts = dict.fromkeys(("paper", "evidence"), whole)
    return stored | {"parts": parts, "config": config(stored["config"])}


def _score_name(measure: str) -> str:
    """The column that now holds the coverage of an interval, or the rejections of a test."""
    if measure in _TESTS:
        return f"{measure}_rejects"
    return f"{measure}_least_coverage" if measure in _SIMULTANEOUS else f"{measure}_coverage"


def _wide(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["design", "method", "seed"]
    return rows.pivot(index=keys, columns="score", values="value").reset_index()


def _regime_errors(old: pd.DataFrame) -> pd.DataFrame:
    names = {"mse_profiles": "profile_effect_mse", "mse_new_rows": "quantile_effect_mse"}
    return old.rename(columns=names | {"regime": "design"}).assign(method=old.method + "_quantiles")


def _dataset_errors(old: pd.DataFrame) -> pd.DataFrame:
    mse = old.pop("rmse") ** 2
    return old.rename(columns={"dataset": "design", "number": "seed"}).assign(mse=mse)


def _false_findings(old: pd.DataFrame) -> pd.DataFrame:
    score = old.claim.map(_score_name).mask(old.claim == "notices", "notices")
    value = old.share.mask(score.str.endswith("coverage"), 1 - old.share)
    design = old.design.replace(_RENAMED)
    return _wide(old.assign(design=design, method="every_claim", score=score, value=value))


def _population_laws(old: pd.DataFrame) -> pd.DataFrame:
    name = old.measure.mask(old.measure == "quantile", "qte_" + old.q.astype(str))
    parts = {"hit": name.map(_score_name), "estimate": name, "width": name + "_width"}
    rows = pd.concat(old.assign(score=score, value=old[part]) for part, score in parts.items())
    return _wide(
        rows.dropna(subset="value").assign(design=lambda own: own.law, method="adaptive_qte")
    )


def _conditional_laws(old: pd.DataFrame) -> pd.DataFrame:
    rows = old.rename(columns={"law": "design"}).melt(["design", "seed"])
    measure, _, method = rows.variable.str.partition("_").T.to_numpy()
    methods = [f"{one or 'adaptive'}_quantiles" for one in method]
    return _wide(rows.assign(method=methods, score="quantile_effect_" + measure))


def _treatments(old: pd.DataFrame) -> pd.DataFrame:
    names = {"rows": "coverage", "quantile_mse": "quantile_effect_mse"}
    names |= dict.fromkeys([*_PEERS, "mse"], "mse")
    names |= {measure: measure for measure in old.measure if measure.endswith("unbounded")}
    score = old.measure.map(lambda measure: names.get(measure) or _score_name(measure))
    return _wide(old.assign(method=old.measure.map(_PEERS).fillna("any_treatment"), score=score))


_AS_RECORDS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "literature": lambda old: old,
    "regime_errors": _regime_errors,
    "dataset_errors": _dataset_errors,
    "false_findings": _false_findings,
    "population_laws": _population_laws,
    "conditional_laws": _conditional_laws,
    "treatments": _treatments,
}


def records(config: Config, study: str, old: pd.DataFrame) -> pd.DataFrame:
    """A study's records, from the product that held it."""
    if old.empty:
        return pd.DataFrame(columns=[*KEY, "design", "n", "seed", "failure", "mse"])
    sources = {cell: cells.source(config, cell) for cell in config["studies"][study]["cells"]}
    known = [(cell, one.design, one.n, one.first_seed) for cell, one in sources.items()]
    rows = pd.DataFrame(known, columns=["cell", "design", "n", "replication"])
    rows = rows.merge(_AS_RECORDS[FORMER[study][1]](old), on="design")
    rows["replication"] = rows.seed - rows.replication
    return rows.reindex(columns=list(dict.fromkeys([*rows, "failure", "mse"])))
