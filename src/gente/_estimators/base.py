"""What the estimators share: input checks, the prediction methods and saving."""

import io
import os
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gente._base.errors import InputError
from gente._base.files import write_atomically
from gente._data.training import Inputs, Training, check_training
from gente._data.treatments import Kind
from gente._estimators.arguments import as_arm, as_levels, as_seed, drawn_levels
from gente._estimators.fits import Fit, Fitted, by_chunks
from gente._estimators.stored import earlier
from gente._estimators.stored.container import read_document, to_bytes
from gente._estimators.stored.rows import read_rows, write_rows
from gente._estimators.stored.schema import read_fit, write_fit


class Estimator(BaseEstimator):
    random_state: Any
    device: str
    _fit: Fitted
    _kind: Kind = "two arms"
    _as_published = False  # if so, every column is used, and no sample or fit is refused

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[Fitted]:
        raise NotImplementedError

    def _fit_each(
        self, given: Sequence[Inputs | Training], states: Sequence[Any]
    ) -> Sequence[Fitted]:
        """A fit to each sample, with these parameters but the sample's own random state."""
        samples = [
            one
            if isinstance(one, Training)
            else check_training(one, not self._as_published, self._kind)
            for one in given
        ]
        try:
            torch.empty(1, device=self.device).cpu()
        except Exception as error:  # torch's kind depends on the device and on the build
            raise InputError(f"The device {self.device!r} is not available. Use 'cpu'.") from error
        return self._learn(samples, [as_seed(state) for state in states])

    def _fit_one(self, inputs: Inputs) -> Self:
        fit_together([self], [inputs])
        self._fit.finish()
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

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


Answer = Callable[[Any, np.ndarray], np.ndarray]  # of a fit between two arms, for some rows


class ArmEstimator(Estimator):
    """For a treatment that has arms."""

    _fit: Fit

    def fit(
        self, Y: ArrayLike, T: ArrayLike, X: ArrayLike | None = None, *, treated: Any = None
    ) -> Self:
        """Fit to an outcome, a two-level treatment and covariates, as arrays or tables.

        Without X, the arms are compared as in a plain experiment.

        `treated` names the treated level where that is not evident, as it is for 0/1 or yes/no.
        """
        return self._fit_one(Inputs(Y, T, X, treated))

    def _moved(self, X: ArrayLike | None, T0: Any, T1: Any, answer: Answer) -> np.ndarray:
        """Each row's answer for its own move, which is negative against the order of the arms."""
        check_is_fitted(self)
        x = self._fit.encode(X)
        start, end = self._fit.arms.ends(T0, T1, len(x))
        pairs = np.where(start == end, [[0], [1]], np.sort([start, end], axis=0))
        codes = pairs[0] * len(self._fit.arms) + pairs[1]
        groups = [np.flatnonzero(codes == code) for code in np.unique(codes)]
        parts = [answer(self._fit.between(tuple(pairs[:, rows[0]])), x[rows]) for rows in groups]
        found = np.concatenate(parts)[np.argsort(np.concatenate(groups))].T
        return (np.sign(end - start) * np.where(start == end, 0, found)).T

    def _limits(
        self, X: ArrayLike | None, T0: Any, T1: Any, limits: Callable[[Any, np.ndarray], Any]
    ) -> tuple[np.ndarray, np.ndarray]:
        found = self._moved(X, T0, T1, lambda fit, x: np.stack(limits(fit, x), axis=1))
        lower, upper = np.sort(found, axis=1).swapaxes(0, 1)
        return lower, upper

    def effect(self, X: ArrayLike | None = None, *, T0: Any = None, T1: Any = None) -> np.ndarray:
        """The effect θ(x) of moving each row from the level T0 to T1: shape (n,).

        They default to the control and the treated level.
        """
        return self._moved(X, T0, T1, Fit.effect)

    def const_marginal_effect(self, X: ArrayLike | None = None) -> np.ndarray:
        """The effect, under the name that EconML's tools call; (n, arms − 1) for several arms."""
        check_is_fitted(self)
        fit, x = self._fit, self._fit.encode(X)
        effects = [fit.between((0, arm)).effect(x) for arm in range(1, len(fit.arms))]
        return effects[0] if len(effects) == 1 else np.column_stack(effects)

    def quantile_effect(
        self, X: ArrayLike | None, q: ArrayLike, *, T0: Any = None, T1: Any = None
    ) -> np.ndarray:
        """The effect θ(x, q) on each quantile of the outcome: shape (n, len(q))."""
        return self._moved(X, T0, T1, lambda fit, x: fit.quantile_effect(x, as_levels(q)))

    def quantiles(self, X: ArrayLike | None, q: ArrayLike, treated: Any = True) -> np.ndarray:
        """Quantiles of a potential outcome, which never cross: shape (n, len(q)).

        With several arms, `treated` is a level.
        """
        check_is_fitted(self)
        x, levels, arm = self._fit.encode(X), as_levels(q), as_arm(treated, self._fit.arms)
        return by_chunks(lambda rows: self._fit.law.quantiles(rows, levels, arm), x)

    def sample(
        self,
        X: ArrayLike | None = None,
        treated: Any = True,
        size: int = 100,
        random_state: Any = None,
    ) -> np.ndarray:
        """Independent draws of a potential outcome for each row: shape (n, size)."""
        check_is_fitted(self)
        x, arm = self._fit.encode(X), as_arm(treated, self._fit.arms)
        levels = drawn_levels(len(x), size, random_state)
        return by_chunks(lambda rows, q: self._fit.law.quantiles(rows, q, arm), x, levels)

    def propensity(self, X: ArrayLike | None = None) -> np.ndarray:
        """Each row's probability of being treated, (n,), or of each of several arms, (n, arms)."""
        check_is_fitted(self)
        return self._fit.propensity(self._fit.encode(X))


class CrossFitting(Estimator):
    """The parameters of the estimators that are built on the adaptive learner."""

    n_jobs: int | None = -1  # for a pickle that has none

    def __init__(
        self, *, random_state: Any = 0, device: str = "cpu", n_jobs: int | None = -1
    ) -> None:
        self.random_state = random_state
        self.device = device
        self.n_jobs = n_jobs

    @property
    def notices_(self) -> list[str]:
        return list(fitted(self).notices)


def fitted(model: Estimator) -> Any:
    check_is_fitted(model)
    return model._fit  # noqa: SLF001


def attach(model: Estimator, fit: Fitted) -> None:
    """Make `model` the fitted estimator of `fit`."""
    model._fit = fit  # noqa: SLF001
    if isinstance(fit, Fit):
        model.arms_ = list(fit.arms)
        model.treated_ = fit.arms.treated if len(fit.arms) == 2 else list(fit.arms[1:])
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
