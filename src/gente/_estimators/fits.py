"""What a fitted estimator holds. The package's own code works on these, not on estimators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gente._base.errors import InputError
from gente._data.arms import Arms
from gente._data.encoder import Encoder
from gente._data.frames import as_frame
from gente._engine.trainer import arithmetic
from gente._estimators.population import Population
from gente._estimators.tables import with_rows
from gente._inference.estimates import Estimate
from gente._inference.overlap import Overlap
from gente._learners.adaptive.model import Model
from gente._learners.adaptive.stacking import Pair
from gente._learners.problem import Law

_CHUNK = 4096  # rows evaluated at once


def by_chunks(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Apply to a few thousand rows at a time, so that memory does not grow with the data."""
    with arithmetic():
        starts = range(0, len(arrays[0]), _CHUNK)
        return np.concatenate([function(*(a[i : i + _CHUNK] for a in arrays)) for i in starts])


@dataclass
class Fitted:
    encoder: Encoder
    n_used: int
    notices: list[str]

    def finish(self) -> None:
        """Do now whatever was left for its first use."""

    def encode(self, X: ArrayLike | None) -> np.ndarray:
        if X is None and self.encoder.columns:
            raise InputError("X is needed: this model was fitted with covariates.")
        frame, named = as_frame(np.empty((1, 0)) if X is None else X, self.encoder.names)
        if len(frame) == 0:
            raise InputError("X has no rows.")
        return self.encoder.encode(frame, named)


@dataclass
class Fit(Fitted):
    """Of a treatment that has arms."""

    law: Law
    arms: Arms
    overlap: Overlap

    def between(self, pair: Pair) -> Self:
        """The fit whose effects are those between these arms, the lower number first."""
        return self

    def interval(
        self, x: np.ndarray, effect: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Empty, for an estimator that has none."""
        return np.nan * effect, np.nan * effect

    def effect(self, x: np.ndarray) -> np.ndarray:
        return by_chunks(self.law.effect, x)

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return by_chunks(lambda rows: self.law.quantile_effect(rows, q), x)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return by_chunks(self.law.propensity, x)

    def poor_overlap(self, x: np.ndarray) -> np.ndarray:
        return self.overlap.poor(x, self.propensity(x))


@dataclass
class AdaptiveFit(Fit):
    law: Model
    averages: list[Estimate]  # of each arm but the control
    reach: float  # the largest effect that the outcome allows
    population: Population | None = None  # of two arms. A saved model has none
    saved_p_value: float = np.nan  # of no effect, for when it has none

    def against(self, control: int) -> list[Population]:
        """Each other arm's comparison with this one, in the whole population."""
        if control:
            raise InputError("With two arms, T0 is the control. To swap them, fit with control=.")
        return [with_rows(self.population)]

    def pairs(self) -> list[Population]:
        """Each arm's comparison with the control, among the rows of those two arms."""
        return self.against(0)

    def finish(self) -> None:
        self.no_effect_p_value()

    def best_arm(self, x: np.ndarray, lower_is_better: bool) -> np.ndarray:
        means = by_chunks(self.law.means, x)
        return np.array(self.arms, dtype=object)[(-means if lower_is_better else means).argmax(1)]

    def no_effect_p_value(self) -> float:
        return self.population.no_effect_p_value if self.population else self.saved_p_value

    def interval(
        self, x: np.ndarray, effect: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        margin = -ndtri(alpha / 2) * by_chunks(self.law.effect_se, x)
        return self.law.within_reach(effect - margin), self.law.within_reach(effect + margin)

    def quantile_interval(self, x: np.ndarray, q: np.ndarray, alpha: float) -> np.ndarray:
        """Lower and upper limits: (2, n, len(q))."""
        if not self.law.has_quantile_intervals:
            raise InputError("A model from gente 0.1 has no intervals for quantiles. Fit it again.")
        z = -ndtri(alpha / 2)
        return by_chunks(lambda rows: self.law.quantile_effect_limits(rows, q, z), x).swapaxes(0, 1)
