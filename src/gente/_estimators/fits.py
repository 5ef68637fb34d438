"""What a fitted estimator holds. The package's own code works on these, not on estimators."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gente._base.errors import InputError
from gente._data.encoder import Encoder
from gente._data.frames import as_frame
from gente._data.training import Arms
from gente._engine.trainer import arithmetic
from gente._inference.no_effect import no_effect_p_value
from gente._inference.scores import CrossFit, doubly_robust_scores
from gente._learners.adaptive.model import Model
from gente._learners.problem import Law

_CHUNK = 4096  # rows evaluated at once


def by_chunks(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Apply to a few thousand rows at a time, so that memory does not grow with the data."""
    with arithmetic():
        starts = range(0, len(arrays[0]), _CHUNK)
        return np.concatenate([function(*(a[i : i + _CHUNK] for a in arrays)) for i in starts])


@dataclass
class Fit:
    law: Law
    encoder: Encoder
    arms: Arms
    n_used: int

    def finish(self) -> None:
        """Do now whatever was left for its first use."""

    def encode(self, X: ArrayLike | None) -> np.ndarray:
        if X is None and self.encoder.columns:
            raise InputError("X is needed: this model was fitted with covariates.")
        frame, named = as_frame(np.empty((1, 0)) if X is None else X, self.encoder.names)
        if len(frame) == 0:
            raise InputError("X has no rows.")
        return self.encoder.encode(frame, named)

    def effect(self, x: np.ndarray) -> np.ndarray:
        return by_chunks(self.law.effect, x)

    def quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return by_chunks(lambda rows: self.law.quantile_effect(rows, q), x)

    def propensity(self, x: np.ndarray) -> np.ndarray:
        return by_chunks(self.law.propensity, x)


@dataclass
class Rows:
    """The training rows. They describe individuals, so `save` leaves them out."""

    index: pd.Index
    crossed: CrossFit
    find_ranks: Callable[[], np.ndarray]

    @cached_property
    def ranks(self) -> np.ndarray:
        return self.find_ranks()

    @cached_property
    def scores(self) -> np.ndarray:
        rows = self.crossed
        return doubly_robust_scores(rows.y, rows.d, rows.means, rows.propensity)

    def frame(self) -> pd.DataFrame:
        rows = self.crossed
        columns = {
            "fold": rows.fold,
            "treated": rows.d == 1,
            "effect": rows.means[1] - rows.means[0],
            "propensity": rows.propensity,
            "score": self.scores,
            "rank": np.where(rows.d == 1, self.ranks[1], self.ranks[0]),
        }
        return pd.DataFrame(columns, index=self.index)


@dataclass
class AdaptiveFit(Fit):
    law: Model
    rows: Rows | None
    results: dict[str, float] = field(default_factory=dict)

    def finish(self) -> None:
        self.all_results()

    def all_results(self) -> dict[str, float]:
        self.no_effect_p_value()
        return self.results

    def no_effect_p_value(self) -> float:
        if "no_effect_p_value" not in self.results and self.rows:
            e, ranks = self.rows.crossed.propensity, self.rows.ranks
            self.results["no_effect_p_value"] = no_effect_p_value(
                self.rows.crossed, e * ranks[1] + (1 - e) * ranks[0], self.law.location.binary
            )
        return self.results["no_effect_p_value"]

    def interval(
        self, x: np.ndarray, effect: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        margin = -ndtri(alpha / 2) * by_chunks(self.law.effect_se, x)
        return self.law.within_reach(effect - margin), self.law.within_reach(effect + margin)
