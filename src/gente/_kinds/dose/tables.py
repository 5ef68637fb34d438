"""Tables of the population's response to a dose."""

import numpy as np
import pandas as pd

from gente._base.arrays import Floats
from gente._base.display import short
from gente._base.errors import warn
from gente._estimands.qte import quantile_with_limits
from gente._kinds.dose.contrast import in_support
from gente._kinds.dose.fit import DoseFit
from gente._readers.names import listed
from gente._tables.layout import COLUMNS, clipped, table_of

_GRID = 25


def usual_doses(fit: DoseFit) -> Floats:
    """For drawing a curve: every dose if they are few, or else a grid over the middle 98%."""
    dose = fit.training_rows().treatment
    if len(distinct := np.unique(dose)) <= _GRID:
        return distinct
    at_mass = fit.bins.at_point_mass(dose)
    low, high = np.quantile(dose[~at_mass], [0.01, 0.99])
    return np.union1d(dose[at_mass][:1], np.linspace(low, high, _GRID))


def dose_response_table(
    fit: DoseFit, doses: Floats, q: Floats | None, alpha: float
) -> pd.DataFrame:
    """The mean at each dose, or with `q`, a row for each dose and level."""
    curve, outcome = fit.curve, fit.training_rows().outcome
    if q is None:
        table = table_of(map(curve.mean, doses), alpha, dose=doses)
    else:
        rows = [
            (dose, level, *quantile_with_limits(distribution, level, alpha, freedom))
            for dose, (distribution, freedom) in zip(
                doses, map(curve.distribution, doses), strict=True
            )
            for level in q
        ]
        table = pd.DataFrame(rows, columns=["dose", "q", *COLUMNS])
    table = clipped(table, *outcome.limits) if outcome.is_binary else table
    has_outcomes = {
        dose: curve.mean(dose).supported for dose in doses if outcome.probability is not None
    }
    is_seen = [has_outcomes.get(dose, True) for dose in table.dose]
    return table.assign(supported=in_support(fit.support, table.dose.to_numpy()) & is_seen)


def warn_of_unsupported(fit: DoseFit, *doses: Floats) -> None:
    asked = np.unique(np.concatenate(doses))
    if len(outside := asked[~in_support(fit.support, asked)]):
        warn(
            f"These doses are outside those that the data support ({fit.support_in_words})"
            f", so the answer there is extrapolated: {listed(map(short, outside), 4)}."
        )
