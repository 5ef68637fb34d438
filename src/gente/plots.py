"""Plots of a fitted model."""

from typing import cast as _cast

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gente._base.errors import InputError
from gente._data import frames as _frames
from gente._estimators.base import Estimator as _Estimator
from gente._estimators.base import fitted as _fitted
from gente._fits.contrast import Contrast as _Contrast
from gente._fits.fit import DiscreteFit as _DiscreteFit
from gente._kinds import requirements as _requirements
from gente._kinds import studies as _studies
from gente._kinds.arms import tables as _heterogeneity
from gente._kinds.arms.contrast import ArmContrast as _ArmContrast
from gente._kinds.dose import figures as _curves
from gente._kinds.dose import tables as _doses
from gente._sections import figures as _drawing
from gente._tables import descriptions as _descriptions
from gente._tables import distributions as _distributions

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


def _two_arms(model: _Estimator) -> _DiscreteFit:
    return _requirements.for_a_plot_of_arms(_fitted(model))


def _unconfounded(model: _Estimator) -> _DiscreteFit:
    return _requirements.for_a_plot_of_arms(_fitted(model), unconfounded=True)


def _whose(model: _Estimator) -> str:
    return _studies.study_of(_fitted(model)).words.members


def _contrast(fit: _DiscreteFit) -> _Contrast:
    fit.training_rows()  # a saved model may have none
    return fit.contrasts()[0]


def _arm_contrast(model: _Estimator) -> _ArmContrast:
    return _cast(_ArmContrast, _contrast(_unconfounded(model)))


def _assignment(fit: _DiscreteFit, T: ArrayLike, X: ArrayLike) -> tuple[np.ndarray, ...]:
    """Covariates, treatment and propensity score, for the rows whose treatment is known."""
    x, d = fit.encode(X), fit.arms.indicate(_frames.as_series(T, "T"))
    _frames.common_index({"T": T, "X": X})
    known = ~np.isnan(d)
    return x[known], d[known], fit.propensities(x[known])[1]


def effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """Draw a histogram of the rows' predicted CATEs.

    Parameters
    ----------
    model : estimator
        A fitted estimator with two arms.
    X : array-like or DataFrame of shape (n, p)
        The covariates.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _two_arms(model)
    return _drawing.effects(fit.cate(fit.encode(X)), outcome)


def quantile_effects(model: _Estimator, X: ArrayLike, outcome: str = "the outcome") -> Figure:
    """Draw the conditional QTE θ(x, q) against q: its mean over rows, and their middle half.

    Parameters
    ----------
    model : estimator
        A fitted estimator with two arms.
    X : array-like or DataFrame of shape (n, p)
        The covariates.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _two_arms(model)
    curves = fit.conditional_qte(fit.encode(X), _descriptions.CURVE_LEVELS)
    return _drawing.quantile_effects(curves, outcome)


def drivers(model: _Estimator, X: ArrayLike) -> Figure:
    """Draw each covariate's permutation importance for the predicted CATE.

    Parameters
    ----------
    model : estimator
        A fitted estimator with two arms.
    X : array-like or DataFrame of shape (n, p)
        The covariates.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return _drawing.importance(
        _descriptions.permutation_importance(_two_arms(model), _fitted(model).encode(X))
    )


def overlap(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """Draw each arm's histogram of propensity scores.

    Parameters
    ----------
    model : estimator
        A fitted estimator with two arms.
    T : array-like of shape (n,)
        The treatment.
    X : array-like or DataFrame of shape (n, p)
        The covariates.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _unconfounded(model)
    _, d, propensity = _assignment(fit, T, X)
    return _drawing.overlap(propensity, d, fit.arms, fit.overlap.limits)


def balance(model: _Estimator, T: ArrayLike, X: ArrayLike) -> Figure:
    """Draw the covariates' standardised differences, before and after inverse weighting.

    Parameters
    ----------
    model : estimator
        A fitted estimator with two arms.
    T : array-like of shape (n,)
        The treatment.
    X : array-like or DataFrame of shape (n, p)
        The covariates.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _unconfounded(model)
    x, d, propensity = _assignment(fit, T, X)
    return _drawing.balance(_descriptions.balance(fit.encoder, x, d, propensity, np.ones(len(d))))


def groups(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Draw the GATES: the effects in groups that are ranked by their out-of-fold CATE.

    Parameters
    ----------
    model : AdaptiveGenTE or GenTE
        A fitted estimator with two arms, which still has its training rows.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    table = _heterogeneity.beside_predictions(_arm_contrast(model), None, alpha=0.05)
    return _drawing.groups(table, outcome)


def targeting(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Draw the TOC curve, from either end of the ranking by predicted CATE.

    Parameters
    ----------
    model : AdaptiveGenTE or GenTE
        A fitted estimator with two arms, which still has its training rows.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    contrast = _arm_contrast(model)
    highest, lowest = (_heterogeneity.toc_table(contrast, 0.05, lower) for lower in (False, True))
    return _drawing.targeting(highest, lowest, outcome)


def distributions(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Draw the outcome's distribution if nobody were treated, and if everybody were.

    Parameters
    ----------
    model : AdaptiveGenTE, GenTE or ComplierGenTE
        A fitted estimator with two arms, which still has its training rows.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _two_arms(model)
    shares = _distributions.outcome_shares(_contrast(fit))
    return _drawing.distributions(shares, fit.arms, outcome, _whose(model))


def marginal_quantile_effects(model: _Estimator, outcome: str = "the outcome") -> Figure:
    """Draw the QTE at each percentile, with its intervals and its simultaneous band.

    Parameters
    ----------
    model : AdaptiveGenTE, GenTE or ComplierGenTE
        A fitted estimator with two arms, which still has its training rows.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    contrast = _contrast(_two_arms(model))
    table = _distributions.qte_table([contrast], _descriptions.CURVE_LEVELS, alpha=0.05)
    return _drawing.marginal_quantile_effects(table, outcome, _whose(model))


def quantile_calibration(model: _Estimator) -> Figure:
    """Draw the share of out-of-fold outcomes that lie below each fitted quantile.

    Parameters
    ----------
    model : AdaptiveGenTE or GenTE
        A fitted estimator with two arms, which still has its training rows.

    Returns
    -------
    matplotlib.figure.Figure
    """
    contrast = _arm_contrast(model)
    rank, rows = contrast.own_rank, contrast.cross_fit
    if (coverage := _descriptions.quantile_coverage(rank, rows.d, rows.sampling.weight)) is None:
        raise InputError("An outcome with two values, or a censored one, has no ranks to check.")
    return _drawing.quantile_calibration(coverage, _two_arms(model).arms)


def dose_response(
    model: _Estimator, dose: str = "the dose", outcome: str = "the outcome"
) -> Figure:
    """Draw the dose-response curve, with its intervals.

    Parameters
    ----------
    model : DoseGenTE
        A fitted estimator, which still has its training rows.
    dose : str, optional
        The dose's name, for the axis.
    outcome : str, optional
        The outcome's name, for the axis.

    Returns
    -------
    matplotlib.figure.Figure
    """
    fit = _requirements.for_a_plot_of_doses(_fitted(model))
    table = _doses.dose_response_table(fit, _doses.usual_doses(fit), None, alpha=0.05)
    return _curves.dose_response(table, fit.bins, dose, outcome)
