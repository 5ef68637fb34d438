"""Errors and intervals on the designs from other papers."""

import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.designs.literature import DESIGNS, NEW_ROWS, TRAINING_ROWS
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables.layout import Marked, Panel, Table, number, percent

_SCORES = ["mse", "coverage", "width", "interval_score"]


def means(samples: pd.DataFrame) -> pd.DataFrame:
    """For each design and method. A failed fit leaves its mean missing."""
    groups = samples.groupby(["design", "method", "label"], sort=False)
    found = groups[_SCORES].mean(skipna=False)
    return found.assign(mse_se=groups.mse.sem(), samples=groups.size()).reset_index()


def _errors(data: pd.DataFrame) -> Panel:
    rows: list[list[str] | str] = []
    for design, own in data.groupby("design", sort=False):
        cells = [
            (Marked if row.mse == own.mse.min() else str)(
                number(row.mse) + (f" ({number(row.mse_se)})" if pd.notna(row.mse_se) else "")
            )
            for row in own.itertuples()
        ]
        rows.append([DESIGNS[design].title, *cells])
    overall = data.groupby(["method", "label"], sort=False).mse.agg(scipy.stats.gmean)
    rows.append(["Geometric mean", *map(number, overall)])
    return Panel(["Mean squared error (SE)", *overall.index.get_level_values("label")], rows)


def _intervals(data: pd.DataFrame) -> Panel:
    rows: list[list[str] | str] = []
    for design, own in data.groupby("design", sort=False):
        cells = [
            cell
            for row in own.itertuples()
            for cell in (
                percent(row.coverage),
                number(row.width, 2),
                (Marked if row.interval_score == own.interval_score.min() else str)(
                    number(row.interval_score, 2)
                ),
            )
        ]
        rows.append([DESIGNS[design].title, *cells])
    labels = data.drop_duplicates("method").label
    groups = [("", 1), *((f"{label}:", 3) for label in labels)]
    return Panel(["95% intervals", *["cover", "width", "score"] * len(labels)], rows, groups)


def as_table(data: pd.DataFrame) -> Table:
    with_intervals = data[data.method.isin(data.method[data.width.notna()])]
    panels = [_errors(data), *([_intervals(with_intervals)] if len(with_intervals) else [])]
    note = (
        f"Samples of each design: {data.samples.max()}. Each has {TRAINING_ROWS:,} rows, and is "
        f"scored on {NEW_ROWS:,} new ones. An interval's score is its width plus 40 times any "
        "miss. Bold marks the least error and the least score."
    )
    return Table(data, panels, note)


def literature(run: Run) -> Table:
    samples = run.product("literature")
    return as_table(means(samples.assign(label=samples.method.map(run.label))))
