"""Each promise that a study measures, beside the worst figure that it found."""

import pandas as pd

from gente_study import studies
from gente_study.exhibits import listing
from gente_study.exhibits.layout import Panel, Table
from gente_study.exhibits.run import Run

studies.load()
MEASURED = [one for one in listing.EXHIBITS if one.aims]


@listing.table(
    "What we promise, and what was measured",
    section=listing.PROMISES,
    studies=tuple(listing.studies_behind(MEASURED)),
    products=tuple(listing.products_behind(MEASURED)),
)
def promises(run: Run) -> Table:
    """The worst figure over each study's designs. The studies' own tables follow."""
    found = [
        (exhibit.targets[0], promise)
        for exhibit in MEASURED
        if exhibit.aims and all(map(run.has_study, exhibit.studies))  # a reference may lack one
        for promise in exhibit.aims(exhibit.build(run).data)
    ]
    data = pd.DataFrame(
        [(study, one.claim, one.least, one.most, one.worst, one.kept) for study, one in found],
        columns=["study", "promise", "least", "most", "worst", "kept"],
    )
    rows = [[*one.cells(), study] for study, one in found]
    panel = Panel(["Promise", "Aim", "Worst measured", "Study"], rows, prose=True)
    count = f"{data.kept.sum()} of {len(data)} aims are met; any miss is set in bold."
    caution = " This run is too small to judge them by." if run.small else ""
    return Table(data, [panel], count + caution)
