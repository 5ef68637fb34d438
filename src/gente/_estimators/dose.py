"""DoseGenTE, for a treatment that is a quantity."""

from typing import Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError
from gente._data.frames import check_indexes
from gente._data.inputs import Assumptions, Inputs, MissingCodes
from gente._estimators.arguments import (
    Seed,
    as_alpha,
    as_doses,
    as_levels,
    as_two_doses,
    drawn_levels,
)
from gente._estimators.base import fitted
from gente._estimators.crossfitted import By, CrossFitted
from gente._estimators.scikit_learn import ScikitLearnMethods, outcome_first
from gente._fits.contrast import Contrast
from gente._fits.fit import by_chunks
from gente._kinds.dose.fit import DoseFit, DoseKind
from gente._kinds.dose.tables import dose_response_table, warn_of_unsupported
from gente._tables.averages import average_effect
from gente._tables.distributions import warn_of_extreme_levels


class DoseGenTE(CrossFitted, ScikitLearnMethods):
    """The outcome's whole distribution as a smooth function of a dose.

    `ate_` is the average slope: the mean of the rows' slopes at their own doses. Rows at a point
    mass on the lowest dose are not part of it. A few distinct doses are each estimated as an arm
    is, and the slope is that of the curve through their means. A question about a dose that the
    data do not support gets a `DataWarning`.

    Parameters
    ----------
    random_state : int or Generator, default 0
        Seeds the folds and the networks.
    device : str, default "cpu"
        The torch device to train on.
    n_jobs : int, default −1
        How many cores a fit may use; −1 is all. The result is the same on any number.

    Examples
    --------
    >>> import numpy as np
    >>> from gente import DoseGenTE
    >>> rng = np.random.default_rng(0)
    >>> X, T = rng.normal(size=(1000, 2)), rng.uniform(0, 4, size=1000)
    >>> model = DoseGenTE().fit(X[:, 0] + 3 * T + rng.normal(size=1000), T, X)
    >>> round(model.ate_)
    3
    >>> model.dose_response([1, 2]).estimate.round().tolist()
    [3.0, 6.0]
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = DoseKind()

    @outcome_first
    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        event: None = None,
        horizon: None = None,
        missing: MissingCodes = None,
        assume: Assumptions = None,
    ) -> Self:
        """Fit to an outcome, a dose and covariates.

        Parameters
        ----------
        Y, T : array-like of shape (n,)
            The outcome and the dose.
        X : array-like or DataFrame of shape (n, p), optional
            Covariates, given which the dose is as good as random.
        groups, strata, sample_weight : array-like of shape (n,), optional
            As in `AdaptiveGenTE.fit`.
        event, horizon : None
            Censored times are refused.
        missing, assume : optional
            As in `AdaptiveGenTE.fit`.

        Returns
        -------
        self
        """
        inputs = Inputs(Y, T, X, groups=groups, sample_weight=sample_weight, strata=strata)
        return self._fit_one(
            inputs._replace(missing=missing, assume=assume, event=event, horizon=horizon)
        )

    @property
    def _own(self) -> DoseFit:
        return cast(DoseFit, fitted(self))

    def _asked(self, X: ArrayLike | None, **doses: ArrayLike) -> tuple[Floats, ...]:
        """The encoded rows, and each argument's dose for each of them."""
        x = self._own.encode(X)
        check_indexes({"X": X, **doses})
        if X is None:  # without covariates, there is a row for each dose
            x = x.repeat(max(len(as_doses(dose, name)) for name, dose in doses.items()), axis=0)
        found = [as_doses(dose, name, len(x)) for name, dose in doses.items()]
        warn_of_unsupported(self._own, *found)
        return x, *found

    @property
    def support_(self) -> list[tuple[float, float]]:
        """The intervals of doses that the data support, each as (low, high)."""
        return [(low, high) for low, high in self._own.support.tolist()]

    def effect(self, X: ArrayLike | None = None, *, T0: ArrayLike = 0, T1: ArrayLike = 1) -> Floats:
        """Predict the CATE of moving from one dose to another, E[Y(T1) − Y(T0) | X].

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        T0, T1 : float or array-like of shape (n,), default 0 and 1
            The doses to move from and to.

        Returns
        -------
        ndarray of shape (n,)
        """
        x, start, end = self._asked(X, T0=T0, T1=T1)
        return self._own.mean(x, end) - self._own.mean(x, start)

    def marginal_effect(self, T: ArrayLike, X: ArrayLike | None = None) -> Floats:
        """Predict each row's slope in the dose. It leaves out any jump at a point mass.

        Parameters
        ----------
        T : float or array-like of shape (n,)
            The dose at which the slope is taken.
        X : array-like or DataFrame of shape (n, p)
            The covariates.

        Returns
        -------
        ndarray of shape (n,)
        """
        return by_chunks(self._own.model.slope, *self._asked(X, T=T))

    def curves(self, X: ArrayLike | None, doses: ArrayLike) -> Floats:
        """Predict each row's mean outcome at each of some doses.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        doses : array-like of shape (k,)
            The doses.

        Returns
        -------
        ndarray of shape (n, k)
        """
        x, asked = self._own.encode(X), as_doses(doses, "doses")
        warn_of_unsupported(self._own, asked)
        return np.column_stack([self._own.mean(x, dose) for dose in asked])

    def quantile_effect(
        self, X: ArrayLike | None, q: ArrayLike, *, T0: ArrayLike = 0, T1: ArrayLike = 1
    ) -> Floats:
        """Predict the conditional quantile treatment effect of moving from one dose to another.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        q : float or array-like of shape (k,)
            Quantile levels, strictly between 0 and 1.
        T0, T1 : float or array-like of shape (n,), default 0 and 1
            The doses to move from and to.

        Returns
        -------
        ndarray of shape (n, k)
        """
        (x, start, end), levels = self._asked(X, T0=T0, T1=T1), as_levels(q)
        return self._own.quantiles(x, end, levels) - self._own.quantiles(x, start, levels)

    def quantiles(self, X: ArrayLike | None, q: ArrayLike, T: ArrayLike) -> Floats:
        """Predict conditional quantiles of the outcome at a dose. They never cross.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        q : float or array-like of shape (k,)
            Quantile levels, strictly between 0 and 1.
        T : float or array-like of shape (n,)
            The dose.

        Returns
        -------
        ndarray of shape (n, k)
        """
        x, dose = self._asked(X, T=T)
        return self._own.quantiles(x, dose, as_levels(q))

    def sample(
        self, X: ArrayLike | None, T: ArrayLike, size: int = 100, random_state: Seed = None
    ) -> Floats:
        """Draw the outcome at a dose from its conditional distribution.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        T : float or array-like of shape (n,)
            The dose.
        size : int, default 100
            The number of independent draws for each row.
        random_state : int or Generator, optional
            Seeds the draws. One seed gives a row the same quantile levels at every dose, so give
            each dose its own seed where the draws should be independent.

        Returns
        -------
        ndarray of shape (n, size)
        """
        x, dose = self._asked(X, T=T)
        return self._own.quantiles(x, dose, drawn_levels(len(x), size, random_state))

    def supports(self, X: ArrayLike | None, T: ArrayLike) -> Mask:
        """Say whether a dose lies in `support_`, and rows like each of these could have had it.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        T : float or array-like of shape (n,)
            The dose.

        Returns
        -------
        ndarray of bool, of shape (n,)
        """
        x = self._own.encode(X)
        check_indexes({"X": X, "T": T})
        return self._own.supports(x, as_doses(T, "T", len(x)))

    def average_effect(
        self,
        on: str = "all",
        by: By = None,
        alpha: float = 0.05,
        *,
        T0: float | None = None,
        T1: float | None = None,
        scale: str = "difference",
    ) -> pd.DataFrame:
        """Estimate the average slope, or with two doses, their contrast E[Y(T1) − Y(T0)].

        Parameters
        ----------
        on : {"all"}, default "all"
            The target population.
        by : str or array-like of shape (n,), optional
            A covariate's name, or a label for each training row, as for `AdaptiveGenTE`.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        T0, T1 : float, optional
            The doses to move from and to. If either is not supported, the contrast has no limits.
        scale : {"difference", "ratio"}, default "difference"
            How the means at the two doses are compared.

        Returns
        -------
        DataFrame
            The columns are `arm`, which is "slope" or T1 as text, `group` if `by` is given,
            `estimate`, `se`, `lower`, `upper` and `supported`.
        """
        fit, contrast = self._own, cast(Contrast, self._own.curve)
        if T0 is not None or T1 is not None:
            doses = as_two_doses(T0, T1)
            warn_of_unsupported(fit, doses)
            contrast = fit.between(*doses)
        elif scale == "ratio":
            raise InputError("A slope is no ratio. Give the two doses to compare, as T0 and T1.")
        return average_effect(fit, [contrast], on, by, as_alpha(alpha), scale)

    def average_outcome(self, on: str = "all", by: By = None, alpha: float = 0.05) -> None:
        """Raise an `InputError`: a dose has no arms, and `dose_response` gives its means.

        Parameters
        ----------
        on, by, alpha
            As for `AdaptiveGenTE`.
        """
        raise InputError("A dose has no arms. For the mean at a dose, call dose_response(doses).")

    def dose_response(
        self, doses: ArrayLike, q: ArrayLike | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Estimate the dose-response curve: the population's outcome if all had the same dose.

        Parameters
        ----------
        doses : array-like
            The doses.
        q : float or array-like, optional
            Quantile levels. Without them, the curve is that of the mean.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.

        Returns
        -------
        DataFrame
            The columns are `dose`, `q` if it is given, `estimate`, `se`, `lower`, `upper` and
            `supported`. Where that is false, the estimate is extrapolated and has no limits.
        """
        asked, levels = as_doses(doses, "doses"), None if q is None else as_levels(q)
        table = dose_response_table(self._own, asked, levels, as_alpha(alpha))
        warn_of_unsupported(self._own, asked)
        if levels is not None:
            warn_of_extreme_levels(table.q[table.supported & np.isinf(table.upper - table.lower)])
        return table
