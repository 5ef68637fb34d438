"""Plots of a fitted model. Each returns a matplotlib figure; `outcome` names the axis."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gente._base.errors import InputError
from gente._data import frames as _frames
from gente._estimators import descriptions as _descriptions
from gente._estimators import population as _population
from gente._estimators.base import Estimator as _Estimator
from gente._estimators.base import fitted as _fitted
from gente._report import drawing as _drawing

__all__ = [
    "balance",
    "distributions",
    "drivers",
    "effects",
    "groups",
    "marginal_quantile_effects",
    "overlap",
    "quantile_calibration",
    "quantile_effects",
    "targeting",
]


def _trained_on(model: _Estimator) -> _population.Population:
    return _population.population_of(getattr(_fitted(model), "population", None))


def _assignment(model: _Estimator, T: ArrayLike, X: ArrayLike) -> tuple[np.ndarray, ...]:
    """Covariates, treatment and propensity, for the rows whose treatment is known."""
    fit = _fitted(model)
    x, d = fit.encode(X), fit.arms.indicate(_frames.as_series(T, "T"))
    _frames.common_index({"T": T, "X": X})
    known = ~np.isnan(d)
    return x[known], d[known], fit.propensity(x[known])


def effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """A histogram of the rows' effects."""
    return _drawing.effects(model.effect(X), outcome)


def quantile_effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """θ(x, q), among rows with the same covariates: the rows' average and their middle half."""
    return _drawing.quantile_effects(model.quantile_effect(X, _descriptions.CURVE_LEVELS), outcome)


def drivers(model: _Estimator, X: ArrayLike) -> Figure:
    """How far the effects move when each covariate is shuffled."""
    return _drawing.drivers(_descriptions.drivers(_fitted(model), _fitted(model).encode(X)))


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
    table = _trained_on(model).group_effects("all", _population.PREDICTED, alpha=0.05)
    return _drawing.groups(table, outcome)


def targeting(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The effect in the share treated first, less the average, from either end of the ranking."""
    highest, lowest = (_trained_on(model).targeting(0.05, lower) for lower in (False, True))
    return _drawing.targeting(highest, lowest, outcome)


def distributions(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The population's outcomes if none were treated, and if all were."""
    masses = _population.distributions_of(_trained_on(model)).masses()
    return _drawing.distributions(masses, _fitted(model).arms, outcome)


def marginal_quantile_effects(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """The change in each of the population's percentiles, with intervals and their band."""
    laws = _population.distributions_of(_trained_on(model))
    table = laws.quantile_effects(_descriptions.CURVE_LEVELS, alpha=0.05)
    return _drawing.marginal_quantile_effects(table, outcome)


def quantile_calibration(model: _Estimator) -> Figure:
    """The share of held-out outcomes below each fitted quantile."""
    rank, rows = _trained_on(model).own_rank, _trained_on(model).rows
    if np.isnan(rank).all():
        raise InputError("An outcome with two values has no quantiles to calibrate.")
    coverage = _descriptions.quantile_coverage(rank, rows.d, rows.sampling.weight)
    return _drawing.quantile_calibration(coverage, _fitted(model).arms)
