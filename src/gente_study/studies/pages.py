"""The two pages of a run: the replication's report, and the evidence for our own estimators."""

from collections.abc import Sequence

from gente_study.exhibits import listing, page
from gente_study.exhibits.listing import Exhibit
from gente_study.exhibits.run import Run
from gente_study.studies.findings import findings

PAGES = "report", "evidence"


def shown_on(name: str, exhibits: Sequence[Exhibit]) -> list[Exhibit]:
    of_evidence = listing.PARTS["evidence"]
    return [one for one in exhibits if (one.section in of_evidence) == (name == "evidence")]


def render(run: Run, name: str, exhibits: Sequence[Exhibit]) -> str:
    if name == "evidence":
        return page.render(run, shown_on(name, exhibits), "The evidence for gente's estimators", [])
    return page.render(run, shown_on(name, exhibits), "A replication of GenTE", findings(run))
