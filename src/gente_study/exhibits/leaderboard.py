"""The table and the figure that any study gets, with no code of its own."""

import re
from collections.abc import Iterator
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente_study.exhibits.drawing import legend_below, line_style, notice, panels, plain_log
from gente_study.exhibits.layout import Panel, Row, Table, general, marked_if, percent
from gente_study.exhibits.run import Run
from gente_study.runner import cells
from gente_study.runner.records import failures

_SHOWN = "mse", "coverage", "width", "rejects"  # the endings of the scores that a table shows


def _scores(records: pd.DataFrame) -> list[str]:
    """The first one ranks the methods. It is the error of the CATE, wherever there is one."""
    given = records.dropna(axis=1, how="all")
    names = [name for name in given if name.endswith(_SHOWN) and "least_" not in name]
    return sorted(names, key=lambda name: (name != "mse", not name.endswith("mse"))) or ["mse"]


def _errors(scores: list[str]) -> list[str]:
    """The scores that get a paired difference and a figure."""
    return [name for name in scores if name.endswith("mse")] or scores[:1]


def _difference(error: str, first: str) -> str:
    return "difference" if error == first else f"{error}_difference"


def _summary(own: pd.DataFrame, name: str) -> dict[str, float]:
    """A fit lacks a score if it failed, or if a limit of one of its intervals is missing."""
    has_intervals = own.get(re.sub("coverage$|width$", "unbounded", name), own[name]).notna()
    missing = own[name].isna().sum() if has_intervals.any() else own.failure.count()
    return {name: own[name].mean(), f"{name}_se": own[name].sem(), f"{name}_missing": missing}


def _rows(records: pd.DataFrame, scores: list[str]) -> Iterator[dict[str, Any]]:
    """One cell's methods, the best first. Differences are over the samples that both have."""
    errors = {
        name: records.pivot(index="replication", columns="method", values=name)
        for name in _errors(scores)
    }
    for method in errors[scores[0]].mean().sort_values(kind="stable").index:
        own = records[records.method == method]
        row = {"method": method, "replications": len(own), "failures": own.failure.count()}
        for name in scores:
            row |= _summary(own, name)
        for name, wide in errors.items():
            best, key = (
                wide.mean().sort_values(kind="stable").index[0],
                _difference(name, scores[0]),
            )
            gaps = wide[method] - wide[best]
            row |= {key: gaps.mean(), f"{key}_se": gaps.sem(), f"{name}_best": best}
        yield row


def ranking(run: Run, study: str) -> pd.DataFrame:
    """A row for each cell and method."""
    records, rows = run.study(study), []
    scores = _scores(records)
    for cell, own in records.groupby("cell", sort=False):
        source = cells.source(run.config, cell)
        for row in _rows(own, scores):
            named = {"cell": cell, "design": source.design, "n": source.n}
            taken = {*named, *row, "seconds"}
            for name, value in source.settings.items():
                named[f"setting_{name}" if name in taken else name] = value
            rows.append(named | row)
    if not rows:
        return pd.DataFrame(columns=["cell", "method"])
    return pd.DataFrame(rows).merge(run.timings(study), how="left")


def _title(run: Run, cell: str, without: str = "") -> str:
    source = cells.source(run.config, cell)
    values = source.settings | {"n": source.n}
    shown = [f"{name}={value}" for name, value in values.items() if name != without]
    design = run.config["designs"].get(source.design, {}).get("label", source.design)
    return ", ".join([design, *shown])


def _with_se(row: pd.Series, name: str) -> str:
    value, se, missing = row[name], row[f"{name}_se"], row.get(f"{name}_missing", 0)
    if np.isnan(value):
        return "failed" if missing else ""
    shown = percent if name.endswith(("coverage", "rejects")) else general
    text = shown(value) + ("" if np.isnan(se) else f" ({shown(float(f'{se:.2g}'))})")
    return f"{text}, {missing} missing" if missing > row.failures else text


def _entries(row: pd.Series, name: str, scores: list[str]) -> list[str]:
    """A score, and after an error its difference from the best method's."""
    if name not in _errors(scores):
        return [_with_se(row, name)]
    is_best = row[f"{name}_best"] == row.method and pd.notna(row[name])
    return [_with_se(row, name), "best" if is_best else _with_se(row, _difference(name, scores[0]))]


def table(run: Run, study: str) -> Table:
    data, records = ranking(run, study), run.study(study)
    error, *others = scores = _scores(records)
    intervals = [name for name in ("coverage", "width") if name in others]
    others = [name for name in others if name not in intervals]
    main: list[Row] = []
    further: list[Row] = []
    for cell, own in data.groupby("cell", sort=False):
        main.append(_title(run, cell))
        further.append(_title(run, cell))
        for _, row in own.iterrows():
            label, first = run.label(row.method), _entries(row, error, scores)
            counts = [f"{row.failures} of {row.replications}", general(row.get("seconds", np.nan))]
            limits = [_with_se(row, name) for name in intervals]
            main.append([marked_if(first[1] == "best", label), *first, *limits, *counts])
            further.append(
                [label, *(one for name in others for one in _entries(row, name, scores))]
            )
    ranked_by = "MSE" if error == "mse" else error
    columns = ["Method", ranked_by, "Minus the best", *map(str.capitalize, intervals)]
    found = [Panel([*columns, "Failures", "Seconds"], main)]
    if others:
        headings = [[name, "Minus the best"] if name.endswith("mse") else [name] for name in others]
        found.append(Panel(["Method", *chain(*headings)], further))
    note = (
        "Means over replications, with Monte Carlo standard errors in parentheses. MSE is the mean "
        "squared error of the CATE on the held-out rows. Differences from the best method are "
        "paired by sample. A mean leaves out the fits that failed, and a mean of intervals leaves "
        "out the fits with a missing limit. Seconds are the CPU time of one fit."
    )
    note = " ".join([note, *(f"{line}." for line in failures(records)[:10])])
    return Table(data, found, note)


def figure(run: Run, study: str) -> Figure:
    """Each error against n, or else against the first setting that is swept."""
    data, errors = ranking(run, study), _errors(_scores(run.study(study)))
    if data.empty:
        return notice("This study has no records.")
    sources = [cells.source(run.config, cell) for cell in data.cell]
    values = pd.DataFrame([{"n": one.n} | one.settings for one in sources], dtype=object)
    for _, own in values.groupby(data.design):
        axis = next((name for name in own if own[name].astype(str).nunique() > 1), "n")
        data.loc[own.index, "axis"], data.loc[own.index, "at"] = axis, own[axis].astype(str)
    titles = [_title(run, *pair) for pair in zip(data.cell, data["axis"], strict=True)]
    groups, methods = data.groupby(np.array(titles), sort=False), run.plan(study)["methods"]
    drawn, axes = panels(len(groups) * len(errors), 2, 2.7)
    for ax, (error, (title, own)) in zip(axes, product(errors, groups), strict=True):
        ticks = list(own["at"].unique())
        shifts = np.linspace(-0.02, 0.02, len(methods)) * (len(methods) - 1)  # bars stay apart
        for shift, method in zip(shifts.clip(-0.2, 0.2), methods, strict=True):
            line, style = own[own.method == method], line_style(method, methods, capsize=2)
            x, label = line["at"].map(ticks.index), run.label(method).replace("$", r"\$")
            ax.errorbar(x + shift, line[error], line[f"{error}_se"], label=label, **style)
        ax.set_xticks(range(len(ticks)), ticks, parse_math=False)
        ax.set_title(title, parse_math=False, wrap=True)
        ax.set(xlabel=own["axis"].iloc[0], xlim=(-0.3, len(ticks) - 0.7))
        ax.set_ylabel("Mean squared error, ± 1 SE" if error == "mse" else f"{error}, ± 1 SE")
        if own[error].max() > 10 * own[error].min() > 0:
            ax.set_yscale("log")
            plain_log(ax.yaxis)
    legend_below(drawn, axes[0], ncols=min(len(methods), 4))
    return drawn
