"""The paper's simulations: three tables that share one layout, and Appendix D's robustness."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente_study.designs.cell import split_noise
from gente_study.exhibits import listing, names
from gente_study.exhibits.drawing import colour, labelled, line_style, panels
from gente_study.exhibits.layout import Panel, Row, Table, marked_if, number, percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means
from gente_study.runner.records import CELL, failures

ROW = CELL[:-1]  # a row of the paper's layout holds every p


def size_note(records: pd.DataFrame) -> str:
    count, failed = records.replication.nunique(), failures(records)
    note = f"Mean squared error of the effect on the held-out half, over {count} replications."
    note += " A mean leaves out the fits that failed." if failed else ""
    return " ".join([note, *(f"{line}." for line in failed)])


def gains(means: pd.DataFrame, rivals: Sequence[str]) -> pd.DataFrame:
    """For each row, the mean over p of 1 − GenTE / rival."""
    wide = means.pivot(index=CELL, columns="method", values="mean")
    shares = 1 - wide[list(rivals)].rdiv(wide["gente"], axis=0)
    return shares.groupby(ROW).agg(lambda column: column.to_numpy().mean())


def paper_layout(run: Run, study: str, markable: Sequence[str], with_gains: bool = False) -> Table:
    """Methods by p across, designs by n down, with each SD beneath its mean."""
    records, methods = run.study(study), run.plan(study)["methods"]
    means, ps = cell_means(records), sorted(records.p.unique())
    rivals = [m for m in methods if m != "gente"] if with_gains and "gente" in methods else []
    gain = gains(means, rivals) if rivals else None
    found = means.set_index([*CELL, "method"])[["mean", "sd", "failed"]].T.to_dict("list")
    data: list[dict[str, object]] = []
    rows: list[Row] = []
    for key in means[ROW].drop_duplicates().itertuples(index=False):
        if not data or tuple(data[-1].values())[:3] != key[:3]:
            errors = f"{names.pretty(key.noise)} errors"
            rows.append(errors if study == "error_laws" else names.design(key))
        entry, top, bottom = key._asdict(), [str(key.n)], [""]
        for method, p in ((method, p) for method in methods for p in ps):
            present = (*key, p, method) in found
            mean, sd, failed = found.get((*key, p, method), (np.nan, np.nan, 0))
            marked = method in markable and mean < found.get((*key, p, "gente"), [np.nan])[0]
            entry |= {f"{method}_p{p}": mean, f"{method}_p{p}_sd": sd}
            entry |= {f"{method}_p{p}_below_gente": marked} if method in markable else {}
            top.append(marked_if(marked, number(mean) if present else ""))
            spread = "" if np.isnan(sd) else f"({number(sd)})"
            bottom.append(f"{spread} {failed:.0f} failed".strip() if failed else spread)
        shares = {} if gain is None else gain.loc[tuple(key)].to_dict()
        data.append(entry | {f"gain_vs_{rival}": 100 * share for rival, share in shares.items()})
        rows += [top + [percent(share) for share in shares.values()], bottom + [""] * len(shares)]
    panel = Panel(
        ["n", *(f"p={p}" for _ in methods for p in ps), *(f"vs {run.label(m)}" for m in rivals)],
        rows,
        [("", 1), *((run.label(m), len(ps)) for m in methods)]
        + ([("Gain", len(rivals))] if rivals else []),
    )
    note = size_note(records) + " SDs are in parentheses. Bold marks an error below GenTE's."
    note += " A gain is the mean over p of 1 − GenTE / benchmark." if rivals else ""
    return Table(pd.DataFrame(data), [panel], note)


@listing.table("GenTE against three benchmarks", place="Table 1")
def benchmarks(run: Run, study: str = "benchmarks") -> Table:
    """Lower is better. Read across p to see what added covariates cost each method."""
    rivals = [method for method in run.plan(study)["methods"] if method != "gente"]
    return paper_layout(run, study, rivals, with_gains=True)


@listing.table("Separate arms against joint estimation", place="Table C.2")
def separate_vs_joint(run: Run) -> Table:
    """As published, the separate arms get 100 steps at a tenth of the rate; the second look gives
    them the joint model's budget. The last two blocks differ only in the quadrature.
    """
    return paper_layout(run, "separate_vs_joint", ["gente_separate"])


@listing.table("Quantile against squared loss", place="Table E.3")
def error_laws(run: Run) -> Table:
    """Bold cells are those where squared loss is ahead; count them for each distribution."""
    return paper_layout(run, "error_laws", ["gente_direct"])


_ERROR = "Mean squared error of the effect"


def _one_axis(run: Run, study: str, axis: str, heading: str) -> Table:
    records = run.study(study)
    medians = records.groupby([*CELL, "method"], sort=False).mse.median()
    data = cell_means(records).assign(median=medians.to_numpy())
    shown = "mean", "sd", "se", "median"
    rows = [
        [names.pretty(row[axis]), run.label(row.method), str(row.n), str(row.p)]
        + ["" if np.isnan(row[name]) else number(row[name]) for name in shown]
        for _, row in data.iterrows()
    ]
    columns = [heading, "Method", "n", "p", "Mean", "SD", "SE", "Median"]
    return Table(data, [Panel(columns, rows, text_columns=2)], size_note(records))


@listing.table("Assignment mechanisms: values", place="Figure D.7a")
def assignment(run: Run) -> Table:
    """The second look sets these errors beside those of two peers and of one constant."""
    return _one_axis(run, "assignment", "assignment", "Assignment")


@listing.table("Signal-to-noise ratios: values", place="Figure D.7b")
def snr(run: Run) -> Table:
    """The effect's scale is the same in every row; only the noise changes."""
    return _one_axis(run, "snr", "noise", "Signal to noise")


@listing.figure("Assignment mechanisms", place="Figure D.7a")
def assignment_figure(run: Run) -> Figure:
    """Boxes at one height mean that the mechanism does not matter to the error."""
    records = run.study("assignment")
    groups = records[records.method == "gente"].groupby("assignment", sort=False).mse
    figure, (ax,) = panels(1, 1, 2.8)
    ax.boxplot(
        [errors for _, errors in groups],
        tick_labels=[names.pretty(name) for name, _ in groups],
        patch_artist=True,
        boxprops={"facecolor": (colour("gente"), 0.3), "edgecolor": colour("gente")},
        medianprops={"color": colour("gente"), "linewidth": 2},
        flierprops={"markersize": 3},
    )
    ax.set(xlabel="Assignment mechanism", ylabel=_ERROR, ylim=(0, None), title="GenTE")
    return figure


@listing.figure("Signal-to-noise ratios", place="Figure D.7b", cites_second_look=True)
def snr_figure(run: Run) -> Figure:
    """The error and its spread over replications fall as the noise does, and then flatten. The
    second panel enlarges the flat part. The error of one constant effect for everyone comes from
    the second look, if that has been run.
    """
    records = run.study("snr").query("method == 'gente'")
    if run.has_study("appendix_peers"):
        beside = run.study("appendix_peers").query("method == 'constant'")
        records = pd.concat([records, beside[beside.cell.isin(records.cell)]])
    means = cell_means(records)
    means = means.assign(ratio=[split_noise(noise)[1][0] for noise in means.noise]).sort_values(
        "ratio"
    )
    figure, axes = panels(2, 2, 2.8)
    for ax, shown in zip(axes, (means, means[means.ratio > means.ratio.min()]), strict=True):
        for method, own in shown.groupby("method"):
            ax.plot(own.ratio, own["mean"], label=run.label(method), **line_style(method))
        own = shown[shown.method == "gente"]
        low, high, shade = own["mean"] - own.sd, own["mean"] + own.sd, colour("gente")
        ax.fill_between(own.ratio, low, high, color=shade, alpha=0.2, lw=0, label="GenTE ± 1 SD")
        ax.set(xlabel="Signal-to-noise ratio", ylabel=_ERROR, ylim=(0, None))
        ax.set_xticks(own.ratio, [f"{ratio:g}" for ratio in own.ratio])
    return labelled(figure, ["All ratios", "Without the lowest ratio"])
