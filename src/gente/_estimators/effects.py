"""The table of rows' effects that `gente fit` and `gente predict` write."""

import numpy as np
import pandas as pd

from gente._estimators.descriptions import LEVELS
from gente._estimators.fits import AdaptiveFit, Fit


def effects_table(fit: Fit, x: np.ndarray, identifiers: pd.DataFrame) -> pd.DataFrame:
    """One row for each of the file's, with any identifier columns carried over for joining."""
    effect, propensity = fit.effect(x), fit.propensity(x)
    lower, upper = (
        fit.interval(x, effect, 0.05) if isinstance(fit, AdaptiveFit) else (np.nan, np.nan)
    )
    curves = fit.quantile_effect(x, LEVELS)
    columns = {"effect": effect, "lower": lower, "upper": upper, "propensity": propensity}
    columns |= {f"effect_q{100 * q:.0f}": curve for q, curve in zip(LEVELS, curves.T, strict=True)}
    columns["poor_overlap"] = fit.overlap.poor(x, propensity)
    carried = {
        f"input_{name}" if name in (*columns, "row") else name: column.array
        for name, column in identifiers.items()
    }
    return pd.DataFrame({"row": np.arange(1, len(x) + 1)} | carried | columns)
