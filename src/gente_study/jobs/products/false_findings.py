"""Every claim that the estimators make, held against the truth, through their public methods."""

import math
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, ComplierGenTE, DataWarning, DoseGenTE, fit_many
from gente_study.designs.temptations import COMPLIERS, DESIGNS, Data, Design
from gente_study.jobs.products.treatments import ESTIMATORS

ALPHA = 0.05
LEVELS = 0.1, 0.25, 0.5, 0.75, 0.9
_DOSE_LEVELS = 0.1, 0.5, 0.9  # the report's

Claims = dict[str, float]


def _missed(table: pd.DataFrame, truth: Any) -> float:
    """The share of intervals that miss. A group with one arm gets none, and so claims nothing."""
    return float(((table.lower > truth) | (table.upper < truth)).mean())


def _by_quarter(model: Any, column: np.ndarray, effect: float, alpha: float = ALPHA) -> float:
    return _missed(model.average_effect(by=pd.qcut(column, 4, labels=False), alpha=alpha), effect)


def _rows_missed(model: Any, limits: Callable[..., Any], truth: float) -> float:
    """`limits` takes the arm as T1."""
    lower, upper = np.stack([limits(T1=arm) for arm in model.arms_[1:]], axis=1)
    return float(np.mean((lower > truth) | (upper < truth)))


def _averages(model: Any, data: Data, effect: float) -> Claims:
    return {
        "average_all": _missed(model.average_effect(), effect),
        "given_groups": _by_quarter(model, data.x[:, 0], effect),
    }


def _intervals(model: AdaptiveGenTE, data: Data, effect: float) -> Claims:
    found = {
        f"average_{on}": _missed(model.average_effect(on), effect)
        for on in ("treated", "control", "overlap")
    }
    gains = pd.concat([model.targeting(lower_is_better=lower) for lower in (False, True)])
    each = ALPHA / data.x.shape[1]
    return found | {
        # The report picks covariates that stand out, and divides α by their number. This is the
        # worst that any such pick could do.
        "picked_groups": max(_by_quarter(model, column, effect, each) for column in data.x.T),
        "predicted_groups": _missed(model.average_effect(by="predicted"), effect),
        "targeting": _missed(gains, 0),
        "calibration": _missed(model.calibration(), 0),
        "rows": _rows_missed(model, partial(model.effect_interval, data.x), effect),
    }


def _distributions(model: AdaptiveGenTE | ComplierGenTE) -> Claims:
    """For a design with no effect of any kind."""
    table = model.marginal_quantile_effect(np.arange(1, 20) / 20)  # the report's levels
    return {
        "quantiles": _missed(table, 0),
        "band": float(((table.band_lower > 0) | (table.band_upper < 0)).any()),
        "sd": _missed(model.distribution_effect(np.std), 0),
    }


def _of_arms(model: AdaptiveGenTE, data: Data, design: Design) -> Claims:
    p_value = model.randomization_test(random_state=model.random_state)
    found = {"randomization": float(p_value < ALPHA)}
    if design.effect == 0:
        limits = partial(model.quantile_effect_interval, data.x, LEVELS)
        found |= _distributions(model) | {"rows_quantiles": _rows_missed(model, limits, 0)}
    if (pairs := math.comb(len(model.arms_), 2)) > 1:
        each = (model.average_effect(alpha=ALPHA / pairs, T0=arm) for arm in model.arms_)
        found["pairs"] = float(any(_missed(table, 0) for table in each))
    return found if design.effect is None else found | _intervals(model, data, design.effect)


@cache
def _without_effect(design: Design) -> tuple[float, np.ndarray]:
    """The population's mean and quantiles, which no dose moves."""
    samples = [design.draw(np.random.default_rng([i, 1])) for i in range(300)]
    y = np.concatenate([one.y for one in samples])
    weight = np.concatenate([one.keywords["sample_weight"] for one in samples])
    quantiles = np.quantile(y, _DOSE_LEVELS, weights=weight, method="inverted_cdf")
    return np.average(y, weights=weight), quantiles


def _of_a_dose(model: DoseGenTE, data: Data, design: Design) -> Claims:
    doses = [0, *np.quantile(data.d[data.d > 0], [0.1, 0.5, 0.9])]
    mean, quantiles = _without_effect(design)
    return {
        "curve": _missed(model.dose_response(doses), mean),
        "quantiles": _missed(
            model.dose_response(doses, _DOSE_LEVELS), np.tile(quantiles, len(doses))
        ),
    }


def _of_compliers(model: ComplierGenTE, data: Data, design: Design) -> Claims:
    return _distributions(model) | {
        "rows": _rows_missed(model, partial(model.effect_interval, data.x), 0),
        "share": _missed(model.complier_share(), COMPLIERS),
    }


_KINDS: dict[str, Any] = {"arms": _of_arms, "dose": _of_a_dose, "instrument": _of_compliers}


def _claims(model: Any, data: Data, design: Design) -> Claims:
    """For each kind of claim, the share of the sample's that miss or reject."""
    rejects = model.tests().set_index("hypothesis").p_value < ALPHA
    found = rejects.astype(float).to_dict() | {"notices": float(bool(model.notices_))}
    found |= _KINDS[design.kind](model, data, design)
    return found if design.effect is None else found | _averages(model, data, design.effect)


def claims(design: str, seeds: list[int]) -> pd.DataFrame:
    own = DESIGNS[design]
    samples = [own.draw(np.random.default_rng(seed)) for seed in seeds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # they are counted from `notices_`
        estimators = [ESTIMATORS[own.kind](random_state=seed, n_jobs=1) for seed in seeds]
        rows = [
            {"design": design, "seed": seed, "claim": claim, "share": share}
            for seed, model, data in zip(seeds, fit_many(estimators, samples), samples, strict=True)
            for claim, share in _claims(model, data, own).items()
        ]
    return pd.DataFrame(rows)
