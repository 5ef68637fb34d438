"""The paper's statements, each with its place and two verdicts.

One verdict says whether it reproduces with the published settings, and the other whether it
survives the second look.
"""

from functools import cache, partial

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.layout import Panel, Table
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.runner.records import read_frame
from gente_study.studies.claims import errors, figures, revisited, stars
from gente_study.studies.claims.judging import UNJUDGED, Claim, Look, signed
from gente_study.studies.verdict import WITH_PUBLISHED_CELLS, compare

# Those of the abstract, the introduction and the conclusion, by their keys.
MAIN = (
    *("lowest", "gains", "tuned", "noise", "assignment"),
    *("joint_gain", "product", "embedding", "rates", "law"),
)
# In the paper's order: the place, the table of means that must be whole, and the claims.
_GROUPS = (
    ("Table C.2", "separate_vs_joint", errors.joint_estimation),
    ("Table 1", "benchmarks", errors.main_table),
    ("Figures 2 and B.6", "benchmarks", figures.estimated_effects),
    ("Figure 3", "", figures.regimes),
    ("§5", "", stars.stars),
    ("Figure D.7a", "assignment", errors.assignment),
    ("Figure D.7b", "snr", errors.snr),
    ("Table E.3", "error_laws", errors.error_distributions),
)
JUDGED_FILE = "claims.csv.gz"
_JUDGED = {"agrees", "differs"}


def has_second_look(run: Run) -> bool:
    """Whether the run has all of it, and the whole of the paper's grid to set it against."""
    studies = listing.of_part(listing.studies_behind, "second_look")
    is_whole = all(map(run.has_study, studies)) and not run.small and not run.config.get("missing")
    return is_whole and set(compare(run).verdict) <= _JUDGED


def judge(run: Run) -> pd.DataFrame:
    """The main claims come first. A table's claims are judged only if the run has all its cells."""
    means, found = compare(run), list(revisited.argued())
    for place, table, claims in _GROUPS:
        if reasons := sorted(set(means.verdict[means.table == table]) - _JUDGED):
            text = f"The statements about {place}"
            found.append(Claim(place, text, f"Some cells: {', '.join(reasons)}", UNJUDGED))
        else:
            found += claims(run)
    looks = revisited.looks(run) if has_second_look(run) else {}
    rows = []
    for one in sorted(found, key=lambda one: MAIN.index(one.key) if one.key in MAIN else len(MAIN)):
        is_awaited = one.key and not looks and one.second == Look()
        second = looks.get(one.key, Look(UNJUDGED) if is_awaited else one.second)
        first = {name: getattr(one, name) for name in ("claim", "found", "verdict", "place", "key")}
        rows.append(first | {f"second_{name}": value for name, value in second._asdict().items()})
    return pd.DataFrame(rows).assign(main=lambda own: own.key.isin(MAIN))


@cache
def judged(run: Run) -> pd.DataFrame:
    """The workflow judges the claims in one job. A reference is judged from its records."""
    stored = run.folder / JUDGED_FILE
    return read_frame(stored).fillna("") if stored.exists() else judge(run)


def _panel(data: pd.DataFrame, heading: str) -> Panel:
    rows = [
        [
            f"{one.claim} ({one.place})",
            signed(one.verdict),
            one.found,
            signed(one.second_verdict),
            one.second_found + (one.second_table and f" (table {one.second_table})"),
        ]
        for one in data.itertuples()
    ]
    columns = [heading, "Does it reproduce?", "With the published settings", "Does it survive?"]
    return Panel([*columns, "The second look"], rows, prose=True)


def _note(run: Run) -> str:
    note = (
        "Methods are compared on the same samples, and a difference within two of its standard "
        "errors is a tie. A statement about every case does not hold if there is a counterexample. "
        f"A stellar statement survives if it is true in {stars.STABLE:.0%} of fresh seeds."
    )
    return (
        note if has_second_look(run) else f"{note} The second look has not been run at full size."
    )


_table = partial(
    listing.table,
    studies=WITH_PUBLISHED_CELLS,
    cites_second_look=True,
    products=("estimates", "regime_curves", "star_statistics", "seeded_star_statistics"),
)


@_table("The paper's main claims", "verdict", section=listing.VERDICT)
def main_claims(run: Run) -> Table:
    """These come from the abstract, the introduction and the conclusion. The appendix has all of
    the paper's claims.
    """
    data = judged(run).query("main")
    return Table(data, [_panel(data, "The paper says")], _note(run))


@_table("All of the paper's claims", "verdict", section=listing.APPENDIX)
def claims(run: Run) -> Table:
    """Each statement with its place in the paper, what the records say, and two verdicts. The last
    panel lists the statements that a replication cannot test.
    """
    data, untested = judged(run), published_claims()["untested"]
    rows = [[f"{one['claim']} ({one['place']})", one["reason"]] for one in untested]
    panels = [
        _panel(data[data.main], "Main claims"),
        _panel(data[~data.main], "Further claims"),
        Panel(["Not tested", "Why"], rows, prose=True),
    ]
    return Table(data, panels, _note(run))
