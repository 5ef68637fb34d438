"""The CATE's errors and intervals, on designs from other papers and on applied ones."""

from collections.abc import Iterator

import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, ratio_aims
from gente_study.exhibits.layout import (
    Panel,
    Table,
    marked_if,
    number,
    percent,
    two_decimals,
)
from gente_study.exhibits.run import Run

_SCORES = ["mse", "coverage", "width", "interval_score"]
# Here an interval allows for differences between rows that are not there, so it covers more.
_CONSTANT_EFFECTS = ["nie_wager_c", "wager_athey_1"]


def means(samples: pd.DataFrame) -> pd.DataFrame:
    """For each design and method. A failed fit leaves its mean missing."""
    samples = samples.reindex(columns=samples.columns.union(_SCORES))
    groups = samples.groupby(["design", "method", "label"], sort=False)
    found = groups[_SCORES].mean(skipna=False)
    return found.assign(mse_se=groups.mse.sem(), samples=groups.size()).reset_index()


def _errors(run: Run, data: pd.DataFrame) -> Panel:
    rows = []
    for design, own in data.groupby("design", sort=False):
        cells = [run.title(design)]
        for row in own.itertuples():
            se = f" ({number(row.mse_se)})" if pd.notna(row.mse_se) else ""
            cells.append(marked_if(row.mse == own.mse.min(), number(row.mse) + se))
        rows.append(cells)
    overall = data.groupby(["method", "label"], sort=False).mse.agg(scipy.stats.gmean)
    rows.append(["Geometric mean", *map(number, overall)])
    return Panel(["MSE of the CATE (SE)", *overall.index.get_level_values("label")], rows)


def _intervals(run: Run, data: pd.DataFrame) -> Panel:
    rows = []
    for design, own in data.groupby("design", sort=False):
        cells = [run.title(design)]
        for row in own.itertuples():
            is_least = row.interval_score == own.interval_score.min()
            score = marked_if(is_least, number(row.interval_score, 2))
            cells += [percent(row.coverage), number(row.width, 2), score]
        rows.append(cells)
    labels = data.drop_duplicates("method").label
    groups = [("", 1), *((f"{label}:", 3) for label in labels)]
    return Panel(
        ["95% CATE intervals", *["coverage", "width", "score"] * len(labels)], rows, groups
    )


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    ours = data[data.method == "adaptive"].set_index("design")
    best = data[data.method != "adaptive"].groupby("design")[["mse", "interval_score"]].min()
    yield Aim("Coverage of 95% CATE intervals, at its lowest", ours.coverage, least=0.9)
    varying = ours.coverage.drop(_CONSTANT_EFFECTS, errors="ignore")
    claim = "Coverage of 95% CATE intervals where the CATE varies, at its highest"
    yield Aim(claim, varying, most=0.985)
    claim = "MSE of the CATE, divided by that of the best peer in the study"
    yield from ratio_aims(claim, ours.mse / best.mse, 1.25, 0.6)
    if len(scores := (ours.interval_score / best.interval_score).dropna()):
        claim = "Interval score of the CATE intervals, divided by GRF's, as a geometric mean"
        yield Aim(claim, pd.Series([scipy.stats.gmean(scores)]), most=0.8, shown=two_decimals)


def _table(run: Run, study: str) -> Table:
    records = run.study(study)
    data, half = means(records.assign(label=records.method.map(run.label))), records.n.max() // 2
    with_intervals = data[data.method.isin(data.method[data.width.notna()])]
    panels = [_errors(run, data)]
    if len(with_intervals):
        panels.append(_intervals(run, with_intervals))
    note = (
        f"Samples of each design: {data.samples.max()}. Each fit uses {half:,} rows, and is "
        f"scored on {half:,} new ones. An interval's score is its width plus 40 times the "
        "distance by which it misses the truth. Bold marks the least error and the least score."
    )
    return Table(data, panels, note)


@listing.table("AdaptiveGenTE: designs from other papers", aims=_aims)
def literature(run: Run) -> Table:
    """Smooth, stepped and constant effects. Read coverage together with the score."""
    return _table(run, "literature")


@listing.table("AdaptiveGenTE: shapes of business and survey data", aims=_aims)
def applied(run: Run) -> Table:
    """Many categories, many weak modifiers, targeted treatment, and earnings with many zeros."""
    return _table(run, "applied")
