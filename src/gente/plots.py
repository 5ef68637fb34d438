"""Plots of a fitted model. Each returns a matplotlib figure; `outcome` names the axis."""

import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gente._base.errors import InputError
from gente._data import frames as _frames
from gente._estimators import diagnostics as _diagnostics
from gente._estimators.base import Estimator as _Estimator
from gente._estimators.base import fitted as _fitted
from gente._report import drawing as _drawing

__all__ = [
    "balance",
    "drivers",
    "effects",
    "groups",
    "overlap",
    "quantile_calibration",
    "quantile_effects",
]


def _held_out(model: _Estimator) -> pd.DataFrame:
    if not hasattr(model, "out_of_fold_"):
        raise InputError(
            "This plot needs a freshly fitted AdaptiveGenTE: saved models keep no rows."
        )
    return model.out_of_fold_


def _assignment(model: _Estimator, T: ArrayLike, X: ArrayLike) -> tuple:
    """Covariates, treatment and propensity, for the rows whose treatment is known."""
    x, treatment = _fitted(model).encode(X), _frames.as_series(T, "T")
    _frames.common_index({"T": T, "X": X})
    d = _fitted(model).arms.indicate(treatment)
    known = ~pd.isna(d)
    return x[known], d[known], _fitted(model).propensity(x[known])


def effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """A histogram of the rows' effects."""
    return _drawing.effects(model.effect(X), outcome)


def quantile_effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """The effect against the quantile level: the rows' average and their middle half."""
    return _drawing.quantile_effects(model.quantile_effect(X, _drawing.CURVE_LEVELS), outcome)


def drivers(model: _Estimator, X: ArrayLike) -> Figure:
    """How far the effects move when each covariate is shuffled."""
    return _drawing.drivers(_diagnostics.drivers(_fitted(model), _fitted(model).encode(X)))


def overlap(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """Each arm's histogram of propensities."""
    _, d, propensity = _assignment(model, T, X)
    return _drawing.overlap(propensity, d, _fitted(model).arms)


def balance(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """The arms' standardised differences, before and after inverse weighting."""
    return _drawing.balance(_diagnostics.balance(_fitted(model).encoder, *_assignment(model, T, X)))


def groups(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Direct estimates for groups ranked by their out-of-fold effect."""
    return _drawing.groups(_diagnostics.ranked_groups(_held_out(model)), outcome)


def quantile_calibration(model: _Estimator) -> Figure:
    """The share of held-out outcomes below each fitted quantile."""
    held_out = _held_out(model)
    if held_out["rank"].isna().all():
        raise InputError("An outcome with two values has no quantiles to calibrate.")
    return _drawing.quantile_calibration(
        _diagnostics.quantile_coverage(held_out), _fitted(model).arms
    )
