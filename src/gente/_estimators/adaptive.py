"""AdaptiveGenTE, the estimator for an analysis of your own."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.errors import InputError, warn
from gente._data.training import Inputs, Training
from gente._estimators.arguments import as_alpha, as_jobs, as_levels, as_seed, whole_number
from gente._estimators.base import ArmEstimator, CrossFitting, fitted
from gente._estimators.crossfitting import problem_of, two_arm_fit
from gente._estimators.fits import AdaptiveFit, Fit
from gente._estimators.kinds.arms import arms_fit, joint_tests, least_of
from gente._estimators.population import Population, distributions_of
from gente._estimators.screening import screen
from gente._learners.adaptive.model import fit_models


def _one_or_each(values: Iterable[float]) -> Any:
    """A number for two arms, and an array for several."""
    found = np.array(list(values))
    return float(found[0]) if len(found) == 1 else found


def _stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def _by_arm(
    populations: Sequence[Population], answer: Callable[[Population], pd.DataFrame]
) -> pd.DataFrame:
    """For an answer that names its arm only where there are several."""
    if len(populations) == 1:
        return answer(populations[0])
    tables = pd.concat({one.arm: answer(one) for one in populations}, names=["arm"])
    return tables.reset_index("arm")


class AdaptiveGenTE(CrossFitting, ArmEstimator):
    """A generative quantile learner that chooses its own regularisation, with inference.

    Parameters
    ----------
    random_state : seeds the folds and the networks.
    device : the torch device to train on.
    n_jobs : how many cores a fit may use; −1 is all. The result is the same on any number.

    Attributes
    ----------
    arms_ : the treatment's levels, from the control.
    ate_, ate_se_ : the cross-fitted doubly robust average effect and its standard error. With
        several arms, they are arrays: each other arm against the control.
    no_effect_p_value_ : for the hypothesis of no effect at any quantile, for anyone.
    notices_ : what was noticed in the data that could mislead, as it was warned of in `fit`.
    out_of_fold_ : a frame with a row for each training row, from learners that did not train on
        it: `fold`, `treated`, `effect`, `propensity`, the doubly robust `score`, and the outcome's
        `rank` in its fitted distribution. `save` leaves it out, as it describes individuals.
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = "arms"

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[Fit]:
        screenings = [screen(data) for data in samples]
        problems = list(map(problem_of, samples, screenings, seeds))
        learnt = fit_models(problems, self.device, as_jobs(self.n_jobs))
        return [
            two_arm_fit(data, seen, trained)
            if len(data.arms) == 2
            else arms_fit(data, seen, problem, trained.model)
            for data, seen, problem, trained in zip(
                samples, screenings, problems, learnt, strict=True
            )
        ]

    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        treated: Any = None,
        control: Any = None,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        propensity: Any = None,
    ) -> Self:
        """Fit to an outcome, a treatment of 2 to 20 arms and covariates, as arrays or tables.

        Parameters
        ----------
        X : without it, the arms are compared as in a plain experiment.
        treated : the treated level, where that is not evident as it is for 0/1 or yes/no.
        control : the arm that the others are compared with.
        groups : each row's cluster. Rows of one cluster need not be independent.
        sample_weight : sampling weights. Their scale changes nothing.
        propensity : the known chance of treatment in an experiment, for all rows or for each.
            With several arms, that of each but the control, or a dict with every level's.
        """
        return self._fit_one(Inputs(Y, T, X, treated, groups, sample_weight, propensity, control))

    @property
    def _own(self) -> AdaptiveFit:
        return fitted(self)

    def _against(self, T0: Any) -> list[Population]:
        return self._own.against(self._own.arms.place(T0))

    @property
    def ate_(self) -> Any:
        reach = self._own.reach
        return _one_or_each(np.clip(one.value, -reach, reach) for one in self._own.averages)

    @property
    def ate_se_(self) -> Any:
        return _one_or_each(one.se for one in self._own.averages)

    @property
    def no_effect_p_value_(self) -> float:
        return self._own.no_effect_p_value()

    @cached_property
    def out_of_fold_(self) -> pd.DataFrame:
        try:
            return _by_arm(self._own.pairs(), Population.out_of_fold)
        except InputError:
            message = "A saved model keeps no training rows, so it has no out_of_fold_."
            raise AttributeError(message) from None

    def effect_interval(
        self, X: ArrayLike | None = None, alpha: float = 0.05, *, T0: Any = None, T1: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for each row's effect.

        They aim to cover 1 − alpha of the rows' true effects, not each row's with that chance.
        """
        alpha = as_alpha(alpha)
        return self._limits(X, T0, T1, lambda fit, x: fit.interval(x, fit.effect(x), alpha))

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
        levels, alpha = as_levels(q), as_alpha(alpha)
        return self._limits(X, T0, T1, lambda fit, x: fit.quantile_interval(x, levels, alpha))

    def best_arm(self, X: ArrayLike | None = None, *, lower_is_better: bool = False) -> np.ndarray:
        """The level with each row's highest predicted mean outcome, or its lowest: shape (n,)."""
        return self._own.best_arm(self._own.encode(X), lower_is_better)

    def ate_interval(self, alpha: float = 0.05) -> tuple[Any, Any]:
        """A confidence interval for the average effect in the population that was sampled."""
        limits = [one.interval(as_alpha(alpha)) for one in self._own.averages]
        lower, upper = np.clip(limits, -self._own.reach, self._own.reach).T
        return _one_or_each(lower), _one_or_each(upper)

    def average_effect(
        self, on: str = "all", by: Any = None, alpha: float = 0.05, *, T0: Any = None
    ) -> pd.DataFrame:
        """The average effect on `all`, the `treated`, the `control` or the `overlap`.

        `by` holds a label for each training row, and gives a row for each group; a group with one
        arm only gets NaN. `by="predicted"` makes equal groups, from the lowest predicted effects.
        Of several arms, each is compared with `T0`, which defaults to the control.
        """
        return _stacked(one.average_effect(on, by, as_alpha(alpha)) for one in self._against(T0))

    def marginal_quantile_effect(
        self, q: ArrayLike, alpha: float = 0.05, *, T0: Any = None
    ) -> pd.DataFrame:
        """The gap between the population's quantiles if all were treated and if none were.

        `band_lower` and `band_upper` hold for all the levels at once, and for all the arms.
        """
        each, levels = list(map(distributions_of, self._against(T0))), as_levels(q)
        return _stacked(
            one.marginal_quantile_effect(levels, as_alpha(alpha), len(each)) for one in each
        )

    def distribution_effect(
        self, statistic: Callable[[np.ndarray], float], alpha: float = 0.05, *, T0: Any = None
    ) -> pd.DataFrame:
        """The change in a function of a sample, such as `np.std`, from treating all, not none."""
        each = map(distributions_of, self._against(T0))
        return _stacked(one.distribution_effect(statistic, as_alpha(alpha)) for one in each)

    def targeting(self, alpha: float = 0.05, *, lower_is_better: bool = False) -> pd.DataFrame:
        """The gain over the average effect from treating each share first, best predicted first."""
        alpha = as_alpha(alpha)
        table = _by_arm(self._against(None), lambda one: one.targeting(alpha, lower_is_better))
        if len(lone := table.share[table.estimate.isna()]):
            warn(
                f"The first {lone.max():.0%} of rows have one arm only, so no gain is given there."
            )
        return table.reset_index(drop=True)

    def calibration(self, alpha: float = 0.05) -> pd.DataFrame:
        """The slope of true on predicted effects: 1 if differences are right, 0 if noise."""
        table = _by_arm(self._own.pairs(), lambda one: one.calibration(as_alpha(alpha)))
        return table.reset_index(drop=True)

    def tests(self) -> pd.DataFrame:
        """P-values for `no_effect`, and for one `same_for_all_rows` or `same_at_all_quantiles`.

        With several arms, each is for all of them together.
        """
        return joint_tests(self._own.pairs())

    def randomization_test(self, draws: int = 999, random_state: Any = None) -> float:
        """The p-value for no effect of any kind, from redrawing the treatment.

        It is exact if `fit` was given the chances. Clusters with one arm each are redrawn whole.
        """
        draws, seed = whole_number("draws", draws, 1), as_seed(random_state)
        each = map(distributions_of, self._own.pairs())
        return least_of([one.randomization_p_value(draws, seed) for one in each])

    def robustness_value(self) -> Any:
        """How strong a hidden confounder must be to explain the average effect away.

        It is the share of the residual variation, in both the outcome and the treatment's inverse
        weights, that the confounder would have to explain.
        """
        return _one_or_each(one.robustness_value() for one in self._own.pairs())
