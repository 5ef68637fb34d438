"""Answers about the outcome's whole distribution in the population."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gente._base.errors import InputError, warn
from gente._engine.trainer import arithmetic
from gente._inference.arm_laws import ArmLaws, arm_laws
from gente._inference.crossfit import CrossFit
from gente._inference.functionals import Functional, functional_change
from gente._inference.quantile_effects import quantile_effects
from gente._inference.randomization import randomization_p_value
from gente._inference.same_shape import same_shape_p_value
from gente._learners.adaptive.blind import blind_residuals
from gente._learners.adaptive.distribution import HeldOutLaws, TwoValuedLaws


class Learnt(NamedTuple):
    """What these answers need of the learner, beyond its held-out means."""

    laws: HeldOutLaws | None  # an outcome with two values has none
    x: np.ndarray  # in standard units
    effect_variance: float  # of a typical row
    seed: int


def _checked(statistic: Any) -> Functional:
    if not callable(statistic):
        raise InputError(
            f"statistic must be a function of a sample, such as np.std; it is {statistic!r}."
        )

    def functional(sample: np.ndarray) -> float:
        try:
            value = np.asarray(statistic(sample.copy()))
        except Exception as error:  # it is the user's own code
            raise InputError(f"statistic failed on a NumPy array of outcomes: {error}") from error
        if value.size != 1 or value.dtype.kind not in "biuf":
            raise InputError("statistic must return one number for a sample of outcomes.")
        return float(value.item())

    return functional


class TwoLaws:
    """Answers from the population's law without and with treatment."""

    arm: str  # the treated level
    reach: float  # the largest effect that the outcome allows

    @cached_property
    def arms(self) -> ArmLaws:
        raise NotImplementedError

    def masses(self) -> pd.DataFrame:
        """The share of the population at each outcome, under control and under treatment."""
        shares = [np.diff(law.cdf(), prepend=0) for law in self.arms.both]
        return pd.DataFrame(np.column_stack(shares), self.arms.values)

    def quantile_effects(self, q: np.ndarray, alpha: float, bands: int = 1) -> pd.DataFrame:
        """The band shares its α with so many in all."""
        found = quantile_effects(self.arms, q, alpha, alpha / bands)
        table = pd.DataFrame({"arm": self.arm, "q": q} | found)
        limits = ["lower", "upper", "band_lower", "band_upper"]
        table[limits] = table[limits].clip(-self.reach, self.reach)
        return table

    def marginal_quantile_effect(self, q: np.ndarray, alpha: float, bands: int = 1) -> pd.DataFrame:
        table = self.quantile_effects(q, alpha, bands)
        if len(extreme := table.q[np.isinf(table.upper - table.lower)]):
            levels = ", ".join(f"{level:g}" for level in extreme)
            warn(f"The data hold too few rows beyond q = {levels} to bound the effect there.")
        return table

    def distribution_effect(self, statistic: Any, alpha: float) -> pd.DataFrame:
        change = functional_change(self.arms, _checked(statistic), alpha)
        if np.isnan(change.estimate):
            raise InputError("statistic is not a finite number for the outcomes of both arms.")
        if change.se == 0:
            warn("The statistic is the same in every redraw, as within a heap or beyond the data.")
        if np.isinf(change.se):
            warn("The statistic rests on a few extreme rows, so its interval is unbounded.")
        return pd.DataFrame([{"arm": self.arm} | change._asdict()])


@dataclass
class Distributions(TwoLaws):
    rows: CrossFit
    find_learnt: Callable[[], Learnt]
    arm: str
    reach: float

    @cached_property
    def learnt(self) -> Learnt:
        return self.find_learnt()

    @cached_property
    def arms(self) -> ArmLaws:
        y = self.rows.y
        with arithmetic():
            laws = self.learnt.laws or TwoValuedLaws(self.rows.means, (y.min(), y.max()))
            return arm_laws(self.rows, laws)

    def ranks(self) -> np.ndarray:
        """Each outcome's level in either arm's law, (2, n). NaN if it has two values."""
        laws, y = self.learnt.laws, self.rows.y
        if laws is None:
            return np.full((2, len(y)), np.nan)
        return laws.ranks(y, ties=np.random.default_rng(self.learnt.seed).random(len(y)))

    def same_shape_p_value(self) -> float | None:
        """None for an outcome with two values, which has no shape apart from its mean."""
        if self.learnt.laws is None:
            return None
        spreads = self.learnt.laws.spreads().astype(float)
        return same_shape_p_value(self.rows, spreads, self.learnt.effect_variance)

    def randomization_p_value(self, draws: int, seed: int) -> float:
        if not self.rows.known:
            warn(
                "The chances of treatment are estimated, so this p-value is approximate. "
                "In an experiment, give them to fit as propensity."
            )
        rows, x = self.rows, self.learnt.x
        if np.ptp(rows.y) == 0:
            return 1.0
        with arithmetic():
            residual = blind_residuals(x, rows.y, rows.sampling.weight)
            return randomization_p_value(rows, residual, x.astype(float), draws, seed)
