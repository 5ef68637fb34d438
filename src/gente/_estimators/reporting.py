"""Handing a fitted model's analysis over: as a summary, as a page, or in a notebook."""

import os
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from sklearn.utils import estimator_html_repr

from gente._base.errors import InputError
from gente._base.files import OUTPUTS, write_atomically, write_together
from gente._base.spreadsheet import csv_bytes
from gente._data.inputs import FileColumns
from gente._estimators.arguments import as_doses
from gente._estimators.base import Estimator, fitted, saved_bytes, with_inference
from gente._estimators.policy import Policy, learnt
from gente._fits.fit import Fit
from gente._policy.tables import LearntPolicy
from gente._tables.averages import check_population, check_scale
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


def _analysis(
    fit: Fit, on: str, by: Names, rule: LearntPolicy | None, whole: bool, **questions: Any
) -> "Analysis":
    from gente._kinds.studies import study_of
    from gente._report.analysis import analyse

    names = _as_names(by)
    if whole or names or not (isinstance(on, str) and on == "all"):
        check_population(fit.contrasts()[0], on)  # all three need the rows
    return analyse(study_of(fit, on=on, by=names, **questions), rule, whole)


class Reporting(Estimator):
    def _rule(self, policy: Policy | None) -> LearntPolicy | None:
        policy = getattr(self, "policy_", None) if policy is None else policy
        return None if policy is None else learnt(policy, fitted(self))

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

        return Summary(_analysis(with_inference(self), on, by, self._rule(policy), whole=False))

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
        analysis = _analysis(with_inference(self), on, by, self._rule(policy), whole=True)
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
        scale: str = "difference",
        doses: ArrayLike | None = None,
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
        scale : {"difference", "ratio"}, default "difference"
            With "ratio", the answer also gives the ratio of the mean outcomes.
        doses : pair of floats, optional
            For a dose, the two values to compare. By default, a low and a high one that the data
            support.

        Returns
        -------
        Summary
        """
        from gente._report.document import as_json
        from gente._report.page import render
        from gente._report.summary import Summary

        check_scale(scale)
        # The choices below go into a copy, and leave this model as it is.
        fit, rule = copy(with_inference(self)), self._rule(policy)
        fit.lower_is_better = bool(lower_is_better)
        if doses is not None:
            if len(pair := as_doses(doses, "doses")) != 2 or pair[0] == pair[1]:
                raise InputError(
                    "--doses (in Python, doses=) takes two different doses, as in 0,10."
                )
            fit.compare(pair)
        given = X if isinstance(X, FileColumns) else FileColumns(X)
        x, source = fit.given_x(given.frame), slice(None) if fit.source is None else fit.source
        identifiers = given.identifiers(fit.encoder)
        identifiers = identifiers.iloc[source] if identifiers.size else identifiers
        effects = effects_of_given_rows(fit, x, identifiers, rule.recommended(x) if rule else None)
        questions = {"scale": scale, "given_effects": effects[fit.training_rows().used]}
        analysis = _analysis(fit, on, by, rule, True, **questions)

        name = type(self).__name__
        made = {"file": given.file, "estimator": name, "seed": fit.training_rows().seed}
        contents: list[bytes | str] = [
            csv_bytes(one_for_each_row(effects, fit.source)),
            as_json(analysis, made, effects),
            saved_bytes(self, policy=rule, fit=fit),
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
