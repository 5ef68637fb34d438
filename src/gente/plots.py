"""Plots of a fitted model. Each returns a matplotlib figure; `outcome` names the axis."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gente._base.errors import InputError
from gente._data import frames as _frames
from gente._estimators import descriptions as _descriptions
from gente._estimators import population as _population
from gente._estimators import tables as _tables
from gente._estimators.base import Estimator as _Estimator
from gente._estimators.base import fitted as _fitted
from gente._estimators.distributions import TwoLaws as _TwoLaws
from gente._estimators.fits import Fit as _Fit
from gente._estimators.kinds.compliers import ComplierFit as _ComplierFit
from gente._estimators.kinds.dose import DoseFit as _DoseFit
from gente._report import curves as _curves
from gente._report import drawing as _drawing

__all__ = [
    "balance",
    "distributions",
    "dose_response",
    "drivers",
    "effects",
    "groups",
    "marginal_quantile_effects",
    "overlap",
    "quantile_calibration",
    "quantile_effects",
    "targeting",
]


def _two_arms(model: _Estimator) -> _Fit:
    fit = _fitted(model)
    if not isinstance(fit, _Fit) or len(fit.arms) != 2:
        raise InputError(
            "This plot is of two arms. For several, or a dose, see gente fit's report."
        )
    return fit


def _unconfounded(model: _Estimator) -> _Fit:
    if isinstance(fit := _two_arms(model), _ComplierFit):
        raise InputError("This plot needs a treatment that is unconfounded, and no instrument.")
    return fit


def _trained_on(model: _Estimator) -> _population.Population:
    return _tables.with_rows(getattr(_unconfounded(model), "population", None))


def _laws(model: _Estimator) -> tuple[_TwoLaws, str]:
    """And whose they are."""
    if isinstance(fit := _two_arms(model), _ComplierFit):
        return _tables.with_rows(fit.population), "compliers"
    return _population.distributions_of(_trained_on(model)), "population"


def _assignment(model: _Estimator, T: ArrayLike, X: ArrayLike) -> tuple[np.ndarray, ...]:
    """Covariates, treatment and propensity, for the rows whose treatment is known."""
    fit = _unconfounded(model)
    x, d = fit.encode(X), fit.arms.indicate(_frames.as_series(T, "T"))
    _frames.common_index({"T": T, "X": X})
    known = ~np.isnan(d)
    return x[known], d[known], fit.propensity(x[known])


def effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """A histogram of the rows' effects."""
    fit = _two_arms(model)
    return _drawing.effects(fit.effect(fit.encode(X)), outcome)


def quantile_effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """θ(x, q), among rows with the same covariates: the rows' average and their middle half."""
    fit = _two_arms(model)
    curves = fit.quantile_effect(fit.encode(X), _descriptions.CURVE_LEVELS)
    return _drawing.quantile_effects(curves, outcome)


def drivers(model: _Estimator, X: ArrayLike) -> Figure:
    """How far the effects move when each covariate is shuffled."""
    return _drawing.drivers(_descriptions.drivers(_two_arms(model), _fitted(model).encode(X)))


def overlap(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """Each arm's histogram of propensities."""
    _, d, propensity = _assignment(model, T, X)
    return _drawing.overlap(propensity, d, _fitted(model).arms, _fitted(model).overlap.limits)


def balance(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """The arms' standardised differences, before and after inverse weighting."""
    x, d, propensity = _assignment(model, T, X)
    gaps = _descriptions.balance(_fitted(model).encoder, x, d, propensity, np.ones(len(d)))
    return _drawing.balance(gaps)


def groups(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Direct estimates for groups ranked by their out-of-fold effect."""
    table = _trained_on(model).group_effects("all", _tables.PREDICTED, alpha=0.05)
    return _drawing.groups(table, outcome)


def targeting(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The effect in the share treated first, less the average, from either end of the ranking."""
    highest, lowest = (_trained_on(model).targeting(0.05, lower) for lower in (False, True))
    return _drawing.targeting(highest, lowest, outcome)


def distributions(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The population's outcomes if none were treated, and if all were."""
    laws, who = _laws(model)
    return _drawing.distributions(laws.masses(), _fitted(model).arms, outcome, who)


def marginal_quantile_effects(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The change in each of the population's percentiles, with intervals and their band."""
    laws, who = _laws(model)
    table = laws.quantile_effects(_descriptions.CURVE_LEVELS, alpha=0.05)
    return _drawing.marginal_quantile_effects(table, outcome, who)


def quantile_calibration(model: _Estimator) -> Figure:
    """The share of held-out outcomes below each fitted quantile."""
    rank, rows = _trained_on(model).own_rank, _trained_on(model).rows
    if np.isnan(rank).all():
        raise InputError("An outcome with two values has no quantiles to calibrate.")
    coverage = _descriptions.quantile_coverage(rank, rows.d, rows.sampling.weight)
    return _drawing.quantile_calibration(coverage, _fitted(model).arms)


def dose_response(
    model: _Estimator, dose: str = "the dose", outcome: str = "the outcome"
) -> Figure:
    """The population's mean outcome if all had the same dose, with intervals."""
    if not isinstance(fit := _fitted(model), _DoseFit):
        raise InputError("This plot needs a DoseGenTE.")
    population = _tables.with_rows(fit.population)
    table = population.response(population.usual_doses(), None, alpha=0.05)
    return _curves.dose_response(table, fit.ranges.heap, dose, outcome)
