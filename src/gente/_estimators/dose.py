"""DoseGenTE, for a treatment that is a quantity."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gente._data.training import Inputs, Training
from gente._estimators.arguments import as_alpha, as_doses, as_jobs, as_levels, drawn_levels
from gente._estimators.base import CrossFitting, fitted
from gente._estimators.fits import by_chunks
from gente._estimators.kinds.dose import DoseFit, fit_dose
from gente._estimators.tables import require_all, with_rows


class DoseGenTE(CrossFitting):
    """The outcome's whole law as a smooth function of a dose, for each row and the population.

    A question about a dose that the data do not support gets a `DataWarning`.

    Parameters
    ----------
    random_state, device, n_jobs : as in `AdaptiveGenTE`.

    Attributes
    ----------
    ate_, ate_se_ : the doubly robust average slope and its standard error.
    support_ : the intervals of doses that the data support, as (low, high).
    notices_ : what was noticed in the data that could mislead.
    """

    __module__ = "gente"  # so that a pickle holds no private name
    _kind = "dose"

    def _learn(self, samples: Sequence[Training], seeds: Sequence[int]) -> Sequence[DoseFit]:
        return fit_dose(samples, seeds, self.device, as_jobs(self.n_jobs))

    def fit(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Fit to an outcome, a dose and covariates. The keywords are as in `AdaptiveGenTE`."""
        return self._fit_one(Inputs(Y, T, X, groups=groups, sample_weight=sample_weight))

    @property
    def _own(self) -> DoseFit:
        return fitted(self)

    def _asked(self, X: ArrayLike | None, **doses: Any) -> tuple[np.ndarray, ...]:
        """The encoded rows, and each argument's dose for each of them."""
        x = self._own.encode(X)
        if X is None:  # without covariates, there is a row for each dose
            x = x.repeat(max(len(as_doses(dose, name)) for name, dose in doses.items()), axis=0)
        found = [as_doses(dose, name, len(x)) for name, dose in doses.items()]
        self._own.flag(*found)
        return x, *found

    @property
    def ate_(self) -> float:
        return self._own.average.value

    @property
    def ate_se_(self) -> float:
        return self._own.average.se

    @property
    def support_(self) -> list[tuple[float, float]]:
        return [(low, high) for low, high in self._own.support.tolist()]

    def effect(self, X: ArrayLike | None = None, *, T0: Any = 0, T1: Any = 1) -> np.ndarray:
        """The effect of moving each row from the dose T0 to T1: shape (n,)."""
        x, start, end = self._asked(X, T0=T0, T1=T1)
        return self._own.mean(x, end) - self._own.mean(x, start)

    def marginal_effect(self, T: ArrayLike, X: ArrayLike | None = None) -> np.ndarray:
        """Each row's slope at the dose T: shape (n,). It leaves out any jump at a heap."""
        return by_chunks(self._own.law.slope, *self._asked(X, T=T))

    def curves(self, X: ArrayLike | None, doses: ArrayLike) -> np.ndarray:
        """Each row's mean outcome at each of the doses: shape (n, len(doses))."""
        x, asked = self._own.encode(X), as_doses(doses, "doses")
        self._own.flag(asked)
        return np.column_stack([self._own.mean(x, dose) for dose in asked])

    def quantile_effect(
        self, X: ArrayLike | None, q: ArrayLike, *, T0: Any = 0, T1: Any = 1
    ) -> np.ndarray:
        """The effect of that move on each quantile of the outcome: shape (n, len(q))."""
        (x, start, end), levels = self._asked(X, T0=T0, T1=T1), as_levels(q)
        return self._own.quantiles(x, end, levels) - self._own.quantiles(x, start, levels)

    def quantiles(self, X: ArrayLike | None, q: ArrayLike, T: ArrayLike) -> np.ndarray:
        """Quantiles of the outcome at the dose T, which never cross: shape (n, len(q))."""
        x, dose = self._asked(X, T=T)
        return self._own.quantiles(x, dose, as_levels(q))

    def sample(
        self, X: ArrayLike | None, T: ArrayLike, size: int = 100, random_state: Any = None
    ) -> np.ndarray:
        """Independent draws of each row's outcome at the dose T: shape (n, size)."""
        x, dose = self._asked(X, T=T)
        return self._own.quantiles(x, dose, drawn_levels(len(x), size, random_state))

    def supports(self, X: ArrayLike | None, T: ArrayLike) -> np.ndarray:
        """Whether T lies in `support_`, and rows like each of these could have had it: (n,)."""
        x = self._own.encode(X)
        return self._own.supports(x, as_doses(T, "T", len(x)))

    def ate_interval(self, alpha: float = 0.05) -> tuple[float, float]:
        """A confidence interval for the average slope."""
        return self._own.average.interval(as_alpha(alpha))

    def average_effect(self, on: str = "all", by: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The mean of the rows' slopes at their own doses, leaving out those at a heap.

        `by` holds a label for each training row, and gives a row for each group.
        """
        require_all(on, "the average slope")
        return with_rows(self._own.population).average_effect(by, as_alpha(alpha))

    def dose_response(
        self, doses: ArrayLike, q: ArrayLike | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The population's mean outcome, or its q quantile, if all had each of the doses.

        Where `supported` is false, the estimate is extrapolated and the interval is unbounded.
        """
        population, asked = with_rows(self._own.population), as_doses(doses, "doses")
        table = population.response(asked, None if q is None else as_levels(q), as_alpha(alpha))
        self._own.flag(asked)
        return table

    def tests(self) -> pd.DataFrame:
        """The p-value for `no_effect`: that the population's mean curve is flat."""
        p_value = with_rows(self._own.population).no_effect_p_value(self._own.landmarks)
        return pd.DataFrame({"hypothesis": ["no_effect"], "p_value": [p_value]})
