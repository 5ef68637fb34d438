"""The treatment rule that an estimator's `policy` returns."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._base.errors import InputError, warn
from gente._base.schema import Document
from gente._estimators.arguments import as_alpha, as_levels
from gente._fits.fit import Fit
from gente._policy import tables as policies
from gente._policy.tables import LearntPolicy
from gente._storage.model_file import Saved, pickled, take_pickled
from gente._tables.causes import extrapolation
from gente._tables.distributions import warn_of_extreme_levels


class Policy:
    """A rule that says whom to treat, and with which arm. `AdaptiveGenTE.policy` learns one.

    Printing it gives the rule as sentences.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from gente import AdaptiveGenTE
    >>> rng = np.random.default_rng(0)
    >>> X, T = pd.DataFrame({"age": rng.integers(20, 60, 1000)}), rng.integers(2, size=1000)
    >>> Y = 4 * T * (X.age.to_numpy() >= 40) + rng.normal(size=1000)
    >>> policy = AdaptiveGenTE().fit(Y, T, X).policy(cost=2, depth=1)
    >>> print(policy)
    If age is at most 39, do not treat.
    If age is above 39, treat.
    >>> policy.assign(pd.DataFrame({"age": [25, 55]}))
    array([0, 1])
    >>> policy.value().set_index("against").estimate.round().to_dict()
    {'nobody': 1.0, 'everybody': 1.0, 'random': 1.0}
    """

    __module__ = "gente"  # so that a pickle holds no private name

    def __init__(self, learnt: LearntPolicy) -> None:
        self._learnt = learnt

    def assign(self, X: ArrayLike | None = None) -> np.ndarray:
        """Recommend a level of the treatment for each row.

        Where the budget runs out among rows that the rule cannot tell apart, a lottery decides
        between those in X. The same X always draws the same lots.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates. A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of shape (n,)
            The levels, as they were written in T.
        """
        fit = self._learnt.fit
        return pd.Series(fit.arms.written).to_numpy()[self._learnt.assign(fit.encode(X))]

    def value(self, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate the rule's gain for each row of the population, net of the cost.

        Each fold is scored under a rule that was learnt without it, so the gain is not flattered by
        the search. It is positive if the rule does better, also where lower outcomes are better.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals' level is 1 − alpha.

        Returns
        -------
        DataFrame
            `against` is "nobody", "everybody" (a row for each treated arm) or "random" (the same
            shares, assigned at random), and `arm` is the level that all rows then get. The other
            columns are `estimate`, `se`, `lower`, `upper` and `supported`.
        """
        table = policies.value_table(self._learnt, as_alpha(alpha))
        if len(doubtful := table.against[~table.supported].unique()):
            warn(extrapolation(f"The rule's gain against {' and '.join(doubtful)}"))
        return table

    def quantile_effect(self, q: ArrayLike, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate how following the rule moves the quantiles of the population's outcome.

        It is the gap between the quantiles under the rule and those if nobody were treated. The
        cost is not subtracted, and the sign is the outcome's own.

        Parameters
        ----------
        q : float or array-like
            Quantile levels, strictly between 0 and 1.
        alpha : float, default 0.05
            The level of the intervals and of the band is 1 − alpha.

        Returns
        -------
        DataFrame
            The columns are `q`, `estimate`, `se`, `lower` and `upper`, then `band_lower` and
            `band_upper`, which hold for all levels at once, and `supported`.
        """
        table = policies.quantile_table(self._learnt, as_levels(q), as_alpha(alpha))
        if not table.supported.all():
            warn(extrapolation("The change in the outcome's distribution"))
        warn_of_extreme_levels(table.q[np.isinf(table.upper - table.lower)])
        return table

    def __repr__(self) -> str:
        return "\n".join(policies.sentences(self._learnt))

    def __getstate__(self) -> Document:
        return pickled(Saved("AdaptiveGenTE", {}, self._learnt.fit, self._learnt.rule))

    def __setstate__(self, state: Document) -> None:
        if (saved := take_pickled(dict(state))) and saved.rule:
            self._learnt = policies.stored_policy(saved.fit, saved.rule)


def _are_alike(first: Fit, second: Fit) -> bool:
    own, other = ([one.value for one in fit.averages] for fit in (first, second))
    return first.encoder == second.encoder and np.array_equal(own, other, equal_nan=True)


def learnt(policy: object, fit: Fit | None = None) -> LearntPolicy:
    """What a user's policy holds. With `fit`, it must have come from that fit, or from its copy."""
    if not isinstance(policy, Policy):
        raise InputError(f"policy must be what model.policy() returns; it is {policy!r:.60}.")
    found = policy._learnt  # noqa: SLF001
    if fit is not None and not _are_alike(found.fit, fit):
        raise InputError("This policy was learnt from another fit. Call this model's policy().")
    return found
