"""AdaptiveGenTE, the estimator for an analysis of your own."""

from functools import cached_property, partial
from typing import Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._analysis.averages import check_population
from gente._analysis.distributions import warn_of_extreme_levels
from gente._analysis.heterogeneity import by_arm, calibration_table, out_of_fold_table, toc_table
from gente._base.arrays import Floats
from gente._base.errors import InputError, warn
from gente._data.arms import Level
from gente._data.training import Inputs, KnownPropensity
from gente._estimators.arguments import Seed, as_alpha, as_levels, as_seed, whole_number
from gente._estimators.base import fitted
from gente._estimators.crossfitted import CrossFittedArms, OneOrEach, one_or_each
from gente._estimators.predictions import Levels
from gente._estimators.scikit_learn import outcome_first
from gente._inference.sensitivity import robustness_value
from gente._kinds.arms import ArmsFit


class AdaptiveGenTE(CrossFittedArms):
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

    @outcome_first
    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        treated: Level = None,
        control: Level = None,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        propensity: KnownPropensity = None,
    ) -> Self:
        """Fit to an outcome, a treatment with 2 to 20 arms, and covariates.

        Parameters
        ----------
        Y, T : array-like of shape (n,)
            The outcome and the treatment. Rows that lack either are left out, with a warning.
        X : array-like or DataFrame of shape (n, p), optional
            Covariates that were measured before treatment. They may hold categories and missing
            values. Without them, the arms are compared as in a plain experiment.
        treated : optional
            The treated level, where that is not evident as it is for 0/1 or yes/no.
        control : optional
            The arm that the others are compared with.
        groups : array-like of shape (n,), optional
            Each row's cluster. Rows of one cluster need not be independent. If clusters hold both
            arms, as sites do, the arms are compared within them.
        strata : array-like of shape (n,), optional
            The blocks or pairs within which treatment was randomised. The arms' shares may differ
            between them.
        sample_weight : array-like of shape (n,), optional
            Sampling weights. Their scale changes nothing.
        propensity : float, array-like of shape (n,) or dict, optional
            The known probability of treatment in an experiment. With several arms, it is that of
            each arm but the control, or a dict that gives every level its own.

        Returns
        -------
        self
        """
        inputs = Inputs(Y, T, X, treated, groups, sample_weight, propensity, control, strata=strata)
        return self._fit_one(inputs)

    @property
    def _own(self) -> ArmsFit:
        return cast(ArmsFit, fitted(self))

    @property
    def no_effect_p_value_(self) -> float:
        """The p-value for the hypothesis of no effect at any quantile, for anyone."""
        self._own.finish()
        return self._own.no_effect_p_value

    @cached_property
    def out_of_fold_(self) -> pd.DataFrame:
        """The cross-fitted estimates for each training row. A saved model does not keep them.

        The columns are `fold`, `treated`, the CATE as `effect`, `propensity`, the AIPW `score`, and
        the outcome's `rank` in its fitted distribution.
        """
        if self._own.rows is None:
            raise AttributeError("A saved model keeps no training rows, so it has no out_of_fold_.")
        return by_arm(self._own.pairwise, out_of_fold_table)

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
        if not self._own.model.has_quantile_intervals:
            raise InputError("This model has no intervals for quantiles. Fit it again.")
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

    def targeting(self, alpha: float = 0.05, *, lower_is_better: bool = False) -> pd.DataFrame:
        """Estimate the TOC curve: the gain over the ATE from treating the best predicted first.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        lower_is_better : bool, default False
            Whether the rows with the lowest predicted CATE come first.

        Returns
        -------
        DataFrame
            The columns are `arm` for several arms, the `share` that is treated first, `estimate`,
            `se`, `lower`, `upper` and `supported`.
        """
        answer = partial(toc_table, alpha=as_alpha(alpha), lowest_first=lower_is_better)
        table = by_arm(self._own.contrasts(), answer)
        if len(lone := table.share[table.estimate.isna()]):
            warn(
                f"The first {lone.max():.0%} of rows have one arm only, so no gain is given there."
            )
        return table.reset_index(drop=True)

    def calibration(self, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate the slope of true on predicted CATEs.

        It is 1 if the predicted differences between rows have the right size, and 0 if they are
        noise.

        Parameters
        ----------
        alpha : float, default 0.05
            The interval's level is 1 − alpha.

        Returns
        -------
        DataFrame
            The columns are `arm` for several arms, `estimate`, `se`, `lower` and `upper`.
        """
        table = by_arm(self._own.pairwise, partial(calibration_table, alpha=as_alpha(alpha)))
        return table.reset_index(drop=True)

    def randomization_test(self, draws: int = 999, random_state: Seed = None) -> float:
        """Test the sharp null hypothesis of no effect of any kind, by redrawing the treatment.

        The test is exact if `fit` was given the propensity or the strata. Treatment is redrawn
        within strata and sites, and clusters that have one arm each are redrawn whole.

        Parameters
        ----------
        draws : int, default 999
            The number of redrawn assignments.
        random_state : int or Generator, optional
            Seeds the draws.

        Returns
        -------
        float
            The p-value.
        """
        draws, seed = whole_number("draws", draws, 1), as_seed(random_state)
        if self._own.training_rows().known is None:
            warn(
                "The propensity scores are estimated, so this p-value is approximate. "
                "In an experiment, give them to fit as propensity, or give the strata."
            )
        return self._own.randomization_p_value(draws, seed)

    def robustness_value(self, on: str = "all") -> OneOrEach:
        """Say how strong a hidden confounder must be to explain an average effect away.

        Parameters
        ----------
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.

        Returns
        -------
        float, or ndarray of shape (arms − 1,) for several arms
            The share of the residual variation, in both the outcome and the inverse propensity
            weights, that the confounder would have to explain.
        """
        contrasts = self._own.contrasts()
        check_population(contrasts[0], on)
        return one_or_each(robustness_value(one.cross_fit, on) for one in contrasts)
