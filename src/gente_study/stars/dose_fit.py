"""Log temperature as a dose, and log luminosity as the outcome. The law's slope is 4."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

from gente import DataWarning, DoseGenTE
from gente_study.designs.stars import SUN, measured, observed, simulated
from gente_study.stars.tasks import PUBLISHED_SEED


def _least_squares(y: pd.Series, dose: pd.Series, x: pd.DataFrame) -> dict[str, float]:
    fit = sm.OLS(y, sm.add_constant(x.assign(dose=dose))).fit(cov_type="HC3")
    lower, upper = fit.conf_int().loc["dose"]
    return {"estimate": fit.params.dose, "se": fit.bse.dose, "lower": lower, "upper": upper}


def response(source: str | None = None) -> pd.DataFrame:
    """Average slopes and the population's curve, given log radius. Logarithms are to base 10."""
    stars = measured(simulated()) if source is None else observed(Path(source))
    if stars is None:
        return pd.DataFrame()
    logs = np.log10(stars[["luminosity", "temperature", "radius"]])
    y, dose, x = logs.luminosity, logs.temperature, logs[["radius"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the table shows which doses are supported
        model = DoseGenTE(random_state=PUBLISHED_SEED, n_jobs=1).fit(y, dose, x)
        curve = model.dose_response(np.linspace(dose.min(), dose.max(), 30))
        supported = model.supports(x, dose).mean()
    parts = {
        "slope": model.average_effect().drop(columns="arm").assign(supported_share=supported),
        "least_squares": pd.DataFrame([_least_squares(y, dose, x)]),
        # The law, L = R² T⁴ in solar units, for a population with these radii.
        "curve": curve.assign(law=2 * x.radius.mean() + 4 * (curve.dose - np.log10(SUN))),
    }
    found = pd.concat(parts, names=["part"]).reset_index("part")
    return found.assign(catalogue="simulated" if source is None else "observed")
