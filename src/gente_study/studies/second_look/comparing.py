"""Paired comparisons of methods, which all of the second look's tables are made of."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gente_study.designs.cell import PAPER_CELL, Cell
from gente_study.exhibits import listing, names
from gente_study.exhibits.layout import marked_if, number
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import Paired
from gente_study.runner import cells
from gente_study.runner.records import KEY, failures

FRESH, DESCRIBED = "gente_fresh_seeds", "gente_as_described"
PEERS = "grf", "dml_xgb", "ganite"

table = partial(listing.table, section=listing.SECOND_LOOK)
figure = partial(listing.figure, section=listing.SECOND_LOOK)


def on_common_samples(run: Run, study: str, *others: str) -> pd.DataFrame:
    """A study's records, and those that other studies have of the same samples."""
    own = run.study(study)
    samples = own[["cell", "replication"]].drop_duplicates()
    return pd.concat([own, *(samples.merge(run.study(one)) for one in others)]).drop_duplicates(KEY)


def summarised(records: pd.DataFrame, score: str = "mse") -> pd.DataFrame:
    """A row for each cell and method, with the cells in their order."""
    groups = records.groupby(["cell", "method"], sort=False)[score]
    found = groups.agg(mean="mean", se="sem", median="median", replications="count")
    return found.loc[records.cell.unique()]


def means(records: pd.DataFrame, statistic: str = "mean") -> pd.DataFrame:
    """A row for each cell, and a column for each method."""
    return summarised(records)[statistic].unstack().loc[records.cell.unique()]


def against(
    records: pd.DataFrame, method: str, rivals: tuple[str, ...], score: str = "mse"
) -> pd.DataFrame:
    """In each cell, `method` against whichever of the rivals has the lowest mean there."""
    rows = {}
    for cell, own in records.dropna(subset=score).groupby("cell", sort=False):
        wide = own.pivot(index="replication", columns="method", values=score)
        if method not in wide or wide.filter(rivals).empty:
            continue  # a narrowed grid can lack the paper's side of a comparison
        rival = wide.filter(rivals).mean().idxmin()
        ours, theirs = wide[[method, rival]].dropna().to_numpy().T
        gaps, ratio = pd.Series(ours - theirs), ours.mean() / theirs.mean()
        rows[cell] = {
            "rival": rival,
            "difference": gaps.mean(),
            "difference_se": gaps.sem(),
            "sign": Paired(gaps.mean(), gaps.sem()).sign().item(),
            "ratio": ratio,
            "ratio_se": pd.Series(ours - ratio * theirs).sem() / theirs.mean(),  # the delta method
            "median_ratio": np.median(ours) / np.median(theirs),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("cell")


def by_cell(gaps: pd.DataFrame) -> pd.DataFrame:
    """With a column for each axis of the paper's design."""
    return gaps.join(pd.DataFrame(map(Cell.parse, gaps.index), index=gaps.index))


def with_se(value: float, se: float, *, digits: int = 3) -> str:
    return number(value, digits) + ("" if np.isnan(se) else f" ± {number(se, digits)}")


def difference(row: Any, digits: int = 3) -> str:
    return marked_if(row.sign, with_se(row.difference, row.difference_se, digits=digits))


def cell_title(run: Run, cell: str) -> str:
    if PAPER_CELL.match(cell):
        return names.cell(Cell.parse(cell))
    source = cells.source(run.config, cell)
    return f"{run.title(source.design)}, {source.n} training rows"


def note(records: pd.DataFrame, *more: str) -> str:
    counts = sorted(set(records.groupby(["cell", "method"]).size()))
    first = (
        f"Errors are mean squared errors over {' or '.join(map(str, counts))} replications, on the "
        "same samples for every method. A figure after ± is a Monte Carlo standard error."
    )
    return " ".join([first, *more, *(f"{line}." for line in failures(records))])


CLEAR = "A difference is in bold if it exceeds two standard errors."
