"""The average slope (average derivative) of the outcome in a dose.

    θ = E[∂μ(T, X) / ∂t]
    score = ∂μ(T, X) / ∂t + α(T, X) × (Y − μ(T, X))

The Riesz representer α is the smallest function that gives the right average slope for every
function in the basis of `balancing`, so no density has to be differentiated (Chernozhukov, Newey
and Singh, 2022). That basis holds a spline on the scale that makes the dose symmetric. Rows at a
point mass on the lowest dose have no slope, and are left out.

With a few distinct doses, θ is the average slope of the curve through the population's means at
those doses. The slope at a dose is that of the parabola through its mean and its two neighbours'.
"""

from dataclasses import replace

import numpy as np

from gente._base.arrays import TINY, Floats, Mask
from gente._inference.balancing import Target
from gente._inference.scores import EffectTerms, Scores
from gente._kinds.dose.curve import NEIGHBOURS, DoseCrossFit, FewDosesCrossFit, same_dose

_CERTAIN = 0.98  # a row with this propensity for its own bin has no counterparts at other doses
_CLUSTERS_FOR_A_COVARIATE = 10


def _basis(fit: DoseCrossFit, rows: Mask) -> tuple[Floats, Floats]:
    """Functions of the dose and of its expected value given the covariates, and their slopes."""
    spline, scaled, dose = fit.spline(rows), fit.scaled[rows], fit.dose[rows]
    u = (fit.scaled - scaled.mean()) / scaled.std()
    first = int(fit.at_point_mass.any())
    centres, propensities = np.bincount(fit.bin, u) / np.bincount(fit.bin), fit.propensities[first:]
    expected = (centres[first:] @ propensities / (propensities.sum(0) + TINY))[rows]
    stretch = fit.scale.derivative(dose)
    values = [spline(scaled), (dose - dose.mean()) / dose.std(), u[rows] * expected]
    slopes = [
        spline.slopes(scaled) * stretch[:, None],
        np.full(len(dose), 1 / dose.std()),
        expected * stretch / scaled.std(),
    ]
    # A few covariates are balanced at any cost, since they may predict the dose far better than its
    # bins' propensity scores do.
    is_needed = fit.adjustment.covariates.size and not fit.adjustment.randomised
    x = fit.adjustment.covariates[rows] if is_needed else np.empty((len(dose), 0))
    are_few = _CLUSTERS_FOR_A_COVARIATE * x.shape[1] <= fit.sampling.count(rows)
    without_slope = np.column_stack([expected, expected**2, *(x.T if are_few else ())])
    return np.column_stack([*values, without_slope]), np.column_stack([*slopes, 0 * without_slope])


def _balanced(fit: DoseCrossFit, scores: Scores, basis: Floats, slopes: Floats) -> Scores:
    rows = scores.rows
    found = fit.regression(basis, rows).balance(scores.riesz[rows], Target(slopes))
    scores = scores.balanced(found, rows)
    return replace(scores, residuals=replace(scores.residuals, side=(scores.riesz > 0).astype(int)))


def slope_scores(fit: DoseCrossFit, slopes: Floats, group: Mask) -> Scores:
    """`slopes` are cross-fitted. The representer is estimated within the group."""
    rows = group & ~fit.at_point_mass
    scores = fit.scores(slopes, np.zeros(len(rows)), rows)
    if rows.sum() < 2 * NEIGHBOURS or np.ptp(fit.dose[rows]) == 0:
        return replace(scores, identified=False)
    is_certain = fit.propensities[fit.bin, np.arange(len(rows))] > _CERTAIN
    return _balanced(fit, replace(scores, extrapolated=is_certain), *_basis(fit, rows))


def _row_slopes(dose: Floats, levels: Floats) -> Floats:
    """The slope at each dose, as a linear function of the means at the levels: (n, levels)."""
    gradient = np.asarray(np.gradient(np.eye(len(levels)), levels, axis=0))
    return np.column_stack([np.interp(dose, levels, column) for column in gradient.T])


def slope_through_means(fit: FewDosesCrossFit, fitted: Floats, group: Mask) -> Scores:
    """`fitted` holds the rows' cross-fitted means at each of the doses, (n, doses)."""
    mean, zeros = fit.sampling.of(group).mean, np.zeros(len(group))
    present = np.array([np.sum(fit.dose[group] == dose) > 1 for dose in fit.levels])
    if len(levels := fit.levels[present]) < 2:
        return replace(fit.scores(zeros, zeros, group), identified=False)
    own = _row_slopes(fit.dose, levels)
    contrast = mean(own[group])

    plug_in = fitted[:, present]
    riesz = np.column_stack([fit.riesz_at(dose) * group for dose in levels])
    riesz /= mean(riesz[group])
    means = mean((plug_in + riesz * (fit.y - fit.fitted)[:, None])[group])
    scores = replace(
        fit.scores(plug_in @ contrast, riesz @ contrast, group),
        further_error=own @ means,  # the doses' shares are estimated too
        extrapolated=np.isin(fit.dose, fit.levels[fit.rare_bins]),
    )
    slopes = np.tile(contrast @ fit.basis(levels), (group.sum(), 1))
    return _balanced(fit, scores, fit.basis(fit.dose[group]), slopes)


def slope_terms(fit: DoseCrossFit, scores: Scores, slopes: Floats) -> EffectTerms:
    """`scores` are those of all rows' average slope, and `slopes` are cross-fitted."""
    rows, stretch = scores.rows, np.zeros(len(slopes))
    stretch[rows] = fit.scale.derivative(fit.dose[rows])
    centre, unit = fit.scaled[rows].mean(), fit.scaled[rows].std()
    basis = np.column_stack([np.ones(len(rows)), (fit.scaled - centre) / unit])
    effects = np.column_stack([np.zeros(len(rows)), stretch / unit])
    return _terms(fit, scores, fit.scores(slopes, scores.riesz, rows), basis, effects)


def slope_terms_through_means(fit: FewDosesCrossFit, scores: Scores, fitted: Floats) -> EffectTerms:
    """The same for a few doses. A row's slope is that of its own curve, at its own dose."""
    own = _row_slopes(fit.dose, fit.levels)
    expected = fit.propensities.T @ _row_slopes(fit.levels, fit.levels)  # given the covariates
    riesz = np.sum(expected * np.column_stack([fit.riesz_at(t) for t in fit.levels]), axis=1)
    raw = fit.scores(np.sum(own * fitted, axis=1), riesz, scores.rows)
    at_level = same_dose(fit.dose[:, None], fit.levels)
    basis = np.column_stack([at_level, ~at_level.any(1)]).astype(float)
    return _terms(fit, scores, raw, basis, np.pad(own, [(0, 0), (0, 1)]))


def _terms(
    fit: DoseCrossFit, average: Scores, raw: Scores, basis: Floats, effects: Floats
) -> EffectTerms:
    raw = replace(raw, identified=average.identified, extrapolated=average.extrapolated)
    return EffectTerms(raw, basis, effects, raw.residuals.residual, fit.adjustment)
