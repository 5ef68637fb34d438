"""Every claim that AdaptiveGenTE can make, held against the truth, through its public methods."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, DataWarning, fit_many
from gente_study.designs.temptations import DESIGNS, Data

ALPHA = 0.05
LEVELS = 0.1, 0.25, 0.5, 0.75, 0.9


def _missed(table: pd.DataFrame, truth: float) -> float:
    """The share of intervals that miss. A group with one arm gets none, and so claims nothing."""
    return float(((table.lower > truth) | (table.upper < truth)).mean())


def _intervals(model: AdaptiveGenTE, data: Data, effect: float) -> dict[str, float]:
    def by_quarter(column: np.ndarray, alpha: float) -> float:
        return _missed(
            model.average_effect(by=pd.qcut(column, 4, labels=False), alpha=alpha), effect
        )

    found = {
        f"average_{on}": _missed(model.average_effect(on), effect)
        for on in ("all", "treated", "control", "overlap")
    }
    gains = pd.concat([model.targeting(lower_is_better=lower) for lower in (False, True)])
    lower, upper = model.effect_interval(data.x)
    return found | {
        "given_groups": by_quarter(data.x[:, 0], ALPHA),
        # The report picks covariates that stand out, and divides α by their number. This is the
        # worst that any such pick could do.
        "picked_groups": max(by_quarter(column, ALPHA / data.x.shape[1]) for column in data.x.T),
        "predicted_groups": _missed(model.average_effect(by="predicted"), effect),
        "targeting": _missed(gains, 0),
        "calibration": _missed(model.calibration(), 0),
        "rows": _missed(pd.DataFrame({"lower": lower, "upper": upper}), effect),
    }


def _distributions(model: AdaptiveGenTE, data: Data) -> dict[str, float]:
    """For a design with no effect of any kind."""
    table = model.marginal_quantile_effect(np.arange(1, 20) / 20)  # the report's levels
    lower, upper = model.quantile_effect_interval(data.x, LEVELS)
    return {
        "quantiles": _missed(table, 0),
        "band": float(((table.band_lower > 0) | (table.band_upper < 0)).any()),
        "sd": _missed(model.distribution_effect(np.std), 0),
        "rows_quantiles": float(np.mean((lower > 0) | (upper < 0))),
    }


def _claims(model: AdaptiveGenTE, data: Data, effect: float | None) -> dict[str, Any]:
    """For each kind of claim, the share of the sample's that miss or reject."""
    rejects = model.tests().set_index("hypothesis").p_value < ALPHA
    found = rejects.astype(float).to_dict() | {"notices": float(bool(model.notices_))}
    found["randomization"] = float(
        model.randomization_test(random_state=model.random_state) < ALPHA
    )
    if effect == 0:
        found |= _distributions(model, data)
    return found if effect is None else found | _intervals(model, data, effect)


def claims(design: str, seeds: list[int]) -> pd.DataFrame:
    own = DESIGNS[design]
    samples = [own.draw(np.random.default_rng(seed)) for seed in seeds]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # they are counted from `notices_`
        models = fit_many([AdaptiveGenTE(random_state=seed, n_jobs=1) for seed in seeds], samples)
        rows = [
            {"design": design, "seed": seed, "claim": claim, "share": share}
            for seed, model, data in zip(seeds, models, samples, strict=True)
            for claim, share in _claims(model, data, own.effect).items()
        ]
    return pd.DataFrame(rows)
