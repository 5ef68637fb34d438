"""Each of the published means beside ours."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente._base.style import GREY
from gente_study.designs.cell import FIRST_SEED
from gente_study.exhibits import listing, names
from gente_study.exhibits.drawing import colour, lettered, log_log, notice, panels
from gente_study.exhibits.layout import Panel, Row, Table, missed_if, number
from gente_study.exhibits.run import FULL_SIZE, Run
from gente_study.exhibits.summary import cell_means, published_means, tolerance
from gente_study.runner.records import CELL, of_the_papers_design

PAPER_STUDIES = "benchmarks", "separate_vs_joint", "error_laws", "assignment", "snr"
# The quick preset adds a study, of one published cell at its full size.
WITH_PUBLISHED_CELLS = *PAPER_STUDIES, "full_size_cell"


def published_records(run: Run, study: str) -> pd.DataFrame:
    """A study's records on the published runs' own samples: added ones change no verdict."""
    records = run.study(study).merge(published_means()[[*CELL, "method"]])
    is_published = records.seed == FIRST_SEED + records.replication
    return records[is_published & (records.replication < FULL_SIZE)]


def compare(run: Run) -> pd.DataFrame:
    studies = filter(run.has_study, WITH_PUBLISHED_CELLS)
    records = of_the_papers_design([published_records(run, study) for study in studies])
    ours = cell_means(records).rename(columns={"mean": "ours"})
    data = published_means().merge(ours, on=[*CELL, "method"], how="left")
    data["distance"] = (data.ours - data.published) / tolerance(data.published_sd)
    cases = {
        "not run": data.replications.isna(),
        "failed": data.failed > 0,
        "too few replications": data.replications < FULL_SIZE,
        "agrees": abs(data.distance) <= 1,
    }
    return data.assign(verdict=np.select(list(cases.values()), list(cases), "differs"))


def headline(data: pd.DataFrame) -> str:
    counts = data.verdict.value_counts()
    others = [f"{verdict}: {count}" for verdict, count in counts.items() if verdict != "agrees"]
    if not data.verdict.isin(["agrees", "differs"]).any():
        return f"None of the {len(data)} published means can be judged ({'; '.join(others)})."
    sentence = f"{counts.get('agrees', 0)} of the {len(data)} published means agree with ours"
    return sentence + (f" ({'; '.join(others)})." if others else ".")


@listing.table("Every published mean", section=listing.APPENDIX, studies=WITH_PUBLISHED_CELLS)
def verdict(run: Run) -> Table:
    """The values behind the first figure."""
    data = compare(run)
    rows: list[Row] = []
    for method, group in data[data.verdict != "not run"].groupby("method", sort=False):
        rows.append(run.label(method))
        for row in group.itertuples():
            values = [number(value) for value in (row.ours, row.se, row.published)]
            word = missed_if(row.verdict in ("differs", "failed"), row.verdict)
            rows.append([names.cell(row), *values, number(row.distance, 2), word])
    note = (
        f"{headline(data)} A mean agrees if it is within one Monte Carlo standard error of the "
        "published mean (the published SD / 10), plus 0.0005 for rounding. Distance is ours − "
        "published in that unit. The published means of Figure D.7 come from the authors' result "
        "files, since the paper only plots them."
    )
    columns = ["Cell", "Ours", "SE", "Published", "Distance", "Verdict"]
    return Table(data, [Panel(columns, rows)] if rows else [], note)


@listing.figure(
    "Every published mean against ours",
    "verdict",
    section=listing.VERDICT,
    studies=WITH_PUBLISHED_CELLS,
)
def replication(run: Run) -> Figure:
    """Points on the diagonal, and inside the shaded band, reproduce the published value."""
    data = compare(run)
    shown = data[data.ours.notna()]
    if shown.empty:
        return notice("This run holds none of the published cells.")
    groups, rng = shown.groupby("method", sort=False), np.random.default_rng(0)
    figure, (left, right) = panels(2, 2, 3.1)
    right.axvspan(-1, 1, color=GREY, alpha=0.15, linewidth=0)
    for place, (method, own) in enumerate(groups):
        heights = place + rng.uniform(-0.28, 0.28, len(own))
        left.scatter(own.published, own.ours, s=11, c=colour(method), alpha=0.8, linewidths=0)
        right.scatter(own.distance, heights, s=11, c=colour(method), alpha=0.8, linewidths=0)
    log_log(left, "Published mean squared error", "Our mean squared error")
    reach = 1.1 * max(1.1, abs(shown.distance).max())
    right.set(xlabel="Ours − published, in Monte Carlo SEs", xlim=(-reach, reach))
    right.set_yticks(range(len(groups)), [run.label(method) for method, _ in groups])
    right.invert_yaxis()
    lettered([left, right], [f"{len(shown)} means", "Points inside the band agree"])
    small = f"A small run of {run.config['replications']} replications: too few to judge agreement"
    figure.suptitle(small if run.small else headline(data), fontsize=10, wrap=True)
    return figure
