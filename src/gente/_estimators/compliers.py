"""ComplierGenTE, for a treatment that is confounded, and an instrument that is not."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._data.training import Inputs, Training
from gente._estimators.arguments import as_alpha, as_jobs, as_levels
from gente._estimators.base import ArmEstimator, CrossFitting, fitted
from gente._estimators.kinds.compliers import ComplierFit, Compliers, fit_compliers
from gente._estimators.tables import require_all, with_rows


class ComplierGenTE(CrossFitting, ArmEstimator):
    """Effects on compliers: those whose treatment a two-level instrument decides.

    Every answer for a row is about the compliers among rows like it, and `propensity` is the
    instrument's.

    Parameters
    ----------
    random_state, device, n_jobs : as in `AdaptiveGenTE`.

    Attributes
    ----------
    ate_, ate_se_ : the compliers' average effect and its standard error. If the instrument is
        weak, only `ate_interval` can be trusted.
    notices_ : what was noticed in the data that could mislead.
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = "instrument"

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[ComplierFit]:
        return fit_compliers(samples, seeds, self.device, as_jobs(self.n_jobs))

    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        Z: ArrayLike | None = None,
        treated: Any = None,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
    ) -> Self:
        """Fit to an outcome, a two-level treatment, covariates, and the instrument Z.

        The other keywords are as in `AdaptiveGenTE`, but `propensity` is the known chance of the
        instrument's level that means yes, or else of that under which more rows are treated.
        """
        return self._fit_one(Inputs(Y, T, X, treated, groups, sample_weight, propensity, Z=Z))

    @property
    def _own(self) -> ComplierFit:
        return fitted(self)

    @property
    def _compliers(self) -> Compliers:
        return with_rows(self._own.population)

    @property
    def ate_(self) -> float:
        return float(np.clip(self._own.average.value, -self._own.reach, self._own.reach))

    @property
    def ate_se_(self) -> float:
        return self._own.average.se

    def effect_interval(
        self, X: ArrayLike | None = None, alpha: float = 0.05, *, T0: Any = None, T1: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for each row's effect; unbounded if the instrument is weak."""
        alpha = as_alpha(alpha)
        return self._limits(X, T0, T1, lambda fit, x: fit.interval(x, fit.effect(x), alpha))

    def ate_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """For the compliers' average. It holds however weak the instrument, so may be unbounded."""
        limits = self._own.average.interval(as_alpha(alpha))
        lower, upper = np.clip(limits, -self._own.reach, self._own.reach).tolist()
        return lower, upper

    def complier_share(self, alpha: float = 0.05) -> pd.DataFrame:
        """The compliers' share of the population, and the instrument's `f_statistic`."""
        return self._own.share(as_alpha(alpha))

    def average_effect(self, on: str = "all", by: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The compliers' average effect. `by` holds a label for each training row."""
        require_all(on, "the effect on all compliers")
        return self._compliers.average_effect(by, as_alpha(alpha))

    def marginal_quantile_effect(self, q: ArrayLike, alpha: float = 0.05) -> pd.DataFrame:
        """The gap between the compliers' quantiles if all were treated and if none were.

        `band_lower` and `band_upper` hold for all the levels at once.
        """
        return self._compliers.marginal_quantile_effect(as_levels(q), as_alpha(alpha))

    def distribution_effect(
        self, statistic: Callable[[np.ndarray], float], alpha: float = 0.05
    ) -> pd.DataFrame:
        """The change in a function of a sample of compliers, such as `np.std`."""
        return self._compliers.distribution_effect(statistic, as_alpha(alpha))

    def tests(self) -> pd.DataFrame:
        """P-values for `no_effect` on the mean, and for one that is the `same_for_all_rows`."""
        return self._compliers.tests(self._own.law.departure)
