"""The one analysis behind `gente fit`, `summary` and `report`.

It asks the questions that suit the kind of treatment, and needs nothing but a fit.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gente._analysis import answers, sections
from gente._analysis.study import Layout, Section, Study, layout_of
from gente._base.errors import collected
from gente._base.notices import Consequence, Notice, by_consequence
from gente._base.schema import Document

_Question = Callable[[Study], Section]
_LEADING: Sequence[_Question] = answers.headline, answers.subgroups, answers.rule
_FURTHER: dict[Layout, Sequence[_Question]] = {
    "two arms": (
        sections.ate,
        sections.heterogeneity,
        sections.quantile_effects,
        sections.conditional_quantile_effects,
        sections.tests,
        sections.diagnostics,
    ),
    "arms": (
        sections.arm_effects,
        sections.best_arm,
        sections.quantile_effects,
        sections.tests,
        sections.arm_overlap,
    ),
    "dose": (sections.dose_response, sections.dose_curves, sections.dose_quantiles, sections.tests),
    "instrument": (
        sections.late,
        sections.complier_heterogeneity,
        sections.quantile_effects,
        sections.tests,
    ),
}


class Analysis(NamedTuple):
    study: Study
    leading: dict[str, Section]  # what the summary tells
    further: dict[str, Section]  # in the order of the report
    notices: list[Notice]  # the gravest first

    @property
    def summary(self) -> Document:
        each = (self.leading | self.further).values()
        return {key: value for section in each for key, value in section.summary.items()}

    @property
    def details(self) -> Document:
        each = (self.leading | self.further).values()
        return {key: value for section in each for key, value in section.details.items()}


def analyse(study: Study, whole: bool = True) -> Analysis:
    """Without `whole`, it stops at what the summary tells, which is quick."""
    fit = study.fit
    with collected() as wide:
        leading = {ask.__name__: ask(study) for ask in _LEADING}
        further = {ask.__name__: ask(study) for ask in _FURTHER[layout_of(fit)] if whole}
    # A lack of overlap or a weak instrument has its notice, and explains wide intervals as well.
    causes = Consequence.SEPARATED, Consequence.EXTRAPOLATED, Consequence.IMPRECISE
    is_explained = any(notice.consequence in causes for notice in fit.notices)
    remarks = [*([] if is_explained else wide), *fit.remarks]
    return Analysis(study, leading, further, by_consequence([*fit.notices, *map(Notice, remarks)]))
