"""AdaptiveGenTE: its error, its quantile effects, outside data sets and inference."""

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.designs.sample import effect_terms
from gente_study.exhibits import names
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means, published_means
from gente_study.exhibits.tables.layout import Marked, Panel, Table, number, percent
from gente_study.exhibits.tables.simulations import size_note
from gente_study.jobs.records import CELL, cell_names

_SECTIONS = {
    "benchmarks": "Main cells",
    "error_laws": "Error laws",
    "assignment": "Assignment",
    "snr": "Signal to noise",
}


def comparison(run: Run) -> pd.DataFrame:
    """A row for each cell: adaptive, gente, the floor, and the best published method."""
    means = cell_means(run.study("adaptive"))
    wide = means.pivot(index=CELL, columns="method", values="mean").reset_index()
    own = means[means.method == "adaptive"][[*CELL, "se"]].rename(columns={"se": "adaptive_se"})
    best = published_means().sort_values("published", kind="stable").drop_duplicates(CELL)
    best = best[[*CELL, "method", "published"]].set_axis(
        [*CELL, "best_method", "best_published"], axis=1
    )
    data = own.merge(wide, on=CELL).merge(best, on=CELL, how="left")
    studies = [
        next((study for study in _SECTIONS if cell in run.plan(study)["cells"]), "other")
        for cell in cell_names(data)
    ]
    return data.assign(study=studies, ratio=data.adaptive / data.best_published)


def in_study(run: Run, cells: pd.DataFrame, study: str) -> pd.DataFrame:
    """All of a study's cells, including those that `comparison` lists under an earlier one."""
    return cells[[cell in run.plan(study)["cells"] for cell in cell_names(cells)]]


def main_ratios(run: Run) -> pd.Series:
    data = comparison(run)
    return data[(data.study == "benchmarks") & data.best_published.notna()].ratio


def adaptive(run: Run) -> Table:
    data, ratios = comparison(run), main_ratios(run)
    rows: list[list[str] | str] = []
    for study, group in data.groupby("study", sort=False):
        rows.append(_SECTIONS.get(study, "Other cells"))
        for row in group.itertuples():
            known = pd.notna(row.best_published)
            ratio = (Marked if row.ratio >= 1 else str)(number(row.ratio, 2))
            best = (
                [number(row.best_published), run.label(row.best_method), ratio]
                if known
                else [""] * 3
            )
            ours = [f"{number(row.adaptive)} ({number(row.adaptive_se)})", number(row.gente)]
            rows.append(
                [names.design(row), str(row.n), str(row.p), *ours, number(row.least_squares), *best]
            )
    columns = [
        "Design",
        "n",
        "p",
        "Adaptive (SE)",
        "GenTE",
        "Floor",
        "Best published",
        "by",
        "Ratio",
    ]
    note = (
        f"{size_note(run.study('adaptive'))} The floor is least squares on the true terms. The "
        "ratio is AdaptiveGenTE over the best published mean, bold where it is not below 1."
    )
    if len(ratios):
        typical = scipy.stats.gmean(ratios)
        note += f" Over the {len(ratios)} main cells its geometric mean is {typical:.2f}."
    return Table(data, [Panel(columns, rows)], note)


def adaptive_regimes(run: Run) -> Table:
    errors, scores = run.product("regime_errors"), ["mse_profiles", "mse_new_rows"]
    data = errors.groupby(["regime", "method"], sort=False)[scores].mean(skipna=False)
    rows: list[list[str] | str] = []
    for regime in errors.regime.unique():
        pairs = [data.loc[regime].loc[["gente", "adaptive"], score] for score in scores]
        cells = [[number(old, 4), number(new, 4), number(new / old, 2)] for old, new in pairs]
        rows.append([names.pretty(regime), *cells[0], *cells[1]])
    groups = [("", 1), ("Five profiles:", 3), ("New rows:", 3)]
    panel = Panel(["Regime", *["GenTE", "Adaptive", "ratio"] * 2], rows, groups)
    note = (
        f"Mean squared error of θ(x, q) at 19 levels, over {errors.seed.nunique()} samples of 2000."
    )
    return Table(data.reset_index(), [panel], note)


def adaptive_datasets(run: Run) -> Table:
    data, methods = run.product("dataset_errors"), run.config["datasets"]["methods"]
    rows: list[list[str] | str] = []
    for dataset, group in data.groupby("dataset", sort=False) if len(data) else ():
        wide = group.pivot(index="number", columns="method", values="rmse")[methods]
        wide.loc["mean"] = wide.mean(skipna=False)
        rows += [
            [f"{names.pretty(dataset)} {file}"]
            + [(Marked if value == row.min() else str)(number(value, 2)) for value in row]
            for file, row in wide.iterrows()
        ]
    skipped = [
        d for d in run.config["datasets"]["files"] if data.empty or d not in set(data.dataset)
    ]
    note = (
        "Root mean squared error of the effect on every fifth row, held out. Bold marks the least."
    )
    note += "".join(f" {names.pretty(dataset)} was not run." for dataset in skipped)
    panels = [Panel(["File", *map(run.label, methods)], rows)] if rows else []
    return Table(data if rows else pd.DataFrame({"status": ["not run"]}), panels, note)


def true_average_effect(effect: str, p: int) -> float:
    """E θ(X), by quasi-Monte Carlo over the standard normal covariates."""
    x = scipy.stats.qmc.MultivariateNormalQMC(np.zeros(p), seed=0).random(2**18)
    return float(effect_terms(effect, x).sum(1).mean())


def inference(run: Run) -> pd.DataFrame:
    """Each check as a mean over samples, with its standard error."""
    intervals = pd.concat([run.study("intervals"), run.study("forest_intervals")])
    average = run.study("average_effect")
    truth = {
        key: true_average_effect(*key) for key in set(zip(average.effect, average.p, strict=True))
    }
    miss = abs(average.ate - [truth[key] for key in zip(average.effect, average.p, strict=True)])
    margin = scipy.stats.norm.ppf(0.975) * average.ate_se
    checks = {
        "Effect intervals cover": intervals.assign(mse=intervals.coverage),
        "Average effect's interval covers": average.assign(mse=miss <= margin, width=2 * margin),
    }
    for study, label in {
        "test_size": "Test rejects a true null",
        "test_power": "Test rejects a false null",
    }.items():
        tests = run.study(study)
        checks[label] = tests.assign(mse=tests.p_value < 0.05, width=np.nan)
    frames = []
    for label, records in checks.items():
        shares = records.assign(mse=records.mse.astype(float).mask(records.failure.notna()))
        widths = records.groupby([*CELL, "method"], sort=False).width.mean().to_numpy()
        frames.append(cell_means(shares).assign(check=label, width=widths))
    return pd.concat(frames).drop(columns="sd").rename(columns={"mean": "share"})


def adaptive_inference(run: Run) -> Table:
    data = inference(run)
    rows: list[list[str] | str] = []
    for check, group in data.groupby("check", sort=False):
        rows.append(check)
        for row in group.itertuples():
            width = "" if np.isnan(row.width) else number(row.width, 2)
            share = f"{percent(row.share)} ({number(100 * row.se, 1)})"
            rows.append(
                [names.cell(row), run.label(row.method), str(row.replications), share, width]
            )
    columns = ["Design", "Method", "Samples", "Share (SE)", "Mean width"]
    note = "Nominal 95% intervals and a 5% test. Each fit uses half of the n rows."
    return Table(data, [Panel(columns, rows, text_columns=2)], note)
