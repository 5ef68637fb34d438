"""The summary of an analysis: what `gente fit` prints, and what leads the report."""

from pathlib import Path

from gente._analysis.analysis import Analysis
from gente._base.display import in_ascii
from gente._report.answer import answer, study_line
from gente._report.groups import groups
from gente._report.limits import with_readable_limits
from gente._report.names import Names
from gente._report.rule import rule
from gente._report.trust import trust

TEMPLATES = Path(__file__).with_name("templates")


class Summary:
    """The answer and how far to trust it. Print it, or let a notebook show it."""

    def __init__(self, analysis: Analysis) -> None:
        analysis = with_readable_limits(analysis)
        names = Names(analysis.study.fit, analysis.study.on)
        self.title = f"The effect of {names.treatment} on {names.outcome}"
        self.study = study_line(analysis.study.fit, names)
        self.blocks = [answer(analysis, names), trust(analysis, names)]
        self.blocks += [*rule(analysis, names), *groups(analysis, names)]

    @property
    def text(self) -> str:
        paragraphs = [[self.title, self.study], *(block.lines() for block in self.blocks)]
        return in_ascii("\n\n".join("\n".join(lines) for lines in paragraphs))

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        from gente._base.html import page  # jinja2 is slow to import, and a console needs none

        return page(TEMPLATES / "notebook.html.j2", summary=self)
