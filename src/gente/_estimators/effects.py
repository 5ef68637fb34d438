"""The table of rows' effects that `gente fit` and `gente predict` write."""

from typing import Any

import numpy as np
import pandas as pd

from gente._estimators.descriptions import LEVELS
from gente._estimators.fits import AdaptiveFit, Fit
from gente._estimators.kinds.arms import ArmsFit
from gente._estimators.kinds.dose import DoseFit

QUANTILE_COLUMNS = [f"effect_q{100 * q:.0f}" for q in LEVELS]

Columns = dict[str, Any]


def _quantile_limits(fit: Fit, x: np.ndarray) -> dict[str, np.ndarray]:
    """They are empty for GenTE, for compliers, and for a model from gente 0.1."""
    limits = np.full((2, len(x), len(LEVELS)), np.nan)
    if isinstance(fit, AdaptiveFit) and fit.law.has_quantile_intervals:
        limits = fit.quantile_interval(x, LEVELS, 0.05)
    return {
        f"{name}_{side}": limits[i, :, j]
        for j, name in enumerate(QUANTILE_COLUMNS)
        for i, side in enumerate(("lower", "upper"))
    }


def _two_arms(fit: Fit, x: np.ndarray, further: tuple[str, ...]) -> Columns:
    effect, propensity = fit.effect(x), fit.propensity(x)
    lower, upper = fit.interval(x, effect, 0.05)
    columns = {"effect": effect, "lower": lower, "upper": upper, "propensity": propensity}
    columns |= dict(zip(QUANTILE_COLUMNS, fit.quantile_effect(x, LEVELS).T, strict=True))
    columns["poor_overlap"] = fit.overlap.poor(x, propensity)
    return columns | dict.fromkeys(further, np.nan) | _quantile_limits(fit, x)


def _several_arms(fit: ArmsFit, x: np.ndarray) -> Columns:
    """Each arm against the control, with the arm's level at the end of the name."""
    columns: Columns = {
        "best_arm": fit.best_arm(x, fit.lower_is_better),
        "poor_overlap": fit.poor_overlap(x),
    }
    for arm, level in enumerate(fit.arms[1:], start=1):
        own = fit.between((0, arm))
        effect = own.effect(x)
        lower, upper = own.interval(x, effect, 0.05)
        found = {"effect": effect, "lower": lower, "upper": upper}
        found |= dict(zip(QUANTILE_COLUMNS, own.quantile_effect(x, LEVELS).T, strict=True))
        columns |= {f"{name}_{level}": values for name, values in found.items()}
    chances = zip(fit.arms, fit.propensity(x).T, strict=True)
    return columns | {f"propensity_{level}": chance for level, chance in chances}


def _dose(fit: DoseFit, x: np.ndarray) -> Columns:
    """The effect of one step in the dose, and each row's curve at the landmarks."""
    low, high = fit.step
    quantiles = fit.quantiles(x, high, LEVELS) - fit.quantiles(x, low, LEVELS)
    columns: Columns = {"from_dose": low, "to_dose": high}
    columns["effect"] = fit.mean(x, high) - fit.mean(x, low)
    columns |= dict(zip(QUANTILE_COLUMNS, quantiles.T, strict=True))
    columns["poor_overlap"] = ~(fit.supports(x, low) & fit.supports(x, high))
    return columns | {f"outcome_at_{dose:.15g}": fit.mean(x, dose) for dose in fit.landmarks}


def effects_table(
    fit: Fit | DoseFit, x: np.ndarray, identifiers: pd.DataFrame, further: tuple[str, ...] = ()
) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining.

    `further` names columns of a two-arm table that the caller will fill.
    """
    if isinstance(fit, DoseFit):
        columns = _dose(fit, x)
    else:
        columns = _several_arms(fit, x) if isinstance(fit, ArmsFit) else _two_arms(fit, x, further)
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)
