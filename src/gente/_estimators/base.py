"""What every estimator shares: fitting, saving and pickling."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Self

import numpy as np
import torch
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gente._base.errors import InputError
from gente._base.files import write_atomically
from gente._base.schema import Document
from gente._data.training import Inputs, Training, check_training
from gente._data.treatments import Kind
from gente._estimators.arguments import Seed, as_seed
from gente._kinds.fit import DiscreteFit, Fit
from gente._storage.model_file import Saved, pickled, take_pickled, to_bytes


class Estimator(BaseEstimator):
    random_state: Seed
    device: str
    _fit: Fit
    _kind: Kind = "arms"
    _several_arms = True
    _as_published = False  # if so, every column is used, and no sample or fit is refused

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[Fit]:
        raise NotImplementedError

    def _fit_each(self, given: Sequence[Inputs | Training], seeds: Sequence[Seed]) -> Sequence[Fit]:
        """A fit to each sample, with these parameters but the sample's own random state."""
        rules = {"several_arms": self._several_arms, "screen": not self._as_published}
        samples = [
            one if isinstance(one, Training) else check_training(one, self._kind, **rules)
            for one in given
        ]
        try:
            torch.empty(1, device=self.device).cpu()
        except Exception as error:  # torch's kind depends on the device and on the build
            raise InputError(f"The device {self.device!r} is not available. Use 'cpu'.") from error
        return self._learn(samples, list(map(as_seed, seeds)))

    def _fit_one(self, inputs: Inputs) -> Self:
        fit_together([self], [inputs])
        self._fit.finish()
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model for `gente.load`, without its training rows.

        Parameters
        ----------
        path : str or path-like
            The file to write. An earlier file there stays whole if writing fails.
        """
        write_atomically(path, saved_bytes(self))

    def __getstate__(self) -> Document:
        state = dict(vars(self))
        return state | pickled(_saved(self)) if state.pop("_fit", None) else state

    def __setstate__(self, state: Document) -> None:
        state = dict(state)
        if fit := take_pickled(state):
            attach(self, fit)
        self.__dict__.update(state)


def fitted(model: Estimator) -> Fit:
    check_is_fitted(model)
    return model._fit  # noqa: SLF001


def attach(model: Estimator, fit: Fit) -> None:
    """Make `model` the fitted estimator of `fit`."""
    model._fit = fit  # noqa: SLF001
    if isinstance(fit, DiscreteFit):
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


def _saved(model: Estimator) -> Saved:
    """A generator of random numbers cannot be stored, so it is left out."""
    seed = model.random_state if isinstance(model.random_state, Integral) else None
    parameters = model.get_params() | {"device": str(model.device), "random_state": seed}
    name = next(kind.__name__ for kind in type(model).__mro__ if kind.__module__ == "gente")
    return Saved(name, parameters, fitted(model))


def saved_bytes(model: Estimator) -> bytes:
    return to_bytes(_saved(model))
