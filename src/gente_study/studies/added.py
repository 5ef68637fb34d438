"""The exhibits of a study that has no file here, such as a user's."""

from functools import partial
from typing import Any

from gente_study import studies
from gente_study.designs.cell import PAPER_CELL
from gente_study.exhibits import leaderboard, listing
from gente_study.exhibits.layout import Table
from gente_study.exhibits.listing import ADDED, Exhibit
from gente_study.exhibits.run import Run
from gente_study.runner.cells import Config
from gente_study.studies.simulations import ROW, benchmarks

_TABLE = "Each method's error, intervals, failures and fitting time, with the best method first."
_FIGURE = "Each method's error against the sample size, or against the setting that is swept."


def table(run: Run, study: str) -> Table:
    """The leaderboard. Cells of the paper's design also get the main table's layout and CSV."""
    plan = run.plan(study)
    if "part_of" in plan:
        return benchmarks(run, study)
    board = leaderboard.table(run, study)
    if not plan["cells"] or not all(map(PAPER_CELL.match, plan["cells"])):
        return board
    usual = benchmarks(run, study)
    scores = board.data.drop(columns=["cell", "design", "mse"])
    scores = scores.pivot(index=ROW, columns=["method", "p"])
    scores.columns = [f"{method}_p{p}_{score}" for score, method, p in scores.columns]
    data = usual.data.merge(scores.reset_index(), on=ROW)
    return Table(data, board.panels + usual.panels, f"{board.note} In the last panel: {usual.note}")


def exhibits(study: str) -> list[Exhibit]:
    own: dict[str, Any] = {
        "title": study,
        "targets": (study,),
        "section": ADDED,
        "studies": (study,),
    }
    return [
        Exhibit(partial(table, study=study), False, study, _TABLE, **own),
        Exhibit(partial(leaderboard.figure, study=study), True, study, _FIGURE, **own),
    ]


def unlisted(config: Config) -> list[str]:
    """The studies that no listed exhibit reads."""
    listed = listing.studies_behind(listing.EXHIBITS)
    return [name for name in config["studies"] if name not in listed]


def every_exhibit(config: Config) -> list[Exhibit]:
    """All that the report shows, in its order."""
    studies.load()
    own = [name for name in unlisted(config) if "part_of" not in config["studies"][name]]
    found = [*listing.EXHIBITS, *(one for name in own for one in exhibits(name))]
    return sorted(found, key=lambda one: listing.SECTIONS.index(one.section))
