"""The summary of an analysis: what `gente fit` prints, and what leads the report."""

from pathlib import Path

from gente._attrition.section import attrition_blocks
from gente._base.display import in_ascii
from gente._policy.words import rule_blocks
from gente._report.answer import answer, comparisons, study_line
from gente._report.groups import groups
from gente._report.readable import readable
from gente._report.trust import trust
from gente._sections.study import Analysis

TEMPLATES = Path(__file__).with_name("templates")


class Summary:
    """The answer and how far to trust it. Print it, or let a notebook show it."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, analysis = analysis, readable(analysis)
        words = analysis.study.words
        self.title = f"The effect of {words.treatment} on {words.outcome}"
        self.study = study_line(analysis.study.fit, words)
        self.blocks = [answer(analysis, words), trust(analysis, words)]
        self.blocks += [] if analysis.is_void else attrition_blocks(analysis.summary, words)
        self.blocks += comparisons(analysis, words)
        self.blocks += [*rule_blocks(analysis, words), *groups(analysis, words)]

    @property
    def text(self) -> str:
        paragraphs = [[self.title, self.study], *(block.lines() for block in self.blocks)]
        return in_ascii("\n\n".join("\n".join(lines) for lines in paragraphs))

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        from gente._base.html import page  # jinja2 is slow to import, and a console needs none

        return page(TEMPLATES / "notebook.html.j2", summary=self)
