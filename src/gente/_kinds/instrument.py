"""An instrument. The nuisances are its propensity score, and Y and D at each of its two levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._checks.screening import Screened
from gente._data.arms import Arms, Level
from gente._engine.threads import arithmetic
from gente._inference.aipw import effect_terms
from gente._inference.calibration import constant_effect_p_value
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import DistributionPair
from gente._inference.late import InstrumentCrossFit
from gente._inference.no_effect import no_effect_p_value
from gente._inference.projection import EffectTerms
from gente._inference.ratios import WEAK_F, Ratio
from gente._inference.remainder import Nuisances
from gente._inference.scores import Scores
from gente._kinds.contrast import Contrast, se_from_interval
from gente._kinds.fit import DiscreteFit, by_chunks, mean_cate
from gente._kinds.preparation import problem_of
from gente._kinds.rows import Rows, common_fields
from gente._learners.compliers import (
    ComplierModel,
    OutOfFoldStages,
    Stages,
    deviation_outcome,
    fit_stages,
)
from gente._learners.protocol import Learner, NuisanceModel, Pair, Problem


@dataclass
class ComplierContrast(Contrast):
    unidentified = "The instrument does not vary in these groups, or moves nobody"
    unsupported = " A group is not supported either if the instrument moves too few of its rows."

    name: str
    rows: Rows
    stages: Stages
    baseline: str

    @cached_property
    def _out_of_fold(self) -> OutOfFoldStages:
        return self.stages.out_of_fold(self.rows.pooled_x, self.rows.fold, self.rows.known)

    def _by_instrument(self, y: Floats, means: Floats, remainder: float = 0.0) -> CrossFit:
        return self.rows.cross_fit(y, means, self._out_of_fold.propensities, remainder).between(
            0, 1
        )

    def _by_fold(self, x: Floats, fold: Integers) -> Nuisances:
        found = self.stages.out_of_fold(x, fold, None)
        return Nuisances(found.means(), found.propensities)

    @cached_property
    def cross_fit(self) -> InstrumentCrossFit:
        # Both stages get the same factor, so that it scales the error of the ratio as a whole.
        rows, remainder = self.rows, self.rows.remainder(self._by_fold)
        return InstrumentCrossFit(
            self._by_instrument(rows.y, self._out_of_fold.means(), remainder),
            self._by_instrument(rows.treatment.astype(float), self._out_of_fold.take_up, remainder),
        )

    def scores(self, on: str, group: Mask) -> Scores:
        return self.cross_fit.scores if group.all() else self.cross_fit.scores_in(group)

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        means = np.array([one.means for one in self._out_of_fold.outcomes])
        control, treated = (self.cross_fit.mean_scores(d, means[:, d], group) for d in (0, 1))
        return control, treated

    def effect_terms(self) -> EffectTerms:
        terms = effect_terms(self.cross_fit.reduced_form)
        if self.cross_fit.late.f_statistic < WEAK_F:
            terms = terms._replace(scores=replace(terms.scores, unbounded_by="instrument"))
        return terms._replace(first_stage=effect_terms(self.cross_fit.first_stage))

    @cached_property
    def distributions(self) -> DistributionPair:
        by_level = [one.distributions() for one in self._out_of_fold.outcomes]
        cdfs = [[partial(one.cdf, arm) for one in by_level] for arm in (0, 1)]
        with arithmetic():
            return self.cross_fit.complier_distributions(cdfs)

    @property
    def centre(self) -> float:
        """The LATE, or zero where the instrument moves nobody."""
        late = np.nan_to_num(self.cross_fit.late.value)
        return float(np.clip(late, -self.largest_effect, self.largest_effect))

    def deviation_outcome(self, y: Floats) -> tuple[Floats, Floats]:
        share = self.cross_fit.late.denominator.value
        return deviation_outcome(y, self.rows.treatment, self._out_of_fold, self.centre, share)

    def constant_effect_p_value(self, deviation: NuisanceModel) -> float:
        rows = self.rows
        y, weight = self.deviation_outcome(rows.y)
        cross_fit = self._by_instrument(
            y, deviation.out_of_fold(rows.x, rows.fold, rows.known).means
        )
        sampling = replace(rows.sampling, weight=weight * rows.sampling.weight)
        return constant_effect_p_value(replace(cross_fit, sampling=sampling))


@dataclass(kw_only=True)
class InstrumentFit(DiscreteFit):
    """Its overlap and its propensity scores are the instrument's."""

    model: ComplierModel
    instrument: Arms

    @property
    def late(self) -> Ratio:
        return cast(Ratio, self.averages[0])

    @property
    def is_weak(self) -> bool:
        return bool(self.late.f_statistic < WEAK_F)

    @cached_property
    def compliers(self) -> ComplierContrast:
        arms, rows = self.arms, self.training_rows()
        return ComplierContrast(arms.treated, rows, self.model.stages, arms.control)

    def contrasts(self, baseline: Level = None) -> list[ComplierContrast]:
        if self.arms.place(baseline):
            raise InputError("T0 is the control. To swap the levels, fit with treated=.")
        return [self.compliers]

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        if self.is_weak:
            return np.full(len(x), np.inf)
        return np.where(self._lacks_compliers(x), np.inf, super().cate_se(x, pair))

    def _lacks_compliers(self, x: Floats) -> Mask:
        return by_chunks(lambda rows: 1.0 * self.model.lacks_compliers(rows), x) > 0

    def poor_overlap(self, x: Floats) -> Mask:
        """Where nobody complies, there are no compliers to compare at either level."""
        return super().poor_overlap(x) | (not self.is_weak and self._lacks_compliers(x))

    def p_values(self) -> dict[str, float]:
        """If treatment has no effect, neither has the instrument, however weak it is."""
        compliers, deviation = self.compliers, self.model.deviation
        return {
            "no_effect": no_effect_p_value(compliers.cross_fit.reduced_form, np.array(np.nan)),
            "same_for_all_rows": 1.0
            if self.is_weak
            else compliers.constant_effect_p_value(deviation),
        }


def _deviation_problem(problem: Problem, compliers: ComplierContrast) -> Problem:
    y, weight = compliers.deviation_outcome(problem.y - problem.offset)
    weight = weight * problem.weight
    return problem._replace(y=y, weight=weight, needs_quantiles=False, offset=np.zeros(1))


def _fit(sample: Screened, compliers: ComplierContrast, deviation: NuisanceModel) -> InstrumentFit:
    late, data = compliers.cross_fit.late, sample.data
    deviation.floor_cate_se((0, 1), se_from_interval(late))
    if compliers.rows.sampling.site is not None:  # the deviations average zero among compliers
        rows = compliers.rows
        weight = rows.sampling.weight * compliers.deviation_outcome(rows.y)[1] ** 0.5
        deviation.shift_means(np.array([0, -mean_cate(deviation, rows.x, (0, 1), weight)]))
    share = late.denominator.value
    fit = InstrumentFit(
        **common_fields(sample, compliers.rows),
        model=ComplierModel(compliers.stages, deviation, compliers.centre, share, late.f_statistic),
        arms=data.treatment.levels,
        overlap=sample.overlap,
        instrument=data.assignment.levels,
    )
    fit.compliers = compliers  # its nuisance estimates are computed already
    return fit


def fit_instrument(
    learner: Learner, samples: Sequence[Screened], rows: Sequence[Rows]
) -> list[InstrumentFit]:
    problems = list(map(problem_of, samples, rows))
    stages = fit_stages(learner, problems, [one.treatment for one in rows])
    controls, treated = zip(*(sample.data.treatment.levels for sample in samples), strict=True)
    contrasts = list(map(ComplierContrast, treated, rows, stages, controls))
    deviations = learner.fit(list(map(_deviation_problem, problems, contrasts)))
    return list(map(_fit, samples, contrasts, deviations))
