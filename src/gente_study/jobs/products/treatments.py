"""Several arms, a dose and an instrument against a known truth, through the public methods."""

import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.treatments import DESIGNS, Treatment, covariates
from gente_study.methods import treatment_peers

ESTIMATORS = {"arms": AdaptiveGenTE, "dose": DoseGenTE, "instrument": ComplierGenTE}
LEVELS = np.array([0.25, 0.5, 0.75])
NEW_ROWS = 300


class Truth(NamedTuple):
    """The population's, at each of the design's levels."""

    means: np.ndarray
    quantiles: np.ndarray  # (levels, LEVELS)
    sds: np.ndarray
    slope: float


@cache
def truth_of(design: str) -> Truth:
    own = DESIGNS[design]
    x = own.population()
    return Truth(
        means=np.array([own.mean(x, t).mean() for t in own.levels]),
        quantiles=np.array([own.population_quantiles(x, t, LEVELS) for t in own.levels]),
        sds=np.sqrt([own.mean(x, t).var() + np.mean(own.sd(x, t) ** 2) for t in own.levels]),
        slope=own.average_slope(x) if own.kind == "dose" else np.nan,
    )


def _covered(lower: Any, upper: Any, truth: Any) -> float:
    return float(np.mean((lower <= truth) & (truth <= upper)))


def _scored(name: str, table: pd.DataFrame, truth: Any) -> dict[str, float]:
    unbounded = np.isinf(table.upper - table.lower).mean()
    return {name: _covered(table.lower, table.upper, truth), f"{name}_unbounded": unbounded}


def _population(model: Any, own: Treatment, truth: Truth) -> dict[str, float]:
    if own.kind == "dose":
        return (
            _scored("average", model.average_effect(), truth.slope)
            | _scored("curve", model.dose_response(own.levels), truth.means)
            | _scored("quantiles", model.dose_response(own.levels, LEVELS), truth.quantiles.ravel())
        )
    table, gaps = model.marginal_quantile_effect(LEVELS), truth.quantiles[1:] - truth.quantiles[0]
    return (
        _scored("average", model.average_effect(), truth.means[1:] - truth.means[0])
        | _scored("quantiles", table, gaps.ravel())
        | _scored("sd", model.distribution_effect(np.std), truth.sds[1:] - truth.sds[0])
        | {"band": float(_covered(table.band_lower, table.band_upper, gaps.ravel()) == 1)}
    )


def new_rows(own: Treatment, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Their covariates, and their effects: (rows, levels − 1)."""
    new = covariates(np.random.default_rng([seed, 1]), NEW_ROWS)
    means = np.column_stack([own.mean(new, t) for t in own.levels])
    return new, means[:, 1:] - means[:, :1]


def _rows(model: Any, own: Treatment, seed: int) -> dict[str, float]:
    (new, truth), (start, *ends) = new_rows(own, seed), own.levels
    found = {}
    if own.kind != "dose":
        limits = np.stack([model.effect_interval(new, T1=t) for t in ends], axis=2)
        found["rows"] = _covered(limits[0], limits[1], truth)
    if own.weak:
        return found
    effects = np.column_stack([model.effect(new, T0=start, T1=t) for t in ends])
    errors = [
        model.quantile_effect(new, LEVELS, T0=start, T1=t)
        - (own.quantiles(new, t, LEVELS) - own.quantiles(new, start, LEVELS))
        for t in ends
    ]
    return found | {
        "mse": np.mean((effects - truth) ** 2),
        "quantile_mse": np.mean(np.square(errors)),
    }


def ours(design: str, seeds: list[int]) -> pd.DataFrame:
    own = DESIGNS[design]
    estimators = [ESTIMATORS[own.kind](random_state=seed, n_jobs=1) for seed in seeds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        models = fit_many(estimators, [own.draw(seed) for seed in seeds])
        rows = [
            {"design": design, "seed": seed, "measure": measure, "value": value}
            for seed, model in zip(seeds, models, strict=True)
            for scores in (_population(model, own, truth_of(design)), _rows(model, own, seed))
            for measure, value in scores.items()
        ]
    return pd.DataFrame(rows)


def peer(design: str, seeds: list[int], method: str) -> pd.DataFrame:
    own, errors = DESIGNS[design], []
    for seed in seeds:
        new, truth = new_rows(own, seed)
        effects = getattr(treatment_peers, method)(own.draw(seed), new, own.levels, seed)
        errors.append(np.mean((effects - truth) ** 2))
    return pd.DataFrame(
        {"design": design, "seed": seeds, "measure": f"mse_{method}", "value": errors}
    )
