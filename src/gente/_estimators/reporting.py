"""Handing a fitted model's analysis over: as a summary, as a page, or in a notebook."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import estimator_html_repr

from gente._base.errors import InputError
from gente._base.files import OUTPUTS, write_atomically, write_together
from gente._base.spreadsheet import csv_bytes
from gente._data.inputs import FileColumns
from gente._estimators.base import Estimator, fitted, saved_bytes, with_inference
from gente._estimators.policy import Policy, learnt
from gente._policy.tables import LearntPolicy
from gente._tables.averages import check_population
from gente._tables.effects import effects_of_given_rows, one_for_each_row

# The analysis and the report are imported on use, since they need matplotlib.
if TYPE_CHECKING:
    from gente._report.summary import Summary
    from gente._sections.study import Analysis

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
    def _rule(self, policy: Policy | None) -> LearntPolicy | None:
        policy = getattr(self, "policy_", None) if policy is None else policy
        return None if policy is None else learnt(policy, fitted(self))

    def _analysis(
        self,
        on: str,
        by: Names,
        policy: Policy | None,
        whole: bool,
        effects: pd.DataFrame | None = None,
    ) -> "Analysis":
        from gente._kinds.studies import study_of
        from gente._report.analysis import analyse

        fit, names = with_inference(self), _as_names(by)
        if whole or names or not (isinstance(on, str) and on == "all"):
            check_population(fit.contrasts()[0], on)  # all three need the rows
        return analyse(study_of(fit, on, names, effects), self._rule(policy), whole)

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

    def export(
        self,
        folder: str | os.PathLike[str],
        X: ArrayLike | None = None,
        *,
        on: str = "all",
        by: Names = None,
        policy: Policy | None = None,
        lower_is_better: bool = False,
    ) -> "Summary":
        """Write the files of `gente fit`: effects.csv, summary.json, model.gente and report.html.

        Parameters
        ----------
        folder : str or path-like
            Where to write them. Either all four are written, or none.
        X : array-like or DataFrame of shape (n, p)
            The covariates that `fit` was given.
        on, by, policy
            As in `summary`.
        lower_is_better : bool, default False
            Whether the best of several arms is that with the lowest outcome.

        Returns
        -------
        Summary
        """
        from gente._report.document import as_json
        from gente._report.page import render
        from gente._report.summary import Summary

        fit, rule = with_inference(self), self._rule(policy)
        fit.lower_is_better = bool(lower_is_better)
        given = X if isinstance(X, FileColumns) else FileColumns(X)
        x, source = fit.given_x(given.frame), slice(None) if fit.source is None else fit.source
        identifiers = given.identifiers(fit.encoder)
        identifiers = identifiers.iloc[source] if identifiers.size else identifiers
        effects = effects_of_given_rows(fit, x, identifiers, rule.recommended(x) if rule else None)
        analysis = self._analysis(on, by, policy, True, effects[fit.training_rows().used])

        name = type(self).__name__
        made = {"file": given.file, "estimator": name, "seed": fit.training_rows().seed}
        contents: list[bytes | str] = [
            csv_bytes(one_for_each_row(effects, fit.source)),
            as_json(analysis, made, effects),
            saved_bytes(self, policy=rule),
            render(analysis, name, given.file, is_exported=True),
        ]
        write_together(dict(zip((Path(folder, one) for one in OUTPUTS), contents, strict=True)))
        return Summary(analysis)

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
