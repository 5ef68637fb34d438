"""Each target for coverage, size or accuracy, beside the worst figure that its study found."""

import pandas as pd

from gente_study import studies
from gente_study.exhibits import listing
from gente_study.exhibits.layout import Panel, Table
from gente_study.exhibits.run import Run

studies.load()
MEASURED = [one for one in listing.EXHIBITS if one.aims]


@listing.table(
    "Targets for coverage, size and accuracy",
    section=listing.AIMS,
    studies=tuple(listing.studies_behind(MEASURED)),
    products=tuple(listing.products_behind(MEASURED)),
)
def promises(run: Run) -> Table:
    """Each row gives the worst figure over a study's designs. The studies' own tables follow."""
    found = [
        (exhibit.name, aim)
        for exhibit in MEASURED
        if exhibit.aims and all(map(run.has_study, exhibit.studies))  # a reference may lack one
        for aim in exhibit.aims(exhibit.build(run).data)
    ]
    data = pd.DataFrame(
        [(study, one.claim, one.least, one.most, one.worst, one.is_met) for study, one in found],
        columns=["study", "promise", "least", "most", "worst", "kept"],
    )
    rows = [[*one.cells(), study] for study, one in found]
    panel = Panel(["Measure", "Target", "Worst measured", "Table"], rows, prose=True)
    count = f"{data.kept.sum()} of {len(data)} targets are met. A cross marks a miss."
    caution = " This run is too small to judge them by." if run.small else ""
    return Table(data, [panel], count + caution)
