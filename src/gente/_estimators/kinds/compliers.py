"""An instrument: effects on those whose treatment it decides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gente._base.errors import warn
from gente._data.arms import Arms
from gente._data.names import listed
from gente._data.training import Training
from gente._engine.trainer import arithmetic
from gente._estimators.crossfitting import problem_of, se_of_interval
from gente._estimators.distributions import TwoLaws
from gente._estimators.fits import Fit, by_chunks
from gente._estimators.kinds.kept import Kept, keep
from gente._estimators.screening import Screening, screen
from gente._estimators.tables import grouping, labels_of, reach_of, table_of
from gente._inference.arm_laws import ArmLaws, below_in
from gente._inference.compliers import WEAK, Ratio, TwoStages
from gente._inference.crossfit import CrossFit
from gente._inference.heterogeneity import same_effect_p_value
from gente._inference.no_effect import no_effect_p_value
from gente._inference.overlap import Overlap, is_poor
from gente._inference.sampling import Sampling
from gente._learners.adaptive.compliers import (
    ComplierModel,
    HeldOutStages,
    Stages,
    departure_problem,
    fit_stages,
    hold_out_stages,
)
from gente._learners.adaptive.model import Model, fit_models, held_out
from gente._learners.problem import Problem


@dataclass
class Compliers(TwoLaws):
    stages: Stages
    overlap: Overlap
    kept: Kept
    arm: str
    reach: float

    @cached_property
    def _seen(self) -> HeldOutStages:
        return hold_out_stages(self.stages, self.kept.x, self.kept.fold, self.kept.chances)

    def _cross_fit(self, y: np.ndarray, means: np.ndarray, sampling: Sampling) -> CrossFit:
        kept, chance = self.kept, self._seen.chance.copy()
        known = kept.chances is not None
        for group in () if known else self.overlap.one_arm:
            chance[group.holds(kept.x)] = group.arm  # a network smooths over such a group
        return CrossFit(y, kept.d, kept.fold, chance, means, sampling, known)

    @cached_property
    def rows(self) -> TwoStages:
        kept, seen = self.kept, self._seen
        return TwoStages(
            self._cross_fit(kept.y, seen.means(), kept.sampling),
            self._cross_fit(kept.treatment.astype(float), seen.uptake, kept.sampling),
        )

    @cached_property
    def arms(self) -> ArmLaws:
        laws = [at_level.all_laws() for at_level in self._seen.outcomes]
        with arithmetic():
            return self.rows.laws([[below_in(own, arm) for own in laws] for arm in (0, 1)])

    @property
    def centre(self) -> float:
        """The average effect, or zero where the instrument moves nobody."""
        return float(np.nan_to_num(self.rows.whole.value).clip(-self.reach, self.reach))

    def departure(self, problem: Problem) -> Problem:
        share = self.rows.whole.bottom.value
        return departure_problem(problem, self.kept.treatment, self._seen, self.centre, share)

    def average_effect(self, by: Any, alpha: float) -> pd.DataFrame:
        if by is None:
            return table_of([self.rows.whole], alpha, self.reach, arm=self.arm)
        codes, names = grouping(labels_of(by, self.kept.used))
        ratios = [self.rows.ratio(codes == i) for i in range(len(names))]
        table = table_of(ratios, alpha, self.reach, arm=self.arm, group=names)
        if len(lone := table.group[table.estimate.isna()]):
            warn(f"The instrument does not vary in these groups, or moves nobody: {listed(lone)}.")
        return table

    def _same_effect_p_value(self, departure: Model) -> float:
        if self.rows.whole.strength < WEAK:
            return 1.0
        kept = self.kept
        own = self.departure(Problem(kept.x, kept.d, kept.y, kept.seed, kept.sampling.weight))
        assert own.weight is not None
        means = held_out(departure, kept.x, kept.fold, kept.chances).means()
        sampling = Sampling(own.weight, kept.sampling.cluster)
        return same_effect_p_value(self._cross_fit(own.y, means, sampling))

    def tests(self, departure: Model) -> pd.DataFrame:
        """If treatment has no effect, neither has the instrument, however weak it is."""
        p_values = {
            "no_effect": no_effect_p_value(self.rows.outcome, ranks=np.array(np.nan)),
            "same_for_all_rows": self._same_effect_p_value(departure),
        }
        return pd.DataFrame({"hypothesis": list(p_values), "p_value": list(p_values.values())})


@dataclass
class ComplierFit(Fit):
    """Its overlap and its propensity are the instrument's."""

    law: ComplierModel
    instrument: Arms
    average: Ratio
    reach: float  # the largest effect that the outcome allows
    population: Compliers | None = None  # a saved model has none

    def interval(
        self, x: np.ndarray, effect: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        se = np.full(len(x), np.inf)
        if (strength := self.average.strength) >= WEAK:
            se = by_chunks(partial(self.law.effect_se, strength=strength), x, effect)
        margin = -ndtri(alpha / 2) * se
        lower, upper = np.clip([effect - margin, effect + margin], -self.reach, self.reach)
        return lower, upper

    def share(self, alpha: float) -> pd.DataFrame:
        """Of compliers. An instrument may as well discourage treatment as encourage it."""
        found, sign = self.average.bottom, -1 if self.average.bottom.value < 0 else 1
        lower, upper = np.sort(sign * np.array(found.interval(alpha))).clip(0, 1)
        row = {
            "estimate": min(1.0, abs(found.value)),
            "se": found.se,
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame([row | {"f_statistic": self.average.strength}])


def _late_notices(data: Training, fit: ComplierFit, sampling: Sampling) -> Iterator[str]:
    if (strength := fit.average.strength) < WEAK:
        yield (
            f"The instrument {data.names[1]!r} is weak: its F statistic is {strength:.2g}, below "
            f"{WEAK}. Trust the average effect's interval, and not its estimate or standard error. "
            "Effects for rows and for quantiles get unbounded intervals."
        )
    if is_poor(flagged := fit.poor_overlap(data.x), sampling):
        yield (
            f"Poor overlap: in about {flagged.mean():.0%} of rows the covariates all but decide "
            f"the instrument {data.names[1]!r}. Their effects are extrapolated, and the intervals "
            "can be too narrow."
        )


def _as_fit(
    data: Training, seen: Screening, population: Compliers, departure: Model
) -> ComplierFit:
    assert data.uptake
    average = population.rows.whole
    departure.allow_for(se_of_interval(average))
    fit = ComplierFit(
        encoder=data.encoder,
        n_used=len(data.y),
        notices=list(seen.notices),
        law=ComplierModel(population.stages, departure, population.centre, average.bottom.value),
        arms=data.uptake.arms,
        overlap=seen.overlap,
        instrument=data.arms,
        average=average,
        reach=population.reach,
        population=population,
    )
    for notice in _late_notices(data, fit, population.kept.sampling):
        warn(notice)
        fit.notices.append(notice)
    return fit


def _population(data: Training, seen: Screening, problem: Problem, stages: Stages) -> Compliers:
    assert data.uptake
    arm, reach = data.uptake.arms.treated, reach_of(data.y)
    return Compliers(stages, seen.overlap, keep(data, problem), arm, reach)


def fit_compliers(
    samples: Sequence[Training], seeds: Sequence[int], device: str, n_jobs: int
) -> list[ComplierFit]:
    screenings = [screen(data) for data in samples]
    problems = list(map(problem_of, samples, screenings, seeds))
    taken = [data.uptake.taken for data in samples if data.uptake]
    stages = fit_stages(problems, taken, device, n_jobs)
    populations = list(map(_population, samples, screenings, problems, stages))
    second = fit_models(list(map(Compliers.departure, populations, problems)), device, n_jobs)
    return list(map(_as_fit, samples, screenings, populations, (one.model for one in second)))
