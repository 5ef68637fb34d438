"""ComplierGenTE, for a treatment that is confounded, and an instrument that is not."""

from typing import Self, cast

import pandas as pd
from numpy.typing import ArrayLike

from gente._data.arms import Level
from gente._data.inputs import Assumptions, Inputs, MissingCodes
from gente._estimators.arguments import as_alpha
from gente._estimators.base import fitted
from gente._estimators.crossfitted import CateIntervals, CrossFittedArms
from gente._estimators.scikit_learn import outcome_first
from gente._fits.kind import Kind
from gente._kinds.instrument.fit import InstrumentFit, InstrumentKind
from gente._kinds.instrument.quantity import QuantityKind, is_quantity

_QUANTITY = QuantityKind()


class ComplierGenTE(CrossFittedArms, CateIntervals):
    """Effects on compliers, the units whose treatment a binary instrument decides.

    `ate_` is the local average treatment effect (LATE). Every prediction for a row is about the
    compliers among rows like it, and `propensity` is that of the instrument. If the instrument is
    weak, only `ate_interval` can be trusted.

    If the treatment is a number with over two values, every effect is that of one more unit (the
    average causal response), and there are no means or quantiles of arms.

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
    >>> from gente import ComplierGenTE
    >>> rng = np.random.default_rng(0)
    >>> Z, hidden = rng.integers(2, size=1000), rng.normal(size=1000)
    >>> T = (hidden + 2 * Z > 1).astype(int)
    >>> model = ComplierGenTE().fit(2 * T + hidden, T, Z=Z)
    >>> round(model.ate_)
    2
    >>> model.complier_share().estimate.round(1).item()
    0.7
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = InstrumentKind()

    def _kind_of(self, inputs: Inputs) -> Kind:
        kind = super()._kind_of(inputs)
        return _QUANTITY if is_quantity(inputs) else kind

    @outcome_first
    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        Z: ArrayLike | None = None,
        treated: Level = None,
        control: Level = None,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
        event: None = None,
        horizon: None = None,
        missing: MissingCodes = None,
        assume: Assumptions = None,
    ) -> Self:
        """Fit to an outcome, a treatment, covariates and a binary instrument.

        Parameters
        ----------
        Y, T : array-like of shape (n,)
            The outcome, and the treatment that was taken: two levels, or a quantity.
        X : array-like or DataFrame of shape (n, p), optional
            Covariates, given which the instrument is as good as random.
        Z : array-like of shape (n,)
            The instrument.
        treated, control, groups, strata, sample_weight : optional
            As in `AdaptiveGenTE.fit`.
        propensity : float or array-like of shape (n,), optional
            The known probability of the instrument's level that means yes, or else of the level
            under which more rows are treated.
        event, horizon : None
            Censored times are refused.
        missing, assume : optional
            As in `AdaptiveGenTE.fit`.

        Returns
        -------
        self
        """
        inputs = Inputs(Y, T, X, treated, groups, sample_weight, propensity, control, Z, strata)
        return self._fit_one(
            inputs._replace(missing=missing, assume=assume, event=event, horizon=horizon)
        )

    def complier_share(self, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate the first stage: the compliers' share, or how far a quantity is moved.

        Parameters
        ----------
        alpha : float, default 0.05
            The interval's level is 1 − alpha.

        Returns
        -------
        DataFrame
            The columns are `estimate`, `se`, `lower`, `upper`, the first-stage `f_statistic` and
            `supported`.
        """
        return cast(InstrumentFit, fitted(self)).first_stage(as_alpha(alpha))
