"""Every interval, test and notice that an analyst can get, for the null designs to judge."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gente import AdaptiveGenTE, ComplierGenTE, DoseGenTE
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, band, fitted, limits, p_values
from gente_study.scoring import ALPHA

_ROW_LEVELS = 0.1, 0.25, 0.5, 0.75, 0.9
_REPORT_LEVELS = np.arange(1, 20) / 20


def _by_quarter(model: Any, column: np.ndarray, alpha: float = ALPHA) -> pd.DataFrame:
    return model.average_effect(by=pd.qcut(column, 4, labels=False), alpha=alpha)


def _for_every_arm(name: str, model: Any, interval: Any) -> Answers:
    lower, upper = np.stack([interval(T1=arm) for arm in model.arms_[1:]], axis=1)
    return {f"{name}_lower": lower, f"{name}_upper": upper}


def _rows_and_distribution(model: AdaptiveGenTE | ComplierGenTE, x: np.ndarray) -> Answers:
    table = model.marginal_quantile_effect(_REPORT_LEVELS)
    return {
        **_for_every_arm("rows", model, partial(model.effect_interval, x)),
        **limits("quantiles", table),
        **band(table),
        **limits("sd", model.distribution_effect(np.std)),
    }


def _of_arms(model: AdaptiveGenTE, x: np.ndarray) -> Answers:
    # The report picks covariates that stand out, and divides α by their number. The study takes
    # the covariate with the most misses, which is the worst that any such pick could do.
    picked = [_by_quarter(model, column, ALPHA / x.shape[1]) for column in x.T]
    gains = pd.concat([model.targeting(lower_is_better=lower) for lower in (False, True)])
    quantile_limits = partial(model.quantile_effect_interval, x, _ROW_LEVELS)
    answers = {
        "randomization_p_value": model.randomization_test(random_state=model.random_state),
        "picked_groups_lower": [table.lower for table in picked],
        "picked_groups_upper": [table.upper for table in picked],
        **limits("predicted_groups", model.average_effect(by="predicted")),
        **limits("targeting", gains),
        **limits("calibration", model.calibration()),
        **_for_every_arm("rows_quantiles", model, quantile_limits),
    }
    for on in ("treated", "control", "overlap"):
        answers |= limits(f"average_{on}", model.average_effect(on))
    if (pairs := math.comb(len(model.arms_), 2)) > 1:
        each = [model.average_effect(alpha=ALPHA / pairs, T0=arm) for arm in model.arms_]
        answers |= limits("pairs", pd.concat(each))
    return answers


def _of_a_dose(model: DoseGenTE, sample: Sample) -> Answers:
    d, q = sample.train.d, sample.question["quantiles"]
    doses = [0, *np.quantile(d[d > 0], [0.1, 0.5, 0.9])]
    quantiles = limits("quantiles", model.dose_response(doses, q))
    by_dose = {key: np.reshape(values, (len(doses), -1)) for key, values in quantiles.items()}
    return limits("curve", model.dose_response(doses)) | by_dose


def _or_unbounded(key: str, values: Any) -> np.ndarray:
    """A group with one arm gets no interval, and so claims nothing."""
    no_claim = {"lower": -np.inf, "upper": np.inf}.get(key.rpartition("_")[2], np.nan)
    return np.where(np.isnan(values), no_claim, values)


@fitted
def every_claim(model: Any, sample: Sample) -> Answers:
    x = sample.train.x
    answers = {
        **p_values(model),
        "notices": bool(model.notices_),
        **limits("average_all", model.average_effect()),
        **limits("given_groups", _by_quarter(model, x[:, 0])),
    }
    if isinstance(model, DoseGenTE):
        answers |= _of_a_dose(model, sample)
    elif isinstance(model, ComplierGenTE):
        answers |= _rows_and_distribution(model, x) | limits("share", model.complier_share())
    else:
        answers |= _rows_and_distribution(model, x) | _of_arms(model, x)
    return {key: _or_unbounded(key, values) for key, values in answers.items()}
