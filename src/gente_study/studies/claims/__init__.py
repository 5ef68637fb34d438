"""The paper's checkable statements, each with its place in the paper and a verdict."""

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.layout import Marked, Panel, Table
from gente_study.exhibits.run import Run
from gente_study.studies.claims import appendices, errors, figures, stars
from gente_study.studies.claims.judging import UNJUDGED, Claim
from gente_study.studies.verdict import WITH_PUBLISHED_CELLS, compare

AUDIT_STUDIES = "audit", "audit_p20"  # they are read if they have been run

# In the paper's order: the place, the table of means that must be whole, and the claims.
_GROUPS = (
    ("Table C.2", "separate_vs_joint", errors.joint_estimation),
    ("Table 1", "benchmarks", errors.main_table),
    ("Figures 2 and B.6", "benchmarks", figures.estimated_effects),
    ("Figure 3", "", figures.regimes),
    ("§5", "", stars.stars),
    ("Figure D.7a", "assignment", appendices.assignment),
    ("Figure D.7b", "snr", appendices.snr),
    ("Table E.3", "error_laws", appendices.error_distributions),
)


def judge(run: Run) -> pd.DataFrame:
    """A table's claims are judged only if the run has all its cells, whole and unfailed."""
    means, found = compare(run), list[Claim]()
    for place, table, claims in _GROUPS:
        if reasons := sorted(set(means.verdict[means.table == table]) - {"agrees", "differs"}):
            text = f"The statements about {place}"
            found.append(Claim(place, text, f"Some cells: {', '.join(reasons)}", UNJUDGED))
        else:
            found += claims(run)
    return pd.DataFrame(found)[["claim", "found", "verdict", "place", "audit"]]


@listing.table(
    "The paper's claims",
    "verdict",
    section=listing.VERDICT,
    studies=WITH_PUBLISHED_CELLS,
    cites_second_look=True,
    products=("estimates", "regime_curves", "star_statistics", "seeded_star_statistics"),
)
def claims(run: Run) -> Table:
    """Each checkable statement, its place in the paper, what the records say, and a verdict."""
    data = judge(run)
    rows = [
        [c.place, c.claim, c.found + (c.audit and f". The audit: {c.audit}"), Marked(c.verdict)]
        for c in data.itertuples()
    ]
    note = (
        "Verdicts are on the published runs' settings. Methods are compared on the same samples; a "
        "difference within two of its standard errors is a tie. A statement about one stellar fit "
        f"holds if it passes at the published seed and in {stars.STABLE:.0%} of fresh seeds."
    )
    if not run.has_study("audit"):
        note += " The audit, which can reverse a claim, has not been run."
    columns = ["Place", "The paper says", "We find", "Verdict"]
    return Table(data, [Panel(columns, rows, prose=True)], note)
