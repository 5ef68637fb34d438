"""An instrument. The nuisances are its propensity score, and Y and D at each of its two levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError
from gente._data.arms import Arms, Level, evident_yes, two_arms
from gente._data.inputs import Inputs
from gente._data.training import Training
from gente._data.treatments import Variable, read_arms, without_coded_missing
from gente._estimands.no_effect import no_effect_p_value
from gente._fits.contrast import se_from_interval
from gente._fits.fit import Columns, DiscreteFit, by_chunks, mean_cate
from gente._fits.kind import Kind
from gente._fits.preparation import problem_of
from gente._fits.rows import Rows
from gente._inference.ratios import WEAK_F, Ratio
from gente._kinds.instrument.contrast import ComplierContrast, complier_share
from gente._kinds.instrument.model import ComplierModel, Stages, fit_stages
from gente._learners.protocol import Learner, NuisanceModel, Pair, Problem
from gente._readers.names import labels, listed


@dataclass(kw_only=True)
class InstrumentFit(DiscreteFit):
    """Its overlap and its propensity scores are the instrument's."""

    average_name = "compliers' average effect"

    largest_first_stage: ClassVar[float] = 1  # it is a share
    contrast_type: ClassVar[type[ComplierContrast]] = ComplierContrast

    model: ComplierModel
    instrument: Arms

    @property
    def late(self) -> Ratio:
        return cast(Ratio, self.averages[0])

    @property
    def is_weak(self) -> bool:
        return bool(self.late.f_statistic < WEAK_F)

    def first_stage(self, alpha: float) -> pd.DataFrame:
        return complier_share(self.late, alpha, self.largest_first_stage)

    @cached_property
    def compliers(self) -> ComplierContrast:
        arms, rows = self.arms, self.training_rows()
        return self.contrast_type(arms.treated, rows, self.model.stages, arms.control)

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
        no_ranks = np.full((2, len(compliers.rows.fold)), np.nan)
        return {
            "no_effect": no_effect_p_value(compliers.cross_fit.reduced_form, no_ranks),
            "same_for_all_rows": 1.0
            if self.is_weak
            else compliers.constant_effect_p_value(deviation),
        }

    def quantile_limit_columns(self, x: Floats) -> Columns:
        """No interval with a known error rate exists for one row's quantiles among compliers."""
        return {}

    def lack_of_overlap(self, x: Floats) -> str:
        flags, are_many = self.beyond_the_gaps(x)
        if not are_many.any():
            return ""
        return (
            f"Poor overlap: in about {flags.mean():.0%} of rows the covariates all but decide the "
            f"instrument {self.names.instrument!r}. Their effects are extrapolated, and the "
            "intervals can be too narrow."
        )

    def imprecision(self) -> list[str]:
        if not self.is_weak:
            return []
        return [
            f"The instrument {self.names.instrument!r} is weak: it hardly changes who is treated. "
            f"Its F statistic is {np.floor(10 * self.late.f_statistic) / 10:g}, below {WEAK_F}. "
            "Trust the average effect's interval, and not its estimate or standard error. Effects "
            "for rows and for quantiles get unbounded intervals."
        ]


def _deviation_problem(problem: Problem, compliers: ComplierContrast) -> Problem:
    y = compliers.completed(compliers.rows.outcome.seen_as(problem.y))
    y, weight = compliers.deviation_outcome(y - problem.offset)
    weight = weight * problem.weight
    return problem._replace(y=y, weight=weight, needs_quantiles=False, offset=np.zeros(1))


def _levels(instrument: pd.Series, taken: np.ndarray) -> Arms:
    """If neither level plainly means yes, the second is that under which more are treated."""
    codes, spelling = labels(instrument)
    if len(spelling) != 2:
        raise InputError(
            f"The instrument {instrument.name!r} has {len(spelling):,} levels "
            f"({listed(spelling.values())}); it must have exactly two. Recode it, or keep the "
            "rows of two levels."
        )
    take_up = pd.Series(taken).groupby(codes).mean().fillna(0)
    key = evident_yes(spelling) or list(spelling)[int(take_up[1] >= take_up[0])]
    return two_arms(instrument.name, spelling, key, None)


class InstrumentKind(Kind):
    fit_type: type[InstrumentFit] = InstrumentFit
    model_type: type[ComplierModel] = ComplierModel

    def _treatment(self, inputs: Inputs) -> Variable:
        return read_arms(inputs.columns()["T"], inputs.treated, inputs.control, several=False)

    def read(self, inputs: Inputs) -> tuple[Variable, Variable]:
        """The instrument is NaN where it or the treatment is missing."""
        columns = inputs.columns()
        treatment = self._treatment(inputs)
        if "Z" not in columns:
            raise InputError("ComplierGenTE needs an instrument. Give it to fit as Z.")
        column = without_coded_missing(columns["Z"])
        name, levels = str(column.name), _levels(column, treatment.values)
        values = np.where(np.isnan(treatment.values), np.nan, levels.indicate(column))
        return treatment, Variable(name, levels, values, second=f"at {name} = {levels.treated}")

    def _fit(
        self, sample: Training, compliers: ComplierContrast, deviation: NuisanceModel
    ) -> InstrumentFit:
        late = compliers.cross_fit.late
        deviation.floor_cate_se((0, 1), se_from_interval(late))
        if compliers.rows.sampling.site is not None:  # the deviations average zero among compliers
            rows = compliers.rows
            weight = (
                rows.sampling.weight * compliers.deviation_outcome(rows.outcome.values)[1] ** 0.5
            )
            deviation.shift_means(np.array([0, -mean_cate(deviation, rows.x, (0, 1), weight)]))
        share = late.denominator.value
        fit = self.fit_type(
            encoder=sample.encoder,
            rows=compliers.rows,
            model=self.model_type(
                compliers.stages, deviation, compliers.centre, share, late.f_statistic
            ),
            arms=Arms([compliers.baseline, compliers.name])
            if sample.treatment.is_quantity
            else sample.treatment.levels,
            overlap=sample.overlap,
            instrument=sample.assignment.levels,
        )
        fit.compliers = compliers  # its nuisance estimates are computed already
        return fit

    def _stages(
        self, learner: Learner, problems: Sequence[Problem], rows: Sequence[Rows]
    ) -> Sequence[Stages]:
        return fit_stages(learner, problems, [one.treatment for one in rows])

    def fit(
        self, learner: Learner, samples: Sequence[Training], rows: Sequence[Rows]
    ) -> list[InstrumentFit]:
        problems = list(map(problem_of, samples, rows))
        stages = self._stages(learner, problems, rows)
        controls, treated = zip(*(one.treatment.levels or "01" for one in samples), strict=True)
        contrasts = list(map(self.fit_type.contrast_type, treated, rows, stages, controls))
        deviations = learner.fit(list(map(_deviation_problem, problems, contrasts)))
        return list(map(self._fit, samples, contrasts, deviations))
