"""What AdaptiveGenTE and GenTE share: arms that are as good as random given the covariates."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self, cast

import pandas as pd
from numpy.typing import ArrayLike

from gente._base.errors import InputError, warn
from gente._data.arms import Level
from gente._data.inputs import Assumptions, Inputs, KnownPropensity, MissingCodes
from gente._estimands.sensitivity import robustness_value
from gente._estimators.arguments import Seed, as_alpha, as_numbers, as_seed, whole_number
from gente._estimators.base import with_inference
from gente._estimators.crossfitted import CrossFittedArms, OneOrEach, one_or_each
from gente._estimators.scikit_learn import outcome_first
from gente._kinds.arms.fit import ArmsFit, ArmsKind
from gente._kinds.arms.tables import (
    benchmark_table,
    benefit_table,
    by_arm,
    calibration_table,
    out_of_fold_table,
    toc_table,
)
from gente._tables.averages import check_population


class UnconfoundedArms(CrossFittedArms):
    _kind = ArmsKind()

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
        event: ArrayLike | None = None,
        horizon: float | None = None,
        missing: MissingCodes = None,
        assume: Assumptions = None,
    ) -> Self:
        """Fit to an outcome, a treatment with 2 to 20 arms (for `GenTE`, two), and covariates.

        Parameters
        ----------
        Y, T : array-like of shape (n,)
            The outcome and the treatment. A row without a treatment is left out. A row without an
            outcome stays in the population, and its outcome is taken to be missing at random.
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
        event : array-like of shape (n,), optional
            For `AdaptiveGenTE`, if Y is a time: 1 where the event was seen, and 0 where the time is
            censored. Every mean and CATE is then of the restricted mean survival time (RMST), and
            every quantile is of the time itself.
        horizon : float, optional
            The time up to which the RMST is taken. By default, one at which a tenth of every arm
            is still at risk.
        missing : list or dict, optional
            Codes that stand for missing values, such as `[-99]`, or a dict of them by a column's
            name. An empty list says that every value is real. Without it, a likely code in the
            outcome, the treatment or the weights raises an `InputError`.
        assume : str or list of str, optional
            What you know to hold, if `fit` has stopped to ask: "real-values", "pre-treatment",
            "uncensored", "no-panel", "independent-rows", "counts", "sampling-weights" or
            "known-propensity".

        Returns
        -------
        self
        """
        inputs = Inputs(Y, T, X, treated, groups, sample_weight, propensity, control, strata=strata)
        return self._fit_one(
            inputs._replace(missing=missing, assume=assume, event=event, horizon=horizon)
        )

    @property
    def _own(self) -> ArmsFit:
        return cast(ArmsFit, with_inference(self))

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
        if not self._own.training_rows().outcome.seen.all():
            warn("Some outcomes are missing, so this p-value is approximate.")
        elif self._own.training_rows().known is None:
            warn(
                "The propensity scores are estimated, so this p-value is approximate. "
                "In an experiment, give them to fit as propensity, or give the strata."
            )
        return self._own.randomization_p_value(draws, seed)

    def benefit_bounds(
        self, threshold: float = 0, alpha: float = 0.05, *, T0: Level = None, on: str = "all"
    ) -> pd.DataFrame:
        """Bound the share of units whose own effect, Y(1) − Y(0), exceeds a threshold.

        The bounds hold however a unit's two outcomes go together. They are narrower where the
        covariates predict the outcome.

        Parameters
        ----------
        threshold : float, default 0
            In the outcome's units.
        alpha : float, default 0.05
            The bounds are widened for sampling error, and hold with probability 1 − alpha or more.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.

        Returns
        -------
        DataFrame
            The columns are `arm`, `lower`, `upper` and `supported`.
        """
        if len(given := as_numbers(threshold, "threshold", "number")) > 1:
            raise InputError("threshold must be one number.")
        return benefit_table(self._own.contrasts(T0), float(given[0]), as_alpha(alpha), on)

    def robustness_value(
        self, on: str = "all", *, benchmark: str | Sequence[str] | None = None, alpha: float = 0.05
    ) -> OneOrEach | pd.DataFrame:
        """Say how strong a hidden confounder must be to explain an average effect away.

        Parameters
        ----------
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.
        benchmark : str or list of str, optional
            Covariates to serve as a yardstick. The nuisances are fitted again without them, which
            takes about as long as a fit.
        alpha : float, default 0.05
            With a benchmark, the interval's level is 1 − alpha.

        Returns
        -------
        float, or ndarray of shape (arms − 1,) for several arms
            The share of the residual variation, in both the outcome and the inverse propensity
            weights, that the confounder would have to explain.
        DataFrame, with a benchmark
            It is about a confounder that is as strong as those covariates. That confounder explains
            the `outcome_share` and the `weights_share`, and causes at most the `bias`. The
            `estimate` is moved towards zero by the bias, and `lower` and `upper` allow for it on
            either side. The other columns are `arm`, `se`, `supported` and `robustness_value`.
        """
        if self._own.names.event:
            raise InputError("Censoring hides the variance that the robustness value needs.")
        contrasts = self._own.contrasts()
        check_population(contrasts[0], on)
        if benchmark is not None:
            return benchmark_table(self._own, benchmark, self._learner(), as_alpha(alpha), on)
        return one_or_each(robustness_value(one.cross_fit, on) for one in contrasts)
