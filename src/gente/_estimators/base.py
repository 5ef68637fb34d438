"""What the estimators share: input checks, the prediction methods and saving."""

import io
import os
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gente._base.errors import InputError
from gente._base.files import write_atomically
from gente._data.training import Inputs, Training, check_training
from gente._estimators.arguments import as_arm, as_levels, as_seed, whole_number
from gente._estimators.fits import Fit, by_chunks
from gente._estimators.stored import earlier
from gente._estimators.stored.container import read_document, to_bytes
from gente._estimators.stored.rows import read_rows, write_rows
from gente._estimators.stored.schema import read_fit, write_fit


class Estimator(BaseEstimator):
    random_state: Any
    device: str
    _fit: Fit
    _as_published = False  # if so, every column is used, and no sample or fit is refused

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[Fit]:
        raise NotImplementedError

    def _fit_each(self, given: Sequence[Inputs | Training], states: Sequence[Any]) -> Sequence[Fit]:
        """A fit to each sample, with these parameters but the sample's own random state."""
        samples = [
            one if isinstance(one, Training) else check_training(one, not self._as_published)
            for one in given
        ]
        try:
            torch.empty(1, device=self.device).cpu()
        except Exception as error:  # torch's kind depends on the device and on the build
            raise InputError(f"The device {self.device!r} is not available. Use 'cpu'.") from error
        return self._learn(samples, [as_seed(state) for state in states])

    def fit(
        self, Y: ArrayLike, T: ArrayLike, X: ArrayLike | None = None, *, treated: Any = None
    ) -> Self:
        """Fit to an outcome, a two-level treatment and covariates, as arrays or tables.

        Without X, the arms are compared as in a plain experiment.

        `treated` names the treated level where that is not evident, as it is for 0/1 or yes/no.
        """
        fit_together([self], [Inputs(Y, T, X, treated)])
        self._fit.finish()
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def effect(self, X: ArrayLike | None = None, *, T0: Any = None, T1: Any = None) -> np.ndarray:
        """The effect θ(x) of moving each row from the level T0 to T1: shape (n,).

        They default to the control and the treated level.
        """
        fit = fitted(self)
        x = fit.encode(X)
        return fit.arms.contrast(T0, T1, len(x)) * fit.effect(x)

    def const_marginal_effect(self, X: ArrayLike | None = None) -> np.ndarray:
        """The effect, under the name that EconML's tools call."""
        return self.effect(X)

    def quantile_effect(
        self, X: ArrayLike | None, q: ArrayLike, *, T0: Any = None, T1: Any = None
    ) -> np.ndarray:
        """The effect θ(x, q) on each quantile of the outcome: shape (n, len(q))."""
        fit = fitted(self)
        x = fit.encode(X)
        return fit.arms.contrast(T0, T1, len(x))[:, None] * fit.quantile_effect(x, as_levels(q))

    def quantiles(self, X: ArrayLike | None, q: ArrayLike, treated: bool = True) -> np.ndarray:
        """Quantiles of a potential outcome, which never cross: shape (n, len(q))."""
        fit = fitted(self)
        x, levels, arm = fit.encode(X), as_levels(q), as_arm(treated)
        return by_chunks(lambda rows: fit.law.quantiles(rows, levels, arm), x)

    def sample(
        self,
        X: ArrayLike | None = None,
        treated: bool = True,
        size: int = 100,
        random_state: Any = None,
    ) -> np.ndarray:
        """Independent draws of a potential outcome for each row: shape (n, size)."""
        fit = fitted(self)
        x, arm, size = fit.encode(X), as_arm(treated), whole_number("size", size, 1)
        levels = np.random.default_rng(as_seed(random_state)).random((len(x), size))
        return by_chunks(lambda rows, q: fit.law.quantiles(rows, q, arm), x, levels)

    def propensity(self, X: ArrayLike | None = None) -> np.ndarray:
        """Each row's probability of being treated: shape (n,)."""
        fit = fitted(self)
        return fit.propensity(fit.encode(X))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model for `gente.load`. An earlier file stays whole if this fails."""
        write_atomically(path, saved_bytes(self))

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the model's file, and beside it the training rows."""
        state = dict(vars(self))
        if fit := state.pop("_fit", None):
            state["gente_model"] = saved_bytes(self)
            state["gente_rows"] = write_rows(fit)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state, fit = dict(state), None
        if "gente_model" in state:
            fit = read_fit(read_document(io.BytesIO(state.pop("gente_model")), "This pickle"))
            read_rows(state.pop("gente_rows"), fit)
        elif "_model" in state:
            fit = read_fit(earlier.take_pickled(state))
            read_rows(earlier.pickled_rows(state.get("out_of_fold_")), fit)
        if fit:
            attach(self, fit)
        self.__dict__.update(state)


def fitted(model: Estimator) -> Fit:
    check_is_fitted(model)
    return model._fit  # noqa: SLF001


def attach(model: Estimator, fit: Fit) -> None:
    """Make `model` the fitted estimator of `fit`."""
    model._fit = fit  # noqa: SLF001
    model.treated_ = fit.arms.treated
    model.n_used_ = fit.n_used
    model.n_features_in_ = len(fit.encoder.names)
    for stale in ("feature_names_in_", "out_of_fold_"):
        model.__dict__.pop(stale, None)
    if fit.encoder.named:
        model.feature_names_in_ = np.array(fit.encoder.names, dtype=object)


def fit_together(models: Sequence[Estimator], given: Sequence[Inputs | Training]) -> None:
    """Fit estimators that differ in `random_state` alone, each to its own sample."""
    fits = models[0]._fit_each(given, [model.random_state for model in models])  # noqa: SLF001
    for model, fit in zip(models, fits, strict=True):
        attach(model, fit)


def saved_bytes(model: Estimator) -> bytes:
    return to_bytes(write_fit(fitted(model), model.get_params()))
