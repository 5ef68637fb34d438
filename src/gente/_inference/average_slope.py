"""The average slope (average derivative) of the outcome in a dose.

    θ = E[∂μ(T, X) / ∂t]
    score = ∂μ(T, X) / ∂t + α(T, X) × (Y − μ(T, X))

The Riesz representer α is the smallest function in a dictionary that gives the right average slope
for every function in that dictionary, so no density has to be differentiated (Chernozhukov, Newey
and Singh, 2022). Rows at a point mass on the lowest dose have no slope, and are left out.
"""

import numpy as np

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.dose_response import NEIGHBOURS, DoseCrossFit
from gente._inference.scores import Scores

_RIDGE = 1e-9  # with this and no pseudo-inverse, a dose that the covariates fix gets huge weights


def _dictionary(fit: DoseCrossFit, rows: Mask) -> tuple[Floats, Floats]:
    """Functions of the dose and the covariates, and the slopes of those that hold the dose."""
    unit = fit.dose[rows].std()
    t = (fit.dose - fit.dose[rows].mean()) / unit
    first = int(fit.at_point_mass.any())
    centres, propensities = np.bincount(fit.bin, t) / np.bincount(fit.bin), fit.propensities[first:]
    expected = centres[first:] @ propensities / (propensities.sum(0) + TINY)
    t, expected, x, one = t[rows], expected[rows], fit.x[rows], np.ones(rows.sum())
    of_dose = [t, t**2, t**3, t * expected][: len(np.unique(t)) - 1]
    slopes = [one, 2 * t, 3 * t**2, expected][: len(of_dose)]
    of_covariates = [one, expected, expected**2, *(x.T if 10 * x.shape[1] <= len(x) else ())]
    return np.column_stack([*of_dose, *of_covariates]), np.column_stack(slopes) / unit


def slope_scores(fit: DoseCrossFit, slopes: Floats, group: Mask) -> Scores:
    """`slopes` are cross-fitted. The representer is estimated within the group."""
    rows, riesz = group & ~fit.at_point_mass, np.zeros(len(group))
    if rows.sum() < 2 * NEIGHBOURS or np.ptp(fit.dose[rows]) == 0:
        return Scores(slopes, riesz, riesz, fit.residuals(riesz), rows, identified=False)
    values, wanted = _dictionary(fit, rows)
    share = fit.sampling.weight[rows] / fit.sampling.weight[rows].sum()
    wanted = np.pad(share @ wanted, (0, values.shape[1] - wanted.shape[1]))
    gram = values.T * share @ values
    riesz[rows] = values @ np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), wanted)
    return fit.scores(slopes, riesz, rows)
