"""The errors and intervals of CATEs and conditional QTEs, beside those of peers."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, ratio_aims
from gente_study.exhibits.layout import (
    Panel,
    Table,
    general,
    marked_if,
    number,
    percent,
    two_decimals,
)
from gente_study.exhibits.run import Run

_SCORES = ["mse", "coverage", "width", "interval_score"]
# For a design and a test, what the test's power is against.
_POWERS = {
    ("spread", "same_at_all_quantiles_rejects"): "equal effects at all quantiles, with more spread",
    ("split", "randomization_rejects"): "no effect by randomization, with two modes",
}
# Here an interval allows for differences between rows that are not there, so it covers more.
_CONSTANT_EFFECTS = ["nie_wager_c", "wager_athey_1"]


def means(samples: pd.DataFrame, scores: list[str]) -> pd.DataFrame:
    """For each design and method. A failed fit leaves its mean missing."""
    samples = samples.reindex(columns=samples.columns.union(scores))
    groups = samples.groupby(["design", "method", "label"], sort=False)
    found = groups[scores].mean(skipna=False)
    return found.assign(mse_se=groups.mse.sem(), samples=groups.size()).reset_index()


def _errors(run: Run, data: pd.DataFrame, of: str) -> Panel:
    rows, digits = [], 5 if data.mse.min() < 0.002 else 3
    for design, own in data.groupby("design", sort=False):
        cells = [run.title(design)]
        for row in own.itertuples():
            se = f" ({number(row.mse_se, digits)})" if pd.notna(row.mse_se) else ""
            cells.append(marked_if(row.mse == own.mse.min(), number(row.mse, digits) + se))
        rows.append(cells)
    overall = data.groupby(["method", "label"], sort=False).mse.agg(scipy.stats.gmean)
    rows.append(["Geometric mean", *(number(one, digits) for one in overall)])
    return Panel([f"MSE of the {of} (SE)", *overall.index.get_level_values("label")], rows)


def _intervals(run: Run, data: pd.DataFrame, of: str) -> Panel:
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
        [f"95% {of} intervals", *["coverage", "width", "score"] * len(labels)], rows, groups
    )


def _ours(data: pd.DataFrame) -> pd.DataFrame:
    """A study lists gente's estimator first."""
    return data.drop_duplicates("design").set_index("design")


def _over_the_best_peer(data: pd.DataFrame, score: str) -> pd.Series:
    best = data[data.design.duplicated()].groupby("design")[score].min()
    return _ours(data)[score][best.index] / best


def _aims(data: pd.DataFrame, worst: float, typical: float, of: str = "CATE") -> Iterator[Aim]:
    if (ours := _ours(data)).width.count():
        yield Aim(f"Coverage of 95% {of} intervals, at its lowest", ours.coverage, least=0.9)
    claim = f"MSE of the {of}, divided by that of the best peer in the study"
    yield from ratio_aims(claim, _over_the_best_peer(data, "mse"), worst, typical)


def _aims_for_two_arms(data: pd.DataFrame) -> Iterator[Aim]:
    yield from _aims(data, 1.25, 0.6)
    varying = _ours(data).coverage.drop(_CONSTANT_EFFECTS, errors="ignore")
    claim = "Coverage of 95% CATE intervals where the CATE varies, at its highest"
    yield Aim(claim, varying, most=0.985)
    if len(scores := _over_the_best_peer(data, "interval_score").dropna()):
        claim = "Interval score of the CATE intervals, divided by GRF's, as a geometric mean"
        yield Aim(claim, pd.Series([scipy.stats.gmean(scores)]), most=0.8, shown=two_decimals)


def _aims_for_quantiles(data: pd.DataFrame) -> Iterator[Aim]:
    yield from _aims(data, 1.25, 0.5, "conditional QTE")
    ours, claim = _ours(data), "Mean width of conditional QTE intervals, divided by the root MSE"
    yield Aim(claim, ours.width / ours.mse**0.5, most=6, shown=two_decimals)
    for (design, score), test in _POWERS.items():
        yield Aim(f"Power of the test of {test}", ours[score].filter([design]).dropna(), least=0.8)


def _table(run: Run, records: pd.DataFrame, *further: str, of: str = "CATE") -> Table:
    """The means of `further` scores go into the CSV file alone."""
    data = means(records.assign(label=records.method.map(run.label)), [*_SCORES, *further])
    with_intervals = data[data.method.isin(data.method[data.width.notna()])]
    panels = [_errors(run, data, of)]
    if len(with_intervals):
        panels.append(_intervals(run, with_intervals, of))
    sizes = " or ".join(f"{n:,}" for n in records.n.unique())
    note = (
        f"Each design has {data.samples.max()} samples with n={sizes}, and the fits are scored on "
        "rows that they did not see. An interval's score is its width plus 40 times the distance "
        "by which it misses the truth. Bold marks the least error and the least score."
    )
    return Table(data, panels, note)


@listing.table("AdaptiveGenTE: designs from other papers", aims=_aims_for_two_arms)
def literature(run: Run) -> Table:
    """Smooth, stepped and constant effects. Half of the n rows are held out."""
    return _table(run, run.study("literature"))


@listing.table("AdaptiveGenTE: shapes of business and survey data", aims=_aims_for_two_arms)
def applied(run: Run) -> Table:
    """Many categories, many weak modifiers, targeted treatment, and earnings with many zeros. Half
    of the n rows are held out.
    """
    return _table(run, run.study("applied"))


@listing.table("Conditional quantile effects", "distributions", aims=_aims_for_quantiles)
def conditional_qte(run: Run) -> Table:
    """At q = 0.1, 0.25, 0.5, 0.75 and 0.9, with n training rows."""
    records = run.study("conditional_qte").drop(columns=_SCORES, errors="ignore")
    records = records.rename(columns={f"quantile_effect_{score}": score for score in _SCORES})
    return _table(run, records, *(score for _, score in _POWERS), of="conditional QTE")


_aims_for_treatments = partial(_aims, worst=0.7, typical=0.7)


@listing.table("Several arms and an instrument", "treatments", aims=_aims_for_treatments)
def arms_and_instrument(run: Run) -> Table:
    """Both designs are confounded, and have n training rows."""
    return _table(run, run.study("arms_and_instrument"))


@listing.table("A dose", "treatments", aims=_aims_for_treatments)
def curved_dose(run: Run) -> Table:
    """The effects of four doses against none, with confounding and n training rows."""
    return _table(run, run.study("curved_dose"))


def _aims_for_survival(data: pd.DataFrame) -> Iterator[Aim]:
    yield from _aims(data, 1.2, 1.2, "RMST CATE")
    ratios = _over_the_best_peer(data, "mse").sort_values()
    claim = "MSE of the RMST CATE, divided by the survival forest's, but for the worst design"
    yield Aim(claim, ratios[:-1], most=1, shown=two_decimals)


@listing.table("Censored times", aims=_aims_for_survival)
def survival(run: Run) -> Table:
    """The effect on the restricted mean survival time (RMST), with n training rows."""
    return _table(run, run.study("survival"), of="RMST CATE")


@listing.table("AdaptiveGenTE: IHDP and ACIC", "datasets", "adaptive", studies=("datasets",))
def adaptive_datasets(run: Run) -> Table:
    """Real covariates with simulated outcomes. ACIC 2 and 3 have a constant effect."""
    records, methods = run.study("datasets"), run.plan("datasets")["methods"]
    data = records.assign(dataset=records.design, number=records.seed, rmse=records.mse**0.5)
    data = data[["dataset", "number", "method", "rmse", "failure"]]
    rows = []
    for dataset, group in data.groupby("dataset", sort=False):
        wide = group.pivot(index="number", columns="method", values="rmse")[methods]
        wide.loc["mean"] = wide.mean(skipna=False)
        for file, row in wide.iterrows():
            errors = [marked_if(value == row.min(), number(value, 2)) for value in row]
            rows.append([f"{run.title(dataset)} {file}", *errors])
    skipped = [name for name in ("ihdp", "acic") if name not in set(data.dataset)]
    note = "Root MSE of the CATE on every fifth row, which is held out. Bold marks the least."
    note += "".join(f" {run.title(dataset)} was not run." for dataset in skipped)
    panels = [Panel(["File", *map(run.label, methods)], rows)] if rows else []
    return Table(data if rows else pd.DataFrame({"status": ["not run"]}), panels, note)


def _aims_for_calibration(data: pd.DataFrame) -> Iterator[Aim]:
    claim = "Pinball loss of conditional quantiles on real data, divided by the best peer's"
    yield Aim(claim, _over_the_best_peer(data, "pinball"), most=1.02, shown=number)
    yield Aim("Miscalibration of those quantiles", _ours(data).miscalibration, most=0.05)


@listing.table("Conditional quantiles on real data", aims=_aims_for_calibration)
def calibration(run: Run) -> Table:
    """Each held-out row's outcome is set against nine quantiles of the arm that it really had."""
    records, scores = run.study("calibration"), ["pinball", "miscalibration"]
    data = means(records.assign(label=records.method.map(run.label)), scores)
    rows = [
        [run.title(one.design), one.label, general(one.pinball), percent(one.miscalibration)]
        for one in data.itertuples()
    ]
    note = (
        "The miscalibration is the largest error in the share of outcomes below a quantile, in any "
        "third of the rows by predicted median, less two binomial standard errors."
    )
    panel = Panel(["Data", "Method", "Pinball loss", "Miscalibration"], rows, text_columns=2)
    return Table(data, [panel] if rows else [], note if rows else "The data were not available.")
