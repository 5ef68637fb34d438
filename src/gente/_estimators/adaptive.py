"""AdaptiveGenTE, the estimator for an analysis of your own."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.arrays import Floats
from gente._base.display import short
from gente._base.errors import InputError, warn
from gente._data.arms import Level
from gente._data.inputs import Inputs
from gente._estimators.arguments import as_alpha, as_levels, as_numbers
from gente._estimators.crossfitted import CateIntervals
from gente._estimators.predictions import Levels
from gente._estimators.unconfounded import UnconfoundedArms
from gente._fits.kind import Kind
from gente._kinds.survival.fit import SurvivalFit, SurvivalKind
from gente._kinds.survival.tables import survival_table
from gente._readers.names import listed
from gente._tables.causes import extrapolation
from gente._tables.distributions import warn_of_extreme_levels


class AdaptiveGenTE(UnconfoundedArms, CateIntervals):
    """A generative quantile learner for two or more arms, with doubly robust inference.

    It chooses its own regularisation. It assumes that treatment is as good as random given the
    covariates.

    Parameters
    ----------
    random_state : int or Generator, default 0
        Seeds the folds and the networks.
    device : str, default "cpu"
        The torch device to train on.
    n_jobs : int, default −1
        How many cores a fit may use; −1 is all. The result is the same on any number.

    Attributes
    ----------
    arms_ : list of str
        The treatment's levels, from the control.
    treated_ : str, or list of str for several arms
        The levels other than the control.
    n_used_ : int
        The number of rows in the fit.

    Examples
    --------
    >>> import numpy as np
    >>> from gente import AdaptiveGenTE
    >>> rng = np.random.default_rng(0)
    >>> X, T = rng.normal(size=(1000, 3)), rng.integers(2, size=1000)
    >>> Y = X[:, 0] + T * (2 + X[:, 1]) + rng.normal(size=1000)
    >>> model = AdaptiveGenTE().fit(Y, T, X)
    >>> lower, upper = model.ate_interval()
    >>> lower < 2 < upper
    True
    >>> model.effect([[0, -1, 0], [0, 1, 0]]).round()
    array([1., 3.])
    >>> model.average_effect(on="treated").estimate.round().item()  # the ATT
    2.0
    >>> model.marginal_quantile_effect([0.1, 0.9]).estimate.round().tolist()  # the QTE
    [2.0, 2.0]
    """

    __module__ = "gente"  # so that a pickle holds no private name

    def _kind_of(self, inputs: Inputs) -> Kind:
        if inputs.event is None and inputs.horizon is not None:
            raise InputError("A horizon needs --event too (in Python, event=).")
        return self._kind if inputs.event is None else SurvivalKind()

    @property
    def horizon_(self) -> float | None:
        """The time up to which the RMST is taken; None unless the times are censored."""
        return self._own.horizon if isinstance(self._own, SurvivalFit) else None

    def survival_effect(
        self, times: ArrayLike, alpha: float = 0.05, *, T0: Level = None, on: str = "all"
    ) -> pd.DataFrame:
        """Estimate the effect on the probability of surviving past each time, P(T > t).

        Parameters
        ----------
        times : float or array-like
            The times, in the outcome's units. They may lie beyond the horizon.
        alpha : float, default 0.05
            The level of the intervals and of the band is 1 − alpha.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.

        Returns
        -------
        DataFrame
            The columns are `arm`, `time`, `estimate`, `se`, `lower` and `upper`, then `band_lower`
            and `band_upper`, which hold for all times and arms at once, and `supported`. That is
            false at a time to which over 5% of the population is hardly ever followed.
        """
        if not isinstance(self._own, SurvivalFit):
            raise InputError("survival_effect is for censored times. Give event= to fit.")
        if (asked := as_numbers(times, "times", "time")).min() < 0:
            raise InputError("times must not be negative.")
        table = survival_table(self._own, asked, as_alpha(alpha), T0, on)
        if len(doubtful := table.time[~table.supported].unique()):
            warn(extrapolation(f"The effect at {listed(map(short, doubtful), 4)}"))
        return table

    def quantile_effect_interval(
        self,
        X: ArrayLike | None,
        q: ArrayLike,
        alpha: float = 0.05,
        *,
        T0: Levels = None,
        T1: Levels = None,
    ) -> tuple[Floats, Floats]:
        """Give an interval for each row's conditional quantile treatment effect θ(x, q).

        The intervals aim to cover a share 1 − alpha of the rows' true values. At a level that is
        too extreme for the data, they are unbounded.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        q : float or array-like of shape (k,)
            Quantile levels, strictly between 0 and 1.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        T0, T1 : level or array-like of shape (n,), optional
            The levels to move from and to, as in `effect`.

        Returns
        -------
        lower, upper : ndarray of shape (n, k)
        """
        limits = partial(self._own.conditional_qte_interval, q=as_levels(q), alpha=as_alpha(alpha))
        if not self._own.quantile_model.has_quantile_intervals:
            raise InputError(
                "This model has no intervals for the quantiles of single rows. Censored times have "
                "none. Fit it again if gente 0.1 saved it."
            )
        lower, upper = self._limits(X, T0, T1, limits)
        warn_of_extreme_levels(as_levels(q)[np.isinf(upper - lower).any(0)])
        return lower, upper

    def best_arm(self, X: ArrayLike | None = None, *, lower_is_better: bool = False) -> np.ndarray:
        """Name the arm with each row's best predicted mean outcome.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        lower_is_better : bool, default False
            Whether the best outcome is the lowest.

        Returns
        -------
        ndarray of shape (n,)
            The levels, as text.
        """
        return self._own.best_arm(self._own.encode(X), lower_is_better)
