"""What scikit-learn's tools call. They pass (X, y), which is not what these estimators take."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from gente._base.errors import InputError
from gente._data.inputs import Inputs
from gente._estimators.arguments import as_jobs
from gente._estimators.base import Estimator, fitted
from gente._kinds.arms.validation import score_on_new_rows
from gente._kinds.requirements import for_a_score
from gente._learners.adaptive.model import AdaptiveLearner

Method = TypeVar("Method", bound=Callable[..., Any])

_NO_PIPELINE = (
    "fit takes the outcome, the treatment and the covariates, as in fit(Y, T, X), and so does "
    "score. A scikit-learn Pipeline passes (X, y), so it cannot end in this estimator. Transform "
    "the covariates first, and pass the result as X."
)


def outcome_first(method: Method) -> Method:
    """Refuse a call that begins with the covariates, before its arguments can be misread."""

    @wraps(method)
    def checked(self: object, *arguments: Any, **keywords: object) -> object:
        shapes: list[tuple[int, ...]] = [getattr(one, "shape", ()) for one in arguments]
        if len(shapes) in (1, 2) and len(shapes[0]) == 2 and "X" not in keywords:
            # A single covariate has the shape of an outcome, but a pipeline's y is flat beside it.
            is_flat = isinstance(arguments[0], np.ndarray) and len(shapes[-1]) == 1
            if shapes[0][1] > 1 or is_flat:
                raise InputError(f"Y must be flat, and its shape is {shapes[0]}. {_NO_PIPELINE}")
        return method(self, *arguments, **keywords)

    return cast(Method, checked)


class ScikitLearnMethods(Estimator):
    @outcome_first
    def score(
        self,
        Y: ArrayLike,
        T: ArrayLike,
        X: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Give the R-score of the predicted CATEs on new rows, as EconML's `RScorer` defines it.

        It is the share of the outcome's residual variance that they explain beyond the best
        constant effect, so it is negative if a constant does better. The nuisances are cross-fitted
        on the new rows, which takes about as long as a fit. A dose and an instrument have no score.

        Parameters
        ----------
        Y, T : array-like of shape (n,)
            The outcome and the treatment, in rows that the model was not fitted to.
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        groups, strata, sample_weight : array-like of shape (n,), optional
            As in `AdaptiveGenTE.fit`.

        Returns
        -------
        float
        """
        given = Inputs(Y, T, X, groups=groups, sample_weight=sample_weight, strata=strata)
        learner = AdaptiveLearner(self.device, as_jobs(self.get_params().get("n_jobs")))
        return score_on_new_rows(for_a_score(fitted(self)), given, learner)

    def predict(self, X: ArrayLike | None = None) -> None:
        """Raise an `InputError`: `effect` predicts the CATE, and `quantiles` the outcome.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The covariates.
        """
        raise InputError(f"To predict each row's effect, call effect(X). {_NO_PIPELINE}")
