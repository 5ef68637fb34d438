"""The table of rows' effects that `gente fit` and `gente predict` write."""

import numpy as np
import pandas as pd

from gente._estimators.descriptions import LEVELS
from gente._estimators.fits import AdaptiveFit, Fit

QUANTILE_COLUMNS = [f"effect_q{100 * q:.0f}" for q in LEVELS]


def _quantile_limits(fit: Fit, x: np.ndarray) -> dict[str, np.ndarray]:
    """They are empty for GenTE, and for a model from gente 0.1."""
    limits = np.full((2, len(x), len(LEVELS)), np.nan)
    if isinstance(fit, AdaptiveFit) and fit.law.has_quantile_intervals:
        limits = fit.quantile_interval(x, LEVELS, 0.05)
    return {
        f"{name}_{side}": limits[i, :, j]
        for j, name in enumerate(QUANTILE_COLUMNS)
        for i, side in enumerate(("lower", "upper"))
    }


def effects_table(
    fit: Fit, x: np.ndarray, identifiers: pd.DataFrame, further: tuple[str, ...] = ()
) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining.

    `further` names columns that the caller will fill.
    """
    effect, propensity = fit.effect(x), fit.propensity(x)
    lower, upper = (
        fit.interval(x, effect, 0.05) if isinstance(fit, AdaptiveFit) else (np.nan, np.nan)
    )
    curves = fit.quantile_effect(x, LEVELS)
    columns = {"effect": effect, "lower": lower, "upper": upper, "propensity": propensity}
    columns |= dict(zip(QUANTILE_COLUMNS, curves.T, strict=True))
    columns["poor_overlap"] = fit.overlap.poor(x, propensity)
    columns |= dict.fromkeys(further, np.nan) | _quantile_limits(fit, x)
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)
