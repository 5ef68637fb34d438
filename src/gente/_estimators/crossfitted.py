"""The inference that the cross-fitted estimators share, whatever their kind of treatment."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._attrition.bounds import attrition_bounds
from gente._base.arrays import Floats
from gente._base.errors import InputError
from gente._data.arms import Level
from gente._data.training import Training
from gente._diagnostics.review import review
from gente._estimators.arguments import Seed, as_alpha, as_jobs, as_levels
from gente._estimators.base import fitted, with_inference
from gente._estimators.predictions import ArmEstimator, Levels
from gente._estimators.reporting import Reporting
from gente._fits.fit import Fit
from gente._fits.kind import Kind
from gente._kinds.fitting import fit_samples
from gente._learners.adaptive.model import AdaptiveLearner
from gente._learners.protocol import Learner
from gente._tables import averages, distributions, subgroups
from gente._tables.layout import stacked, unexplained_table
from gente._tables.projections import projection_table

By = str | ArrayLike | None  # a covariate's name, "predicted", or a label for each training row
OneOrEach = float | Floats  # a number, or with several arms, one for each arm but the control


def one_or_each(values: Iterable[float]) -> OneOrEach:
    found = np.array(list(values))
    return float(found[0]) if len(found) == 1 else found


class CrossFitted(Reporting):
    def __init__(
        self, *, random_state: Seed = 0, device: str = "cpu", n_jobs: int | None = -1
    ) -> None:
        self.random_state = random_state
        self.device = device
        self.n_jobs = n_jobs

    def _learner(self) -> Learner:
        return AdaptiveLearner(self.device, as_jobs(self.n_jobs))

    def _learn(
        self, kind: Kind, samples: Sequence[Training], seeds: Sequence[int]
    ) -> Sequence[Fit]:
        fits = fit_samples(kind, self._learner(), samples, seeds)
        for fit, sample in zip(fits, samples, strict=True):
            review(fit, sample)
        return fits

    def _headline(self, alpha: float = 0.05) -> pd.DataFrame:
        fit = with_inference(self)  # its notices have given the cause of any unbounded interval
        return unexplained_table(fit.averages, as_alpha(alpha), fit.largest_effect)

    @property
    def ate_(self) -> OneOrEach:
        """The doubly robust average effect: the ATE, the LATE, or a dose's average slope."""
        return one_or_each(self._headline().estimate)

    @property
    def ate_se_(self) -> OneOrEach:
        """The standard error of `ate_`."""
        return one_or_each(self._headline().se)

    @property
    def notices_(self) -> list[str]:
        """What was noticed in the data that could mislead, as `fit` warned of it.

        Notices describe the rows, so a model that was saved without its rows has an empty list.
        """
        return [notice.in_full for notice in fitted(self).notices]

    def ate_interval(self, alpha: float = 0.05) -> tuple[OneOrEach, OneOrEach]:
        """Give a confidence interval for `ate_`.

        With an instrument it is the Anderson–Rubin interval, which holds however weak the
        instrument is, and so may be unbounded.

        Parameters
        ----------
        alpha : float, default 0.05
            The interval's level is 1 − alpha.

        Returns
        -------
        lower, upper : float, or ndarray of shape (arms − 1,) for several arms
        """
        table = self._headline(alpha)
        return one_or_each(table.lower), one_or_each(table.upper)

    def tests(self, by: By = None) -> pd.DataFrame:
        """Test the null hypotheses that this kind of treatment has.

        `no_effect` is that of no effect at any quantile, for anyone; with an instrument, of no
        effect on any complier's mean; and with a dose, of a flat mean curve. `same_for_all_rows` is
        that of a constant CATE. `same_at_all_quantiles` is that treatment only shifts each row's
        distribution. With several arms, each test is for all of them together.

        Parameters
        ----------
        by : str or array-like of shape (n,), optional
            Groups, as in `average_effect`. It adds the hypothesis `same_for_all_groups`: that their
            ATEs, their LATEs or their average slopes are all equal.

        Returns
        -------
        DataFrame
            The columns are `hypothesis` and `p_value`.
        """
        fit = fitted(self)
        of_groups = {} if by is None else {"same_for_all_groups": subgroups.p_value_by(fit, by)}
        return pd.DataFrame((fit.p_values() | of_groups).items(), columns=["hypothesis", "p_value"])

    def attrition_bounds(
        self, alpha: float = 0.05, *, T0: Level = None, on: str = "all"
    ) -> pd.DataFrame:
        """Bound the average effect without assuming that outcomes are missing at random.

        Each missing outcome is given the lowest or the highest value that was seen, as by Horowitz
        and Manski (2000). Without missing outcomes, the bounds are the confidence interval.

        Parameters
        ----------
        alpha : float, default 0.05
            The bounds are widened for sampling error, and hold with probability 1 − alpha or more.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.

        Returns
        -------
        DataFrame
            The columns are `arm`, `lower` and `upper`.
        """
        fit = fitted(self)
        if fit.names.event and fit.training_rows().outcome.seen.all():
            raise InputError(
                "These bounds are for missing outcomes, and no time is missing. gente has no "
                "bounds that do without the assumption of independent censoring."
            )
        return attrition_bounds(fit.contrasts(T0), on, as_alpha(alpha))

    def best_linear_projection(
        self,
        covariates: str | Sequence[str] | None = None,
        alpha: float = 0.05,
        *,
        T0: Level = None,
    ) -> pd.DataFrame:
        """Estimate the least-squares regression of the true CATE on some covariates.

        It describes how the effect varies with them, whether or not that is linear. With an
        instrument it is of the compliers' effect, and with a dose it is of the slope.

        Parameters
        ----------
        covariates : str or list of str, optional
            Names among the covariates of the fit; by default all. Columns that came without names
            are "x0", "x1" and so on. A category is compared with its first level in sorted order.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.

        Returns
        -------
        DataFrame
            The columns are `arm`, `term`, `estimate`, `se`, `lower`, `upper`, `p_value` and
            `supported`. The first term is the `intercept`, at which every other term is zero.
        """
        fit = fitted(self)
        return projection_table(fit, fit.contrasts(T0), covariates, as_alpha(alpha))


class CrossFittedArms(CrossFitted, ArmEstimator):
    def average_effect(
        self,
        on: str = "all",
        by: By = None,
        alpha: float = 0.05,
        *,
        T0: Level = None,
        scale: str = "difference",
    ) -> pd.DataFrame:
        """Estimate an average effect by AIPW, in the population or in groups of it.

        With an instrument the average is the LATE.

        Parameters
        ----------
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, which gives the ATE, the ATT, the ATC or the overlap-weighted
            ATE. An instrument takes "all" alone.
        by : str or array-like of shape (n,), optional
            A covariate's name, or a label for each training row, which gives a row for each group.
            A numeric covariate with over 10 values is cut at its quartiles, and missing values are
            a group. "predicted" makes equal groups, from the lowest predicted CATEs to the highest
            (GATES).
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        scale : {"difference", "ratio"}, default "difference"
            How the arms' means are compared. Their ratio is a relative risk or a lift, and is 1
            without an effect.

        Returns
        -------
        DataFrame
            The columns are `arm`, `group` if `by` is given, `estimate`, `se`, `lower`, `upper` and
            `supported`. That is false, with a warning, if over 5% of the target population has no
            counterparts to be compared with. A group that holds nothing to compare gets NaN.
        """
        fit = fitted(self)
        return averages.average_effect(fit, fit.contrasts(T0), on, by, as_alpha(alpha), scale)

    def average_outcome(self, on: str = "all", by: By = None, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate each arm's mean potential outcome. Their differences are the average effects.

        With an instrument they are the compliers' means, without and with treatment.

        Parameters
        ----------
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population. Several arms take "all" or "control", and an instrument "all".
        by : str or array-like of shape (n,), optional
            A covariate's name, or a label for each training row, as in `average_effect`.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.

        Returns
        -------
        DataFrame
            The columns are `arm`, with the control first, `group` if `by` is given, `estimate`,
            `se`, `lower`, `upper` and `supported`.
        """
        return averages.average_outcome(fitted(self), on, by, as_alpha(alpha))

    def marginal_quantile_effect(
        self, q: ArrayLike, alpha: float = 0.05, *, T0: Level = None, on: str = "all", by: By = None
    ) -> pd.DataFrame:
        """Estimate the quantile treatment effect (QTE) in the population, or among compliers.

        It is the gap between the outcome's quantiles if all were treated and if none were.

        Parameters
        ----------
        q : float or array-like
            Quantile levels, strictly between 0 and 1.
        alpha : float, default 0.05
            The level of the intervals and of the band is 1 − alpha.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.
        by : str or array-like of shape (n,), optional
            A covariate's name, or a label for each training row, as in `average_effect`. Each
            group gets the gaps between the quantiles of its own outcomes.

        Returns
        -------
        DataFrame
            The columns are `arm`, `group` if `by` is given, `q`, `estimate`, `se`, `lower` and
            `upper`, then `band_lower` and `band_upper`, which hold for all rows of the table at
            once, and `supported`. A censored time's quantile beyond the follow-up gets NaN.
        """
        fit, levels, alpha = fitted(self), as_levels(q), as_alpha(alpha)
        labels = averages.named_in_advance(fit, by, "quantiles")
        return distributions.marginal_quantile_effect(fit.contrasts(T0), levels, alpha, on, labels)

    def distribution_effect(
        self,
        statistic: Callable[[Floats], float],
        alpha: float = 0.05,
        *,
        T0: Level = None,
        on: str = "all",
    ) -> pd.DataFrame:
        """Estimate how treating everybody, and not nobody, changes a feature of the distribution.

        Parameters
        ----------
        statistic : callable
            A function from a sample of outcomes to one number, such as `np.std`.
        alpha : float, default 0.05
            The interval's level is 1 − alpha.
        T0 : level, optional
            With several arms, the one that the others are compared with; by default the control.
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.

        Returns
        -------
        DataFrame
            The columns are `arm`, `estimate`, `se`, `lower`, `upper` and `supported`.
        """
        contrasts, alpha = fitted(self).contrasts(T0), as_alpha(alpha)
        return stacked(
            distributions.distribution_effect(one, statistic, alpha, on) for one in contrasts
        )


class CateIntervals(ArmEstimator):
    """For an estimator whose learner gives the standard error of a row's CATE."""

    def effect_interval(
        self,
        X: ArrayLike | None = None,
        alpha: float = 0.05,
        *,
        T0: Levels = None,
        T1: Levels = None,
    ) -> tuple[Floats, Floats]:
        """Give an interval for each row's CATE.

        The intervals aim to cover a share 1 − alpha of the rows' true CATEs, and not each row's
        with that probability. They are unbounded if an instrument is weak.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.
        T0, T1 : level or array-like of shape (n,), optional
            The levels to move from and to, as in `effect`.

        Returns
        -------
        lower, upper : ndarray of shape (n,)
        """
        fit, alpha = self._discrete, as_alpha(alpha)
        return self._limits(
            X, T0, T1, lambda x, pair: fit.cate_interval(x, fit.cate(x, pair), alpha, pair)
        )
