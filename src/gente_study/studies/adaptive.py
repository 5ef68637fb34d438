"""AdaptiveGenTE's error in every cell of the paper, beside the best published one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits import listing, names
from gente_study.exhibits.aims import Aim, ratio_aims
from gente_study.exhibits.layout import Panel, Row, Table, missed_if, number
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means, published_means
from gente_study.runner.records import CELL, cell_names
from gente_study.studies.simulations import size_note

_SECTIONS = {
    "benchmarks": "Main cells",
    "error_laws": "Error distributions",
    "assignment": "Assignment",
    "snr": "Signal to noise",
}


def comparison(run: Run) -> pd.DataFrame:
    """A row for each cell: AdaptiveGenTE, the least-squares floor and the best published method."""
    means = cell_means(run.study("adaptive"))
    means.loc[means.failed > 0, ["mean", "se"]] = np.nan  # a failed fit must meet no target
    wide = means.pivot(index=CELL, columns="method", values="mean").reset_index()
    own = means[means.method == "adaptive"][[*CELL, "se"]].rename(columns={"se": "adaptive_se"})
    best = published_means().sort_values("published", kind="stable").drop_duplicates(CELL)
    best = best.rename(columns={"method": "best_method", "published": "best_published"})
    best = best[[*CELL, "best_method", "best_published"]]
    data = own.merge(wide, on=CELL).merge(best, on=CELL, how="left")
    studies = [
        next((study for study in _SECTIONS if cell in run.plan(study)["cells"]), "other")
        for cell in cell_names(data)
    ]
    return data.assign(study=studies, ratio=data.adaptive / data.best_published)


def main_ratios(cells: pd.DataFrame) -> pd.Series:
    return cells.ratio[(cells.study == "benchmarks") & cells.best_published.notna()]


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    claim = "MSE of the CATE in the paper's main cells, divided by the best published MSE"
    yield from ratio_aims(claim, main_ratios(data), 1, 0.2)


@listing.table("AdaptiveGenTE: errors", aims=_aims)
def adaptive(run: Run) -> Table:
    """Mean squared error of the CATE. The floor knows the CATE's form, and shows the room left."""
    data = comparison(run)
    rows: list[Row] = []
    for study, group in data.groupby("study", sort=False):
        rows.append(_SECTIONS.get(study, "Other cells"))
        for row in group.itertuples():
            ours = f"{number(row.adaptive)} ({number(row.adaptive_se)})"
            errors = [ours, number(row.least_squares)]
            best = [""] * 3
            if pd.notna(row.best_published):
                ratio = missed_if(row.ratio >= 1, number(row.ratio, 2))
                best = [number(row.best_published), run.label(row.best_method), ratio]
            rows.append([names.design(row), str(row.n), str(row.p), *errors, *best])
    columns = ["Design", "n", "p", "AdaptiveGenTE (SE)", "Floor"]
    columns += ["Best published", "Its method", "Ratio"]
    note = (
        f"{size_note(run.study('adaptive'))} The floor is least squares on the true terms. The "
        "ratio is AdaptiveGenTE's MSE divided by the best published one. A ratio of 1 or more is "
        "marked with a cross."
    )
    if len(ratios := main_ratios(data)):
        typical = scipy.stats.gmean(ratios)
        note += f" Over the {len(ratios)} main cells its geometric mean is {typical:.2f}."
    return Table(data, [Panel(columns, rows)], note)
