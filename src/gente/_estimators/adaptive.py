"""AdaptiveGenTE, the estimator for an analysis of your own."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gente._base.errors import warn
from gente._data.training import Training
from gente._estimators.arguments import as_alpha
from gente._estimators.base import Estimator, fitted
from gente._estimators.fits import AdaptiveFit, Fit, Rows
from gente._inference.scores import POOR_SHARE, CrossFit, poor_overlap
from gente._learners.adaptive.model import Trained, fit_models
from gente._learners.problem import Problem


def _as_fit(data: Training, trained: Trained) -> AdaptiveFit:
    crossed = CrossFit(data.y, data.d, trained.rows.fold, trained.rows.propensity, trained.means())
    rows = Rows(data.used.index[data.used.to_numpy()], crossed, trained.ranks)
    results = {
        "ate": float(trained.model.within_reach(rows.scores.mean())),
        "ate_se": float(rows.scores.std(ddof=1) / np.sqrt(len(data.y))),
    }
    if (share := poor_overlap(crossed.propensity).mean()) > POOR_SHARE:
        warn(
            f"Poor overlap: about {share:.0%} of rows have a chance of treatment below 5% or "
            "above 95%. Few rows like them are seen in the other arm, so their effects are "
            "extrapolated, and the intervals can be too narrow."
        )
    return AdaptiveFit(trained.model, data.encoder, data.arms, len(data.y), rows, results)


class AdaptiveGenTE(Estimator):
    """A generative quantile learner that chooses its own regularisation, with inference.

    Parameters
    ----------
    random_state : seeds the folds and the networks.
    device : the torch device to train on.

    Attributes
    ----------
    ate_, ate_se_ : the cross-fitted doubly robust average effect and its standard error.
    no_effect_p_value_ : for the hypothesis of no effect at any quantile, for anyone.
    out_of_fold_ : a frame with a row for each training row, from networks that did not train on
        it: `fold`, `treated`, `effect`, `propensity`, the doubly robust `score`, and the outcome's
        `rank` in its fitted distribution. `save` leaves it out, as it describes individuals.
    """

    __module__ = "gente"  # so that a pickle holds no private name

    def __init__(self, *, random_state: Any = 0, device: str = "cpu") -> None:
        self.random_state = random_state
        self.device = device

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> list[Fit]:
        problems = [Problem(s.x, s.d, s.y, seed) for s, seed in zip(samples, seeds, strict=True)]
        return list(map(_as_fit, samples, fit_models(problems, self.device)))

    @property
    def _own(self) -> AdaptiveFit:
        return cast(AdaptiveFit, fitted(self))

    @property
    def ate_(self) -> float:
        return self._own.results["ate"]

    @property
    def ate_se_(self) -> float:
        return self._own.results["ate_se"]

    @property
    def no_effect_p_value_(self) -> float:
        return self._own.no_effect_p_value()

    @cached_property
    def out_of_fold_(self) -> pd.DataFrame:
        if self._own.rows is None:
            raise AttributeError("A saved model keeps no training rows, so it has no out_of_fold_.")
        return self._own.rows.frame()

    def effect_interval(
        self, X: ArrayLike | None = None, alpha: float = 0.05, *, T0: Any = None, T1: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for each row's effect.

        They aim to cover 1 − alpha of the rows' true effects, not each row's with that chance.
        """
        x = self._own.encode(X)
        limits = self._own.interval(x, self._own.effect(x), as_alpha(alpha))
        lower, upper = np.sort(self._own.arms.contrast(T0, T1, len(x)) * np.array(limits), axis=0)
        return lower, upper

    def ate_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """A confidence interval for the average effect in the population that was sampled."""
        margin = -ndtri(as_alpha(alpha) / 2) * self.ate_se_
        lower, upper = self._own.law.within_reach(self.ate_ + np.array([-margin, margin]))
        return float(lower), float(upper)
