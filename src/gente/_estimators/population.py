"""Answers for the population, as tables. They need the training rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._data.names import listed
from gente._estimators.distributions import Distributions
from gente._estimators.tables import PREDICTED, grouping, labels_of, table_of, with_rows
from gente._inference import averages, heterogeneity
from gente._inference.crossfit import CrossFit
from gente._inference.estimates import estimate
from gente._inference.no_effect import no_effect_p_value


def _is_predicted(by: Any) -> bool:
    return isinstance(by, str) and by == PREDICTED


@dataclass
class Population:
    used: pd.Series  # for every row given to `fit`, whether it is among `rows`
    rows: CrossFit
    find_ranks: Callable[[], np.ndarray]
    arm: str  # the treated level
    reach: float  # the largest effect that the outcome allows
    distributions: Distributions | None  # a pickle of gente 0.1 lacks the outcomes that they need

    @cached_property
    def ranks(self) -> np.ndarray:
        return self.find_ranks()

    @cached_property
    def no_effect_p_value(self) -> float:
        return no_effect_p_value(self.rows, self.ranks)

    @property
    def two_valued(self) -> bool:
        return bool(np.isfinite(self.reach))

    @property
    def own_rank(self) -> np.ndarray:
        return np.where(self.rows.d == 1, self.ranks[1], self.ranks[0])

    def out_of_fold(self) -> pd.DataFrame:
        rows = self.rows
        columns = {
            "fold": rows.fold,
            "treated": rows.d == 1,
            "effect": rows.effect,
            "propensity": rows.propensity,
            "score": averages.scores(rows).score,
            "rank": self.own_rank,
        }
        return pd.DataFrame(columns, index=self.used.index[self.used.to_numpy()])

    def _grouping(self, by: Any) -> tuple[np.ndarray, pd.Index]:
        if _is_predicted(by):
            return grouping(heterogeneity.predicted_groups(self.rows))
        return grouping(labels_of(by, self.used))

    def group_effects(self, on: str, by: Any, alpha: float) -> pd.DataFrame:
        """With each group's count of `rows`, and the mean of their `predicted` effects."""
        rows, (codes, names) = self.rows, self._grouping(by)
        groups, own = (codes == i for i in range(len(names))), averages.scores(rows, on)
        if _is_predicted(by):
            found = [heterogeneity.predicted_group_effect(rows, group, on) for group in groups]
        else:
            found = [estimate(averages.average(rows, own, group), rows.noise) for group in groups]
        weight = rows.sampling.weight
        return table_of(found, alpha, self.reach, arm=self.arm, group=names).assign(
            rows=np.bincount(codes),
            predicted=np.bincount(codes, weight * rows.effect) / np.bincount(codes, weight),
        )

    def average_effect(self, on: str, by: Any, alpha: float) -> pd.DataFrame:
        if not isinstance(on, str) or on not in averages.POPULATIONS:
            raise InputError(f"on must be one of {listed(averages.POPULATIONS)}; it is {on!r}.")
        if by is None:
            whole = estimate(
                averages.average(self.rows, averages.scores(self.rows, on)), self.rows.noise
            )
            return table_of([whole], alpha, self.reach, arm=self.arm)
        table = self.group_effects(on, by, alpha).drop(columns=["rows", "predicted"])
        if len(lone := table.group[table.estimate.isna()]):
            warn(f"These groups have one arm only, so no effect is given for them: {listed(lone)}.")
        return table

    def targeting(self, alpha: float, lower_is_better: bool) -> pd.DataFrame:
        gains = heterogeneity.targeting(self.rows, lower_is_better)
        return table_of(gains, alpha, 2 * self.reach, share=heterogeneity.SHARES)

    def calibration(self, alpha: float) -> pd.DataFrame:
        return table_of([heterogeneity.calibration(self.rows)], alpha, np.inf)

    def _same_shape_p_value(self) -> float:
        """A two-valued outcome cannot shift as a whole, so there only no effect is the same."""
        if self.distributions is None:
            return np.nan
        p_value = self.distributions.same_shape_p_value()
        return self.no_effect_p_value if p_value is None else p_value

    def tests(self) -> pd.DataFrame:
        p_values = {
            "no_effect": self.no_effect_p_value,
            "same_for_all_rows": heterogeneity.same_effect_p_value(self.rows),
            "same_at_all_quantiles": self._same_shape_p_value(),
        }
        return pd.DataFrame({"hypothesis": list(p_values), "p_value": list(p_values.values())})

    def robustness_value(self) -> float:
        return averages.robustness_value(self.rows)


def distributions_of(population: Population | None) -> Distributions:
    if (distributions := with_rows(population).distributions) is None:
        raise InputError("This needs the outcomes, which gente 0.1 did not keep. Fit again.")
    return distributions
