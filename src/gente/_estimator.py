"""What the two estimators share: input checks, the prediction methods and saving."""

import os
from collections.abc import Callable
from numbers import Integral
from typing import Any, Protocol, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gente._errors import InputError
from gente._files import write_atomically
from gente._input.covariates import Encoder
from gente._input.training import Arms, Training, as_frame, check_training
from gente._trainer import arithmetic

_CHUNK = 4096  # rows evaluated at once


class Fitted(Protocol):
    """A fitted model of encoded covariates."""

    def effect(self, x: np.ndarray) -> np.ndarray: ...
    def propensity(self, x: np.ndarray) -> np.ndarray: ...
    def quantiles(self, x: np.ndarray, q: np.ndarray, arm: int) -> np.ndarray: ...


def by_chunks(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Apply to a few thousand rows at a time, so that memory does not grow with the data."""
    with arithmetic():
        starts = range(0, len(arrays[0]), _CHUNK)
        return np.concatenate([function(*(a[i : i + _CHUNK] for a in arrays)) for i in starts])


def whole_number(name: str, value: Any, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**62
    ):
        raise InputError(f"{name} must be a whole number of at least {least}; it is {value!r}.")
    return int(value)


def _seed(random_state: Any) -> int:
    if random_state is None:
        return int(np.random.default_rng().integers(2**31))
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int(random_state.random() * 2**31)
    return whole_number("random_state", random_state, 0)


def _levels(q: ArrayLike) -> np.ndarray:
    try:
        levels = np.atleast_1d(np.asarray(q, dtype=float))
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if levels.ndim != 1 or len(levels) == 0 or not np.all((levels > 0) & (levels < 1)):
        raise InputError("q must be one level or a list of levels, each strictly between 0 and 1.")
    return levels


def _arm(treated: Any) -> int:
    if np.ndim(treated) or treated not in (True, False):
        raise InputError(f"treated must be True or False; it is {treated!r}.")
    return int(treated)


class Estimator(BaseEstimator):
    random_state: Any
    device: str
    _model: Fitted
    _encoder: Encoder
    _arms: Arms

    def _fit(self, data: Training, seed: int) -> Fitted:
        raise NotImplementedError

    def _quantile_effect(self, x: np.ndarray, q: np.ndarray) -> np.ndarray:
        return self._model.quantiles(x, q, 1) - self._model.quantiles(x, q, 0)

    def fit(self, Y: ArrayLike, T: ArrayLike, X: ArrayLike, *, treated: Any = None) -> Self:
        """Fit to an outcome, a two-level treatment and covariates, as arrays or pandas objects.

        `treated` names the treated level where that is not evident, as it is for 0/1 or yes/no.
        """
        return self._fit_checked(check_training(Y, T, X, treated))

    def _fit_checked(self, data: Training) -> Self:
        try:
            torch.empty(1, device=self.device).cpu()
        except Exception as error:  # torch's kind depends on the device and on the build
            raise InputError(f"The device {self.device!r} is not available. Use 'cpu'.") from error
        self._adopt(self._fit(data, _seed(self.random_state)), data.encoder, data.arms, len(data.y))
        return self

    def _adopt(self, model: Fitted, encoder: Encoder, arms: Arms, n_used: int) -> None:
        self._model, self._encoder, self._arms = model, encoder, arms
        self.treated_, self.n_used_, self.n_features_in_ = arms.treated, n_used, len(encoder.names)
        self.__dict__.pop("feature_names_in_", None)
        if encoder.named:
            self.feature_names_in_ = np.array(encoder.names, dtype=object)

    def _encode(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        frame, named = as_frame(X)
        if len(frame) == 0:
            raise InputError("X has no rows.")
        return self._encoder.encode(frame, named)

    def effect(self, X: ArrayLike) -> np.ndarray:
        """The effect θ(x) of treatment for each row: shape (n,)."""
        return by_chunks(lambda x: self._model.effect(x), self._encode(X))

    def quantile_effect(self, X: ArrayLike, q: ArrayLike) -> np.ndarray:
        """The effect θ(x, q) on each quantile of the outcome: shape (n, len(q))."""
        x, levels = self._encode(X), _levels(q)
        return by_chunks(lambda rows: self._quantile_effect(rows, levels), x)

    def quantiles(self, X: ArrayLike, q: ArrayLike, treated: bool = True) -> np.ndarray:
        """Quantiles of a potential outcome, which never cross: shape (n, len(q))."""
        x, levels, arm = self._encode(X), _levels(q), _arm(treated)
        return by_chunks(lambda rows: self._model.quantiles(rows, levels, arm), x)

    def sample(
        self, X: ArrayLike, treated: bool = True, size: int = 100, random_state: Any = None
    ) -> np.ndarray:
        """Independent draws of a potential outcome for each row: shape (n, size)."""
        x, arm, size = self._encode(X), _arm(treated), whole_number("size", size, 1)
        levels = np.random.default_rng(_seed(random_state)).random((len(x), size))
        return by_chunks(lambda rows, q: self._model.quantiles(rows, q, arm), x, levels)

    def propensity(self, X: ArrayLike) -> np.ndarray:
        """Each row's probability of being treated: shape (n,)."""
        return by_chunks(lambda x: self._model.propensity(x), self._encode(X))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model for `gente.load`. An earlier file stays whole if this fails."""
        from gente._saved import model_bytes

        check_is_fitted(self)
        write_atomically(path, model_bytes(self))
