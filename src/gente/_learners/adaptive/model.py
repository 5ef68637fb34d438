"""The adaptive learner and its fitted model, in the outcome's own units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np

from gente._base.arrays import Floats, Integers
from gente._engine.workers import workers
from gente._learners.adaptive.cross_fitting import predict_by_fold
from gente._learners.adaptive.distribution import (
    Distribution,
    fit_distribution,
    limits_of,
    out_of_fold_curves,
)
from gente._learners.adaptive.location import HeldOut, Location, Predictions
from gente._learners.adaptive.location_fit import fit_locations, propensity_task
from gente._learners.adaptive.propensity import Propensity, fit_propensities, predict_propensities
from gente._learners.adaptive.quantile_intervals import conditional_qte_limits
from gente._learners.adaptive.rule_search import pooled_residuals
from gente._learners.conditional import (
    BinaryDistributions,
    ConditionalDistributions,
    binary_quantiles,
)
from gente._learners.interpolate import LEVELS, at_levels
from gente._learners.protocol import (
    Learner,
    NuisanceModel,
    OutOfFold,
    Pair,
    Problem,
    PropensityModel,
)
from gente._learners.scaling import Scale, covariate_scale, standard_covariates
from gente._learners.support import Support


@dataclass
class AdaptiveModel(NuisanceModel):
    location: Location
    find_distribution: Callable[[], Distribution | None]
    n_jobs: int = 1
    # The training covariates with their out-of-fold predictions, which training has made already.
    training: tuple[Floats, Predictions] | None = None

    @cached_property
    def distribution(self) -> Distribution:
        """It is fitted on first use, so that a study of means does not pay for quantiles.

        A binary outcome has none, since its distribution follows from its mean.
        """
        return cast(Distribution, self.find_distribution())

    @property
    def binary_values(self) -> tuple[float, float] | None:
        return self.location.extent if self.location.binary else None

    @property
    def support(self) -> Support:
        return self.distribution.support

    @property
    def has_quantile_intervals(self) -> bool:
        return True

    def standardise(self, x: Floats) -> Floats:
        return standard_covariates(self.location.x_scale, x)

    def propensities(self, x: Floats, fold: int | None = None) -> Floats:
        return self.location.propensities(self.standardise(x), fold)

    def means(self, x: Floats) -> Floats:
        return self.location.y_scale.undo(self.location.means(self.standardise(x)))

    def cate(self, x: Floats, pair: Pair) -> Floats:
        control, treated = self.location.means(self.standardise(x))[list(pair)]
        return self.clip_effects((treated - control) * self.location.y_scale.unit)

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        variance = self.location.cate_variance(self.standardise(x), pair)
        return np.sqrt(variance) * abs(self.location.y_scale.unit)

    def floor_cate_se(self, pair: Pair, se: float) -> None:
        least = float(se / self.location.y_scale.unit) ** 2
        variances = self.location.shift_variances
        variances[pair] = variances[pair[::-1]] = max(variances[pair], least)

    def clip_means(self, means: Floats) -> Floats:
        return means.clip(*limits_of(self.location))

    def shift_means(self, amounts: Floats) -> None:
        self.location.shifts = self.location.shifts + amounts / self.location.y_scale.unit

    def latent_quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        x = self.standardise(x)
        curves = self.distribution.curves(x, self.location.means(x)[arm], arm, None)
        return at_levels(curves, LEVELS, q)

    def quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        if self.binary_values:
            return binary_quantiles(self.binary_values, self.means(x)[arm], q)
        return self.support.observed(self.latent_quantiles(x, q, arm))

    def conditional_qte_limits(self, x: Floats, q: Floats, z: float, pair: Pair) -> Floats:
        if not self.binary_values:
            return conditional_qte_limits(self.distribution, self.standardise(x), q, z, pair)
        at, margin = partial(binary_quantiles, self.binary_values, q=q), z * self.cate_se(x, pair)
        control, treated = self.means(x)[list(pair)]
        limits = [at(treated + side * margin) - at(control - side * margin) for side in (-1, 1)]
        return np.stack(limits, axis=1)

    def out_of_fold(self, x: Floats, fold: Integers, known: Floats | None = None) -> OutOfFold:
        if self.training and x is self.training[0] and fold is self.training[1].fold:
            rows = self.training[1]
        else:
            with workers("cpu", self.n_jobs) as on:
                rows = predict_by_fold(self.location, self.standardise(x), fold, known, on)
        means = self.location.y_scale.undo(rows.means)

        def distributions() -> ConditionalDistributions:
            if self.binary_values:
                return BinaryDistributions(means, self.binary_values)
            with workers("cpu", self.n_jobs) as on:
                return out_of_fold_curves(self.distribution, rows, on)

        return OutOfFold(means, rows.propensities, distributions)

    def pooled_residuals(self, x: Floats, y: Floats, weight: Floats) -> Floats:
        return pooled_residuals(self.standardise(x), y, weight)


@dataclass
class AdaptivePropensity(PropensityModel):
    x_scale: Scale
    propensity: Propensity

    def propensities(self, x: Floats, fold: int | None = None) -> Floats:
        return predict_propensities(self.propensity, standard_covariates(self.x_scale, x), fold)


@dataclass
class AdaptiveLearner(Learner):
    device: str
    n_jobs: int

    def _distribution(
        self, problem: Problem, location: Location, rows: HeldOut
    ) -> Distribution | None:
        if location.binary or not problem.needs_quantiles:
            return None
        with workers(self.device, self.n_jobs) as on:
            return fit_distribution(location, rows, problem.y, problem.seed, on)

    def fit(self, problems: Sequence[Problem]) -> list[AdaptiveModel]:
        with workers(self.device, self.n_jobs) as on:
            locations = fit_locations(problems, on)
        models = []
        for problem, (location, rows) in zip(problems, locations, strict=True):
            later = partial(self._distribution, problem, location, rows)
            training = problem.x, rows.predictions()
            models.append(AdaptiveModel(location, later, self.n_jobs, training))
        return models

    def fit_propensity(self, problem: Problem) -> AdaptivePropensity:
        scale = covariate_scale(problem.x)
        task = propensity_task(problem, standard_covariates(scale, problem.x))
        with workers(self.device, self.n_jobs) as on:
            return AdaptivePropensity(scale, fit_propensities([task], [None], on)[0])
