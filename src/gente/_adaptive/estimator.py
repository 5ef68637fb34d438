"""AdaptiveGenTE, the estimator for an analysis of your own."""

from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from gente._adaptive.location import fit_locations
from gente._adaptive.model import Model, complete
from gente._errors import InputError, warn
from gente._estimator import Estimator, by_chunks
from gente._input.training import Training
from gente._paper.ensemble import Problem

OVERLAP = 0.05, 0.95
POOR_SHARE = 0.05  # of rows outside it, from which overlap counts as poor


def poor_overlap(propensity: np.ndarray) -> np.ndarray:
    return (propensity < OVERLAP[0]) | (propensity > OVERLAP[1])


def _critical_value(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must lie strictly between 0 and 1; it is {alpha!r}.")
    return -NormalDist().inv_cdf(float(alpha) / 2)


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

    _model: Model

    def __init__(self, *, random_state: Any = 0, device: str = "cpu") -> None:
        self.random_state = random_state
        self.device = device

    def _fit(self, data: Training, seed: int) -> Model:
        location, rows = fit_locations([Problem(data.x, data.d, data.y, seed)], self.device)[0]
        model, crossed, self.no_effect_p_value_ = complete(location, rows, seed, self.device)
        self.ate_ = float(model.within_reach(crossed.score.mean()))
        self.ate_se_ = float(crossed.score.std(ddof=1) / np.sqrt(len(data.y)))
        columns = {"fold": rows.fold, "treated": data.d == 1} | crossed._asdict()
        self.out_of_fold_ = pd.DataFrame(columns, index=data.used.index[data.used.to_numpy()])
        if (share := poor_overlap(crossed.propensity).mean()) > POOR_SHARE:
            warn(
                f"Poor overlap: about {share:.0%} of rows have a chance of treatment below 5% or "
                "above 95%. Few rows like them are seen in the other arm, so their effects are "
                "extrapolated, and the intervals can be too narrow."
            )
        return model

    def effect_interval(self, X: ArrayLike, alpha: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper limits for each row's effect.

        They aim to cover 1 − alpha of the rows' true effects, not each row's with that chance.
        """
        x = self._encode(X)
        return self._interval(x, by_chunks(self._model.effect, x), alpha)

    def _interval(
        self, x: np.ndarray, effect: np.ndarray, alpha: float
    ) -> tuple[np.ndarray, np.ndarray]:
        margin = _critical_value(alpha) * by_chunks(self._model.effect_se, x)
        return self._model.within_reach(effect - margin), self._model.within_reach(effect + margin)

    def ate_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """A confidence interval for the average effect in the population that was sampled."""
        check_is_fitted(self)
        margin = _critical_value(alpha) * self.ate_se_
        lower, upper = self._model.within_reach(self.ate_ + np.array([-margin, margin]))
        return float(lower), float(upper)
