"""The predictions of every estimator whose treatment has arms."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from gente._base.arrays import Floats
from gente._data.arms import Level
from gente._data.frames import check_indexes
from gente._estimators.arguments import Seed, as_arms, as_levels, as_seed, drawn_levels
from gente._estimators.base import fitted
from gente._estimators.scikit_learn import ScikitLearnMethods
from gente._fits.fit import DiscreteFit, by_chunks

Levels = Level | ArrayLike  # one level for all rows, or one for each


class ArmEstimator(ScikitLearnMethods):
    @property
    def _discrete(self) -> DiscreteFit:
        return cast(DiscreteFit, fitted(self))

    def _moved(
        self, X: ArrayLike | None, T0: Levels, T1: Levels, answer: Callable[..., Floats]
    ) -> Floats:
        """Each row's answer for its own move, which is negative against the order of the arms."""
        x, arms = self._discrete.encode(X), self._discrete.arms
        start, end = arms.ends(T0, T1, len(x))
        check_indexes({"X": X, "T0": T0, "T1": T1})
        pairs = np.where(start == end, [[0], [1]], np.sort([start, end], axis=0))
        codes = pairs[0] * len(arms) + pairs[1]
        groups = [np.flatnonzero(codes == code) for code in np.unique(codes)]
        parts = [answer(x[rows], pair=tuple(pairs[:, rows[0]])) for rows in groups]
        found = np.concatenate(parts)[np.argsort(np.concatenate(groups))].T
        return (np.sign(end - start) * np.where(start == end, 0, found)).T

    def _limits(
        self, X: ArrayLike | None, T0: Levels, T1: Levels, limits: Callable[..., Floats]
    ) -> tuple[Floats, Floats]:
        lower, upper = np.sort(self._moved(X, T0, T1, limits), axis=1).swapaxes(0, 1)
        return lower, upper

    def _in_own_arms(
        self, X: ArrayLike | None, treated: Levels, levels: Callable[[int, int], Floats]
    ) -> Floats:
        """Each row's quantiles in its arm. `levels(n, arm)` gives all n rows' levels in an arm."""
        fit, x = self._discrete, self._discrete.encode(X)
        arms = as_arms(treated, fit.arms, len(x))
        check_indexes({"X": X, "treated": treated})
        parts = []
        for arm in np.unique(arms).tolist():
            q = levels(len(x), arm)
            own = arms == arm
            parts.append(by_chunks(partial(fit.quantile_model.quantiles, arm=arm), x[own], q[own]))
        return np.concatenate(parts)[np.argsort(np.argsort(arms, kind="stable"))]

    def effect(self, X: ArrayLike | None = None, *, T0: Levels = None, T1: Levels = None) -> Floats:
        """Predict the conditional average treatment effect (CATE), E[Y(T1) − Y(T0) | X].

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates. A DataFrame's columns are matched by name.
        T0, T1 : level or array-like of shape (n,), optional
            The levels to move from and to. They default to the control and the treated level.

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._moved(X, T0, T1, self._discrete.cate)

    def const_marginal_effect(self, X: ArrayLike | None = None) -> Floats:
        """Predict each arm's CATE against the control, under the name that EconML's tools call.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.

        Returns
        -------
        ndarray of shape (n,), or (n, arms − 1) for several arms
        """
        fit, x = self._discrete, self._discrete.encode(X)
        effects = [fit.cate(x, (0, arm)) for arm in range(1, len(fit.arms))]
        return effects[0] if len(effects) == 1 else np.column_stack(effects)

    def quantile_effect(
        self, X: ArrayLike | None, q: ArrayLike, *, T0: Levels = None, T1: Levels = None
    ) -> Floats:
        """Predict the conditional quantile treatment effect θ(x, q).

        It is the gap between the two potential outcomes' quantiles among rows with covariates x.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        q : float or array-like of shape (k,)
            Quantile levels, strictly between 0 and 1.
        T0, T1 : level or array-like of shape (n,), optional
            The levels to move from and to, as in `effect`.

        Returns
        -------
        ndarray of shape (n, k)
        """
        return self._moved(X, T0, T1, partial(self._discrete.conditional_qte, q=as_levels(q)))

    def quantiles(self, X: ArrayLike | None, q: ArrayLike, treated: Levels = True) -> Floats:
        """Predict conditional quantiles of a potential outcome. They never cross.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        q : float or array-like of shape (k,)
            Quantile levels, strictly between 0 and 1.
        treated : bool, level or array-like of shape (n,), default True
            Which potential outcome. With several arms, give the arm's level. An array gives each
            row its own arm, as `T` does in `fit`.

        Returns
        -------
        ndarray of shape (n, k)
        """
        levels = as_levels(q)
        return self._in_own_arms(X, treated, lambda rows, arm: np.tile(levels, (rows, 1)))

    def sample(
        self,
        X: ArrayLike | None = None,
        treated: Levels = True,
        size: int = 100,
        random_state: Seed = None,
    ) -> Floats:
        """Draw a potential outcome from its conditional distribution.

        The arms' draws are independent given the covariates, even with one seed. No row is seen in
        both arms, so the data cannot identify how its two outcomes go together. The difference of
        two draws therefore has the right mean, but its distribution, such as the share who are
        harmed, is not that of the individual effects.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        treated : bool, level or array-like of shape (n,), default True
            Which potential outcome. With several arms, give the arm's level. An array gives each
            row its own arm, as `T` does in `fit`.
        size : int, default 100
            The number of independent draws for each row.
        random_state : int or Generator, optional
            Seeds the draws.

        Returns
        -------
        ndarray of shape (n, size)
        """
        seed, last = as_seed(random_state), len(self._discrete.arms) - 1
        return self._in_own_arms(
            X, treated, lambda rows, arm: drawn_levels(rows, size, seed, stream=last - arm)
        )

    def propensity(self, X: ArrayLike | None = None) -> Floats:
        """Predict the propensity score: the probability of treatment given the covariates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.

        Returns
        -------
        ndarray of shape (n,), or (n, arms) for several arms
        """
        found = self._discrete.propensities(self._discrete.encode(X))
        return found[1] if len(found) == 2 else found.T
