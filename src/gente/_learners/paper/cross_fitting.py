"""GenTE behind the learner protocol: its ensemble, and one more network without each fold.

The ensemble has seen every row, and gives the predictions. The folds' networks give the nuisance
estimates of inference.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import expit, log_expit, logit

from gente._base.arrays import Floats, Integers, chunks
from gente._base.errors import InputError
from gente._engine.workers import workers
from gente._learners.conditional import (
    BinaryDistributions,
    ConditionalDistributions,
    QuantileCurves,
)
from gente._learners.folds import FOLDS
from gente._learners.interpolate import LEVELS, at_levels
from gente._learners.paper.batches import Sample, divide_into_batches
from gente._learners.paper.levels import MIDPOINTS
from gente._learners.paper.model import PaperModel, fit_paper_models
from gente._learners.paper.recalibration import Recalibration, fit_recalibration, has_a_common_value
from gente._learners.paper.settings import Settings
from gente._learners.protocol import Learner, NuisanceModel, OutOfFold, Pair, Problem, by_fold
from gente._learners.scaling import is_binary, standard_covariates

_CHUNK = 4096  # rows evaluated at once
_LEAST_PROPENSITY = 1e-4  # a network that is surer than this is not told apart from one that is not
# The decay that follows the data suits the outcome, and lets a network memorise the treatment.
# Inference needs good propensity scores, so the folds' networks give the cross-entropy this share
# of its weight. Their held-out log-odds then correlate with the true ones at about 0.9, not 0.5.
_PROPENSITY_SHARE = 0.015


def _log_odds(model: PaperModel, x: Floats) -> Floats:
    return logit(model.propensities(x)[1].clip(_LEAST_PROPENSITY, 1 - _LEAST_PROPENSITY))


def _platt_scaling(folds: Sequence[PaperModel], problem: Problem) -> tuple[float, float]:
    """The intercept and the slope of the treatment's logistic regression on held-out log-odds.

    If a network overfits the treatment, its extreme propensity scores would inflate the variance.
    """
    held_out = np.empty(len(problem.d))
    for rows in by_fold(problem.fold):
        held_out[rows] = _log_odds(folds[problem.fold[rows[0]]], problem.x[rows])

    def cross_entropy(line: Floats) -> float:
        for_own_arm = (2 * problem.d - 1) * (line[0] + line[1] * held_out)
        return -np.average(log_expit(for_own_arm), weights=problem.weight)

    bounds = [(None, None), (0, None)]
    intercept, slope = scipy.optimize.minimize(cross_entropy, [0, 0.5], bounds=bounds).x
    return float(intercept), float(slope)


@dataclass
class CrossFittedPaperModel(NuisanceModel):
    whole: PaperModel
    folds: list[PaperModel]  # each has not seen its own fold
    platt: tuple[float, float]
    calibrate: bool  # whether new rows' propensity scores are the folds', rescaled by `platt`
    two_values: tuple[float, float] | None
    shifts: Floats  # see `shift_means`
    recalibration: Recalibration | None = None  # of the CATE

    @property
    def binary_values(self) -> tuple[float, float] | None:
        return self.two_values

    def floor_cate_se(self, pair: Pair, se: float) -> None:
        """A row's CATE has no standard error here, so there is none to raise."""

    def shift_means(self, amounts: Floats) -> None:
        self.shifts = self.shifts + amounts

    def cate(self, x: Floats, pair: Pair) -> Floats:
        effects = self.whole.cate(x)
        if self.recalibration:
            effects = self.recalibration.apply(effects, standard_covariates(self.whole.x_scale, x))
        return self.clip_effects(effects + self.shifts[1] - self.shifts[0])

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair) -> Floats:
        return self.whole.conditional_qte(x, q) + self.shifts[1] - self.shifts[0]

    def quantiles(self, x: Floats, q: Floats, arm: int) -> Floats:
        return self.whole.quantiles(x, q, arm) + self.shifts[arm]

    def means(self, x: Floats) -> Floats:
        control = self.quantiles(x, MIDPOINTS, 0).mean(1)
        if self.recalibration:
            return self.clip_means(np.array([control, control + self.cate(x, (0, 1))]))
        return self.clip_means(np.array([control, self.quantiles(x, MIDPOINTS, 1).mean(1)]))

    def propensities(self, x: Floats, fold: int | None = None) -> Floats:
        if fold is None and not self.calibrate:
            return self.whole.propensities(x)
        models = self.folds if fold is None else [self.folds[fold]]
        intercept, slope = self.platt
        treated = expit(intercept + slope * np.mean([_log_odds(one, x) for one in models], axis=0))
        return np.stack([1 - treated, treated])

    def out_of_fold(self, x: Floats, fold: Integers, known: Floats | None = None) -> OutOfFold:
        means, propensities = np.empty((2, 2, len(x)))
        curves = np.empty((2, len(x), len(LEVELS)))
        for rows in by_fold(fold):
            propensities[:, rows] = self.propensities(x[rows], fold[rows[0]])
            for arm in (0, 1):
                table = self.folds[fold[rows[0]]].table(x[rows], arm)
                means[arm, rows] = self.clip_means(table.mean(1))
                curves[arm, rows] = at_levels(table, MIDPOINTS, LEVELS)

        def distributions() -> ConditionalDistributions:
            if self.binary_values:
                return BinaryDistributions(means, self.binary_values)
            return QuantileCurves(list(curves))

        return OutOfFold(means, propensities, distributions)


def _sample(problem: Problem, without: int | None = None) -> Sample:
    """A held-out fold keeps its rows with no weight, so that all folds can share a batch."""
    seed, weight = problem.seed, problem.weight
    if without is not None:
        seed, weight = seed + 1 + without, weight * (problem.fold != without)
    return Sample(problem.x, problem.d, problem.y, seed, weight, problem.design_effects[0])


@dataclass
class PaperLearner(Learner):
    settings: Settings
    calibrate: bool
    n_jobs: int

    def _fold_settings(self) -> Settings:
        settings = self.settings.changed(members=1)
        if settings.weight_decay != "auto":
            return settings
        return settings.changed(propensity_weight=settings.propensity_weight * _PROPENSITY_SHARE)

    def _model(
        self, problem: Problem, whole: PaperModel, folds: list[PaperModel]
    ) -> CrossFittedPaperModel:
        if any(model.diverged for model in (whole, *folds)):
            raise InputError("Training diverged. Lower learning_rate, or set standardise=True.")
        y = problem.y
        model = CrossFittedPaperModel(
            whole=whole,
            folds=folds,
            platt=_platt_scaling(folds, problem),
            calibrate=self.calibrate,
            two_values=(float(y.min()), float(y.max())) if is_binary(y) and np.ptp(y) else None,
            shifts=np.zeros(2),
        )
        wants_means = self.settings.standardise and self.settings.specification == "mean"
        if wants_means and has_a_common_value(y):
            x, held_out = problem.x, model.out_of_fold(problem.x, problem.fold)
            standard = standard_covariates(whole.x_scale, x).astype(float)
            cates = np.hstack([whole.cate(x[rows]) for rows in chunks(np.arange(len(x)), _CHUNK)])
            model.recalibration = fit_recalibration(problem, standard, held_out, cates)
        return model

    def fit(self, problems: Sequence[Problem]) -> list[CrossFittedPaperModel]:
        without_folds = [_sample(one, fold) for one in problems for fold in range(FOLDS)]
        batches = divide_into_batches(without_folds, members=1)
        jobs = [partial(fit_paper_models, list(map(_sample, problems)), self.settings)]
        for batch in batches:
            samples = [without_folds[i] for i in batch]
            jobs.append(partial(fit_paper_models, samples, self._fold_settings()))
        with workers(self.settings.device, self.n_jobs) as on:
            wholes, *by_batch = on.together(*jobs)
            folds = dict(zip(chain(*batches), chain(*by_batch), strict=True))
            return [
                self._model(problem, wholes[i], [folds[i * FOLDS + k] for k in range(FOLDS)])
                for i, problem in enumerate(problems)
            ]
