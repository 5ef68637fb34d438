"""The one analysis behind `gente fit`, `summary` and `report`.

It asks the questions that suit the kind of treatment, and needs nothing but a fit.
"""

from gente._attrition.section import attrition
from gente._base.errors import collected
from gente._base.notices import Consequence, Notice, by_consequence
from gente._policy.section import rule_section
from gente._policy.tables import LearntPolicy
from gente._sections.shared import headline, subgroups
from gente._sections.study import Analysis, Study


def analyse(study: Study, policy: LearntPolicy | None, whole: bool = True) -> Analysis:
    """Without `whole`, it stops at what the summary tells, which is quick."""
    fit = study.fit
    with collected() as wide:
        leading = {"headline": headline(study), "subgroups": subgroups(study)}
        leading |= {"attrition": attrition(study), "rule": rule_section(policy)}
        further = {ask.__name__: ask(study) for ask in study.further() if whole}
    # A lack of overlap or a weak instrument has its notice, and explains wide intervals as well.
    causes = Consequence.SEPARATED, Consequence.EXTRAPOLATED, Consequence.IMPRECISE
    is_explained = any(notice.consequence in causes for notice in fit.notices)
    remarks = [*([] if is_explained else wide), *fit.remarks]
    return Analysis(study, leading, further, by_consequence([*fit.notices, *map(Notice, remarks)]))
