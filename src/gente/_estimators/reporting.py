"""Handing a fitted model's analysis over: as a summary, as a page, or in a notebook."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sklearn.utils import estimator_html_repr

from gente._base.errors import InputError
from gente._base.files import write_atomically
from gente._estimators.base import Estimator, fitted, with_inference
from gente._estimators.policy import Policy, learnt

# The analysis and the report are imported on use, so that `gente predict` starts quickly.
if TYPE_CHECKING:
    from gente._analysis.analysis import Analysis
    from gente._report.summary import Summary

Names = str | Sequence[str] | None


def _as_names(by: Names) -> list[str]:
    names: list[Any] = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            "by must be a covariate's name, or a list of names. For groups of your own, give "
            "their labels to average_effect."
        )
    return names


class Reporting(Estimator):
    def _analysis(self, on: str, by: Names, policy: Policy | None, whole: bool) -> "Analysis":
        from gente._analysis.analysis import analyse
        from gente._analysis.averages import check_population
        from gente._analysis.study import Questions, Study

        fit, names = with_inference(self), _as_names(by)
        if whole or names or not (isinstance(on, str) and on == "all"):
            check_population(fit.contrasts()[0], on)  # all three need the rows
        policy = getattr(self, "policy_", None) if policy is None else policy
        questions = Questions(on, names, None if policy is None else learnt(policy, fit))
        return analyse(Study(fit, questions), whole)

    def summary(
        self, *, on: str = "all", by: Names = None, policy: Policy | None = None
    ) -> "Summary":
        """Give the answer, and how far to trust it, in the words that `gente fit` prints.

        A model that was saved without its rows gives its average effect and its rule alone.

        Parameters
        ----------
        on : {"all", "treated", "control", "overlap"}, default "all"
            The target population, as in `average_effect`.
        by : str or list of str, optional
            Covariates, each of which gets a table of groups and the test that they differ.
        policy : Policy, optional
            A rule from this model's `policy`. By default, the one that it was saved with, if any.

        Returns
        -------
        Summary
            `print` and a notebook show it, and `str` gives its text.
        """
        from gente._report.summary import Summary

        return Summary(self._analysis(on, by, policy, whole=False))

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        on: str = "all",
        by: Names = None,
        policy: Policy | None = None,
    ) -> None:
        """Write the page that `gente fit` writes: one HTML file, which needs no other.

        Parameters
        ----------
        path : str or path-like
            The file to write. An earlier file there stays whole if writing fails.
        on, by, policy
            As in `summary`.
        """
        from gente._report.page import render

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must name a file, such as 'report.html'; it is {path!r}.")
        analysis = self._analysis(on, by, policy, whole=True)
        write_atomically(path, render(analysis, type(self).__name__))

    def _has_summary(self) -> bool:
        return self.__sklearn_is_fitted__() and bool(fitted(self).averages)

    def _repr_html_(self) -> str:
        if not self._has_summary():
            return estimator_html_repr(self)
        return self.summary()._repr_html_()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self._has_summary():
            return super()._repr_mimebundle_(**options)
        summary = self.summary()
        return {"text/plain": str(summary), "text/html": summary._repr_html_()}
