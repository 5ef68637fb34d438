"""What every estimator shares: fitting, a treatment rule, saving and pickling."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Self

import numpy as np
import torch
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from gente._base.errors import InputError, warn
from gente._base.files import write_atomically
from gente._base.schema import Document
from gente._checks.screening import screen
from gente._data.inputs import Inputs
from gente._data.training import Training
from gente._estimators.arguments import Seed, as_seed
from gente._estimators.policy import Policy, learnt
from gente._fits.fit import DiscreteFit, Fit, NoInference
from gente._fits.kind import Kind
from gente._policy.tables import LearntPolicy, learn_policy
from gente._policy.terms import check_terms
from gente._storage.model_file import Saved, pickled, take_pickled, to_bytes


class Estimator(BaseEstimator):
    random_state: Seed
    device: str
    _fit: Fit
    _kind: Kind

    def _kind_of(self, inputs: Inputs) -> Kind:
        if inputs.event is not None or inputs.horizon is not None:
            raise InputError(
                "Censored times are for AdaptiveGenTE with two or more arms, and not for a dose, "
                "an instrument or the paper's GenTE. To use AdaptiveGenTE, group a dose into a few "
                "arms, or take an instrument as the treatment."
            )
        return self._kind

    def _learn(
        self, kind: Kind, samples: Sequence[Training], seeds: Sequence[int]
    ) -> Sequence[Fit]:
        raise NotImplementedError

    def _fit_each(self, given: Sequence[Inputs], seeds: Sequence[Seed]) -> Sequence[Fit]:
        """A fit to each sample, with its own random state. The samples are all of one kind."""
        kinds = list(map(self._kind_of, given))
        samples = list(map(screen, given, kinds))
        try:
            torch.empty(1, device=self.device).cpu()
        except Exception as error:  # torch's kind depends on the device and on the build
            raise InputError(f"The device {self.device!r} is not available. Use 'cpu'.") from error
        return self._learn(kinds[0], samples, list(map(as_seed, seeds)))

    def _fit_one(self, inputs: Inputs) -> Self:
        fit_together([self], [inputs])
        self._fit.finish()
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def policy(
        self,
        cost: float = 0,
        budget: float | None = None,
        depth: int | None = None,
        lower_is_better: bool = False,
    ) -> Policy:
        """Learn a rule for whom to treat, and with which arm. Only `AdaptiveGenTE` gives one.

        Parameters
        ----------
        cost : float, default 0
            The cost of treating one row, in the outcome's units.
        budget : float, optional
            The largest share of the population to treat, from 0 to 1.
        depth : int, optional
            The rule is a tree of at most this depth, from 1 to 5, which prints as sentences.
            Without it, the rows with the best predicted CATEs are treated.
        lower_is_better : bool, default False
            Whether the aim is to lower the outcome.

        Returns
        -------
        Policy
            It has the methods `assign`, `value` and `quantile_effect`.
        """
        fit, terms = fitted(self), check_terms(cost, budget, depth, lower_is_better)
        if (kept := getattr(self, "policy_", None)) and learnt(kept).rule.terms == terms:
            return kept
        return Policy(learn_policy(fit, terms))

    def save(
        self, path: str | os.PathLike[str], rows: bool = False, policy: Policy | None = None
    ) -> None:
        """Write the fitted model for `gente.load`.

        Parameters
        ----------
        path : str or path-like
            The file to write. An earlier file there stays whole if writing fails.
        rows : bool, default False
            Whether to keep the training rows, so that answers about the population work after
            `load`. The file then holds personal data: each row's covariates, treatment and outcome.
        policy : Policy, optional
            A rule from this model's `policy`. `gente predict` then writes its recommendations, and
            the loaded model has it as `policy_`.
        """
        fit = fitted(self)
        if not isinstance(rows, bool | np.bool_):
            raise InputError(f"rows must be True or False; it is {rows!r:.60}.")
        if rows and fit.rows is None:
            raise InputError(
                "This model has no training rows to save: it was loaded from a file without them. "
                "Leave out rows=True."
            )
        rule = None if policy is None else learnt(policy, fit)
        write_atomically(path, saved_bytes(self, policy=rule, rows=rows))

    def __getstate__(self) -> Document:
        state = dict(vars(self))
        return state | pickled(_saved(self)) if state.pop("_fit", None) else state

    def __setstate__(self, state: Document) -> None:
        state = dict(state)
        if saved := take_pickled(state):
            attach(self, saved.fit)
        self.__dict__.update(state)


def fitted(model: Estimator) -> Fit:
    check_is_fitted(model)
    return model._fit  # noqa: SLF001


def with_inference(model: Estimator) -> Fit:
    """The fit, for an answer about the population."""
    if not (fit := fitted(model)).averages:
        raise NoInference
    return fit


def attach(model: Estimator, fit: Fit) -> None:
    """Make `model` the fitted estimator of `fit`."""
    model._fit = fit  # noqa: SLF001
    if isinstance(fit, DiscreteFit):
        model.arms_ = list(fit.arms)
        model.treated_ = fit.arms.treated if len(fit.arms) == 2 else list(fit.arms[1:])
    model.n_used_ = fit.n_used
    model.n_features_in_ = len(fit.encoder.names)
    for stale in ("feature_names_in_", "out_of_fold_", "policy_"):
        model.__dict__.pop(stale, None)
    if fit.encoder.named:
        model.feature_names_in_ = np.array(fit.encoder.names, dtype=object)


def kind_of(model: Estimator, inputs: Inputs) -> Kind:
    return model._kind_of(inputs)  # noqa: SLF001


def fit_together(models: Sequence[Estimator], given: Sequence[Inputs]) -> None:
    """Fit estimators that differ in `random_state` alone, each to its own sample.

    The fits return their notices, and this is the one place that warns of them.
    """
    fits = models[0]._fit_each(given, [model.random_state for model in models])  # noqa: SLF001
    for model, fit in zip(models, fits, strict=True):
        attach(model, fit)
        for message in [*fit.remarks, *(notice.in_full for notice in fit.notices)]:
            warn(message)


def _saved(model: Estimator) -> Saved:
    """A generator of random numbers cannot be stored, so it is left out."""
    seed = model.random_state if isinstance(model.random_state, Integral) else None
    parameters = model.get_params() | {"device": str(model.device), "random_state": seed}
    name = next(kind.__name__ for kind in type(model).__mro__ if kind.__module__ == "gente")
    return Saved(name, parameters, fitted(model))


def saved_bytes(
    model: Estimator, policy: LearntPolicy | None = None, rows: bool = False, fit: Fit | None = None
) -> bytes:
    """`fit` stands in for the model's own."""
    saved = _saved(model)
    return to_bytes(
        saved._replace(fit=fit or saved.fit, rule=policy.rule if policy else None), rows
    )
