"""A dose: each row's curve, the population's, and the doses that the data support."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gente._base.display import short
from gente._base.errors import warn
from gente._data.doses import Ranges
from gente._data.names import listed
from gente._data.training import Training
from gente._engine.trainer import arithmetic
from gente._estimators.crossfitting import problem_of
from gente._estimators.fits import Fitted, by_chunks
from gente._estimators.kinds.arms import least_of
from gente._estimators.kinds.kept import Kept, keep
from gente._estimators.screening import screen
from gente._estimators.tables import grouping, labels_of, reach_of, table_of
from gente._inference.arm_laws import Below, below_in
from gente._inference.doses import DoseRows, out_of_reach
from gente._inference.estimates import Estimate, Statistic
from gente._inference.quantile_effects import quantile
from gente._learners.adaptive.dose import DoseModel, fit_doses
from gente._learners.adaptive.model import Trained

_LANDMARKS = 0.1, 0.25, 0.5, 0.75, 0.9
_GRID = 25
_COLUMNS = ["estimate", "se", "lower", "upper"]


def within(support: np.ndarray, doses: np.ndarray) -> np.ndarray:
    return np.any((support[:, :1] <= doses) & (doses <= support[:, 1:]), axis=0)


def in_words(support: np.ndarray) -> str:
    spans = [" to ".join(dict.fromkeys(map(short, span))) for span in support]
    return ", ".join(spans) or "none"


@dataclass
class DosePopulation:
    law: DoseModel
    ranges: Ranges
    kept: Kept

    def _at(self, dose: np.ndarray | float) -> Trained:
        return self.law.held_out(self.kept.x, dose, self.kept.fold)

    @cached_property
    def rows(self) -> DoseRows:
        kept = self.kept
        return DoseRows(
            y=kept.y,
            dose=kept.treatment,
            x=self.law.standard(kept.x),
            fitted=self._at(kept.treatment).means()[0],
            range=kept.d,
            chances=self.law.held_out_chances(kept.x, kept.fold),
            heap=self.ranges.on_heap(kept.treatment),
            sampling=kept.sampling,
        )

    @cached_property
    def support(self) -> np.ndarray:
        return self.rows.support()

    @cached_property
    def _slopes(self) -> np.ndarray:
        return self.law.slope(self.kept.x, self.kept.treatment, self.kept.fold)

    @cached_property
    def _own_laws(self) -> Below:
        return below_in(self._at(self.kept.treatment).all_laws(), 0)

    def slope(self, group: np.ndarray | None = None) -> Estimate:
        group = np.ones(len(self.kept.y), bool) if group is None else group
        return self.rows.estimate(self.rows.average_slope(self._slopes, group))

    def average_effect(self, by: Any, alpha: float) -> pd.DataFrame:
        if by is None:
            return table_of([self.slope()], alpha, np.inf, arm="slope")
        codes, names = grouping(labels_of(by, self.kept.used))
        slopes = [self.slope(codes == i) for i in range(len(names))]
        table = table_of(slopes, alpha, np.inf, arm="slope", group=names)
        if len(lone := table.group[table.estimate.isna()]):
            warn(f"These groups have too few rows or doses for a slope: {listed(lone)}.")
        return table

    def usual_doses(self) -> np.ndarray:
        """For drawing a curve: every dose if they are few, else a grid over the middle 98%."""
        dose, heap = self.kept.treatment, self.rows.heap
        if len(distinct := np.unique(dose)) <= _GRID:
            return distinct
        low, high = np.quantile(dose[~heap], [0.01, 0.99])
        return np.union1d(dose[heap][:1], np.linspace(low, high, _GRID))

    def _mean(self, dose: float) -> Statistic:
        return self.rows.response(dose, self._at(dose).means()[0])

    def _means_row(self, dose: float, alpha: float) -> tuple[float, ...]:
        if not within(self.support, np.array([dose]))[0]:
            guess = self.kept.sampling.mean(self._at(dose).means()[0])
            return float(guess), np.inf, -np.inf, np.inf
        found = self.rows.estimate(self._mean(dose))
        return found.value, found.se, *found.interval(alpha)

    def _quantile_rows(self, dose: float, q: np.ndarray, alpha: float) -> list[tuple[float, ...]]:
        there = below_in(self._at(dose).all_laws(), 0)
        supported = within(self.support, np.array([dose]))[0]
        law, freedom = self.rows.law(dose if supported else None, there, self._own_laws)
        return [quantile(law, level, alpha, freedom) for level in q]

    def response(self, doses: np.ndarray, q: np.ndarray | None, alpha: float) -> pd.DataFrame:
        """With several levels, there is a row for each dose and level."""
        keys: dict[str, Any] = {"dose": doses}
        with arithmetic():
            if q is None:
                rows = [self._means_row(dose, alpha) for dose in doses]
            else:
                rows = [row for dose in doses for row in self._quantile_rows(dose, q, alpha)]
                keys = {"dose": doses.repeat(len(q)), "q": np.tile(q, len(doses))}
        table, y = pd.DataFrame(rows, columns=_COLUMNS), self.kept.y
        if np.isfinite(reach_of(y)):
            bounded = ["estimate", "lower", "upper"]
            table[bounded] = table[bounded].clip(y.min(), y.max())
        table = pd.concat([pd.DataFrame(keys), table], axis=1)
        return table.assign(supported=within(self.support, keys["dose"]))

    def no_effect_p_value(self, landmarks: np.ndarray) -> float:
        """That the mean curve is flat: its slope, and its change from the middle landmark."""
        means = [self._mean(dose) for dose in landmarks[within(self.support, landmarks)]]
        middle = means.pop(len(means) // 2) if means else None
        changes = [self.rows.estimate(one.plus(middle, -1)) for one in means if middle]
        return least_of([self.slope().p_value(), least_of([one.p_value() for one in changes])])


@dataclass
class DoseFit(Fitted):
    law: DoseModel
    ranges: Ranges
    shares: np.ndarray  # of the rows, in each range
    support: np.ndarray  # (k, 2): intervals of doses
    landmarks: np.ndarray  # a few doses that span the usual ones
    step: tuple[float, float]  # a low and a high dose, between which a file's effects are given
    average: Estimate  # the slope
    population: DosePopulation | None = None  # a saved model has none

    def mean(self, x: np.ndarray, dose: np.ndarray | float) -> np.ndarray:
        return by_chunks(self.law.mean, x, np.broadcast_to(dose, len(x)))

    def quantiles(self, x: np.ndarray, dose: np.ndarray | float, q: np.ndarray) -> np.ndarray:
        """`q` is (L,) or (n, L)."""
        levels = np.broadcast_to(q, (len(x), q.shape[-1]))
        return by_chunks(self.law.quantiles, x, np.broadcast_to(dose, len(x)), levels)

    def supports(self, x: np.ndarray, dose: np.ndarray | float) -> np.ndarray:
        """Whether the data support the dose, and rows like each of these could have had it."""
        doses = np.broadcast_to(dose, len(x))
        rare = out_of_reach(by_chunks(self.law.chances, x).T, self.shares)
        return within(self.support, doses) & ~rare[self.ranges.of(doses), np.arange(len(x))]

    def flag(self, *doses: np.ndarray) -> None:
        asked = np.unique(np.concatenate(doses))
        if len(outside := asked[~within(self.support, asked)]):
            warn(
                f"These doses are outside those that the data support ({in_words(self.support)}), "
                f"so the answer there is extrapolated: {listed(map(short, outside), 4)}."
            )


def _as_fit(data: Training, notices: list[str], population: DosePopulation) -> DoseFit:
    dose, ranges, support = population.kept.treatment, population.ranges, population.support
    if (outside := np.mean(~within(support, dose))) > 0.15:
        warn(
            notice := f"Poor overlap: the data support these doses only: {in_words(support)}. "
            f"{outside:.0%} of rows have others, which few rows had, or few could have had. The "
            "curve is extrapolated there, and so is that part of the average slope."
        )
        notices = [*notices, notice]
    usual = np.quantile(dose[~ranges.on_heap(dose)], _LANDMARKS, method="nearest")
    if len(np.unique(dose)) > 100:  # so that a reader can say them
        usual = usual.round(2 - int(np.floor(np.log10(np.ptp(usual) or np.ptp(dose)))))
    low, high = (usual[1], usual[3]) if ranges.heap is None else (ranges.heap, usual[2])
    low, high = (low, high) if low < high else (dose.min(), dose.max())
    return DoseFit(
        encoder=data.encoder,
        n_used=len(data.y),
        notices=notices,
        law=population.law,
        ranges=ranges,
        shares=population.rows.shares,
        support=support,
        landmarks=np.unique([low, *usual, high]),
        step=(float(low), float(high)),
        average=population.slope(),
        population=population,
    )


def fit_dose(
    samples: Sequence[Training], seeds: Sequence[int], device: str, n_jobs: int
) -> list[DoseFit]:
    screenings = [screen(data) for data in samples]
    problems = list(map(problem_of, samples, screenings, seeds))
    doses = [data.dose for data in samples if data.dose]
    laws = fit_doses(problems, [(one.values, one.ranges.heap) for one in doses], device, n_jobs)
    return [
        _as_fit(data, seen.notices, DosePopulation(law, dose.ranges, keep(data, problem)))
        for data, seen, problem, dose, law in zip(
            samples, screenings, problems, doses, laws, strict=True
        )
    ]
