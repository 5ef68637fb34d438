"""AdaptiveGenTE, the estimator for an analysis of your own."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.errors import warn
from gente._data.training import Inputs, Training
from gente._estimators.arguments import as_alpha, as_jobs, as_levels, as_seed, whole_number
from gente._estimators.base import Estimator, fit_together, fitted
from gente._estimators.crossfitting import fit_adaptive
from gente._estimators.fits import AdaptiveFit, Fit
from gente._estimators.population import Population, distributions_of, population_of


class AdaptiveGenTE(Estimator):
    """A generative quantile learner that chooses its own regularisation, with inference.

    Parameters
    ----------
    random_state : seeds the folds and the networks.
    device : the torch device to train on.
    n_jobs : how many cores a fit may use; −1 is all. The result is the same on any number.

    Attributes
    ----------
    ate_, ate_se_ : the cross-fitted doubly robust average effect and its standard error.
    no_effect_p_value_ : for the hypothesis of no effect at any quantile, for anyone.
    notices_ : what was noticed in the data that could mislead, as it was warned of in `fit`.
    out_of_fold_ : a frame with a row for each training row, from learners that did not train on
        it: `fold`, `treated`, `effect`, `propensity`, the doubly robust `score`, and the outcome's
        `rank` in its fitted distribution. `save` leaves it out, as it describes individuals.
    """

    __module__ = "gente"  # so that a pickle holds no private name
    n_jobs: int | None = -1  # for a pickle that has none

    def __init__(
        self, *, random_state: Any = 0, device: str = "cpu", n_jobs: int | None = -1
    ) -> None:
        self.random_state = random_state
        self.device = device
        self.n_jobs = n_jobs

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[Fit]:
        return fit_adaptive(samples, seeds, self.device, as_jobs(self.n_jobs))

    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        treated: Any = None,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
    ) -> Self:
        """Fit to an outcome, a two-level treatment and covariates, as arrays or tables.

        Parameters
        ----------
        X : without it, the arms are compared as in a plain experiment.
        treated : the treated level, where that is not evident as it is for 0/1 or yes/no.
        groups : each row's cluster. Rows of one cluster need not be independent.
        sample_weight : sampling weights. Their scale changes nothing.
        propensity : the known chance of treatment in an experiment, for all rows or for each.
        """
        fit_together([self], [Inputs(Y, T, X, treated, groups, sample_weight, propensity)])
        self._fit.finish()
        return self

    @property
    def _own(self) -> AdaptiveFit:
        return cast(AdaptiveFit, fitted(self))

    @property
    def _population(self) -> Population:
        return population_of(self._own.population)

    @property
    def ate_(self) -> float:
        return float(np.clip(self._own.average.value, -self._own.reach, self._own.reach))

    @property
    def ate_se_(self) -> float:
        return self._own.average.se

    @property
    def no_effect_p_value_(self) -> float:
        return self._own.no_effect_p_value()

    @property
    def notices_(self) -> list[str]:
        return list(self._own.notices)

    @cached_property
    def out_of_fold_(self) -> pd.DataFrame:
        if self._own.population is None:
            raise AttributeError("A saved model keeps no training rows, so it has no out_of_fold_.")
        return self._own.population.out_of_fold()

    def effect_interval(
        self, X: ArrayLike | None = None, alpha: float = 0.05, *, T0: Any = None, T1: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for each row's effect.

        They aim to cover 1 − alpha of the rows' true effects, not each row's with that chance.
        """
        x = self._own.encode(X)
        limits = self._own.interval(x, self._own.effect(x), as_alpha(alpha))
        lower, upper = np.sort(self._own.arms.contrast(T0, T1, len(x)) * np.array(limits), axis=0)
        return lower, upper

    def quantile_effect_interval(
        self,
        X: ArrayLike | None,
        q: ArrayLike,
        alpha: float = 0.05,
        *,
        T0: Any = None,
        T1: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for θ(x, q), each (n, len(q)).

        They aim to cover 1 − alpha of the true values over rows. At a level too extreme for the
        data they are infinite.
        """
        x = self._own.encode(X)
        limits = self._own.quantile_interval(x, as_levels(q), as_alpha(alpha))
        sign = self._own.arms.contrast(T0, T1, len(x))[:, None]
        lower, upper = np.sort(sign * np.where(sign == 0, 0, limits), axis=0)
        return lower, upper

    def ate_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """A confidence interval for the average effect in the population that was sampled."""
        return self._own.average_interval(as_alpha(alpha))

    def average_effect(self, on: str = "all", by: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The average effect on `all`, the `treated`, the `control` or the `overlap`.

        `by` holds a label for each training row, and gives a row for each group; a group with one
        arm only gets NaN. `by="predicted"` makes equal groups, from the lowest predicted effects.
        """
        return self._population.average_effect(on, by, as_alpha(alpha))

    def marginal_quantile_effect(self, q: ArrayLike, alpha: float = 0.05) -> pd.DataFrame:
        """The gap between the population's quantiles if all were treated and if none were.

        `band_lower` and `band_upper` hold for all the levels at once.
        """
        distributions = distributions_of(self._own.population)
        return distributions.marginal_quantile_effect(as_levels(q), as_alpha(alpha))

    def distribution_effect(
        self, statistic: Callable[[np.ndarray], float], alpha: float = 0.05
    ) -> pd.DataFrame:
        """The change in a function of a sample, such as `np.std`, from treating all, not none."""
        distributions = distributions_of(self._own.population)
        return distributions.distribution_effect(statistic, as_alpha(alpha))

    def targeting(self, alpha: float = 0.05, *, lower_is_better: bool = False) -> pd.DataFrame:
        """The gain over the average effect from treating each share first, best predicted first."""
        table = self._population.targeting(as_alpha(alpha), lower_is_better)
        if len(lone := table.share[table.estimate.isna()]):
            warn(
                f"The first {lone.max():.0%} of rows have one arm only, so no gain is given there."
            )
        return table

    def calibration(self, alpha: float = 0.05) -> pd.DataFrame:
        """The slope of true on predicted effects: 1 if differences are right, 0 if noise."""
        return self._population.calibration(as_alpha(alpha))

    def tests(self) -> pd.DataFrame:
        """P-values for `no_effect`, and for one `same_for_all_rows` or `same_at_all_quantiles`."""
        return self._population.tests()

    def randomization_test(self, draws: int = 999, random_state: Any = None) -> float:
        """The p-value for no effect of any kind, from redrawing the treatment.

        It is exact if `fit` was given the chances. Clusters with one arm each are redrawn whole.
        """
        draws, seed = whole_number("draws", draws, 1), as_seed(random_state)
        return distributions_of(self._own.population).randomization_p_value(draws, seed)

    def robustness_value(self) -> float:
        """How strong a hidden confounder must be to explain the average effect away.

        It is the share of the residual variation, in both the outcome and the treatment's inverse
        weights, that the confounder would have to explain.
        """
        return self._population.robustness_value()
