"""How the error falls with n, as the number of covariates or the intrinsic dimension grows."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente_study.designs.rates import SMOOTHNESS, exponent
from gente_study.exhibits.drawing import DASHED, labelled, line_style, panels, plain_log
from gente_study.exhibits.layout import Panel, Table, number
from gente_study.exhibits.run import Run
from gente_study.runner import cells
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import with_se

_SHAPE = ["dimension", "p"]


def _records(run: Run) -> pd.DataFrame:
    records = run.study("rates")
    shapes = {cell: cells.source(run.config, cell).settings for cell in records.cell.unique()}
    own = records.drop(columns=_SHAPE, errors="ignore")
    return own.join(pd.DataFrame(shapes).T, on="cell").sort_values(_SHAPE, kind="stable")


def by_replication(run: Run) -> pd.DataFrame:
    """Each replication's slope of log error on log n, and its error at the largest n.

    A replication has one effect function at every n, so its slope is free of their differences.
    """

    def curve(own: pd.DataFrame) -> pd.Series:
        slope = np.polyfit(np.log(own.n), np.log(own.mse), 1)[0]
        return pd.Series({"slope": slope, "error": own.mse[own.n.idxmax()]})

    return _records(run).groupby(["method", *_SHAPE, "replication"], sort=False).apply(curve)


@comparing.table("Rates: the error against the sample size")
def rates(run: Run) -> Table:
    """The effect depends on as many covariates as the intrinsic dimension says, and the other
    covariates are noise. A slope of −1 means that doubling n halves the error.
    """
    records, methods = _records(run), run.plan("rates")["methods"]
    data = by_replication(run).groupby(["method", *_SHAPE], sort=False).agg(["mean", "sem"])
    data.columns = ["slope", "slope_se", "error", "error_se"]
    rows = [
        [str(dimension), str(p), number(exponent(dimension), 2)]
        + [with_se(*data.loc[(m, dimension, p), ["slope", "slope_se"]], digits=2) for m in methods]
        + [with_se(*data.loc[(m, dimension, p), ["error", "error_se"]]) for m in methods]
        for dimension, p in records[_SHAPE].drop_duplicates().to_numpy()
    ]
    sizes = f"n from {records.n.min():,} to {records.n.max():,}"
    groups = [
        ("", 3),
        (f"Log-log slope, {sizes}", len(methods)),
        (f"Error at n={records.n.max():,}", len(methods)),
    ]
    columns = ["Intrinsic dimension", "p", "Exponent", *map(run.label, methods * 2)]
    limits = (
        "n counts both halves. The exponent is that of Propositions 1 and 2, −2β/(2β + intrinsic "
        f"dimension), for the effect's smoothness β = {SMOOTHNESS}. The propositions bound the "
        "error of sparse networks that grow with n and minimise their loss exactly, up to a "
        "constant that may depend on p and a factor of log³ n. GenTE has a fixed size and a fixed "
        "number of steps. So this study cannot confirm or refute the propositions. It tests "
        "whether GenTE, at these sizes, behaves as the paper infers from them."
    )
    data = data.reset_index().assign(exponent=lambda own: own.dimension.map(exponent))
    return Table(data, [Panel(columns, rows, groups, 2)], comparing.note(records, limits))


@comparing.figure("Rates")
def rates_figure(run: Run) -> Figure:
    """Both axes are logarithmic, and bars reach one standard error either way. The dashed line has
    the slope of Propositions 1 and 2, at an arbitrary height.
    """
    groups = _records(run).groupby(_SHAPE)
    figure, axes = panels(len(groups), 3, 2.4, sharey=True)
    for ax, ((dimension, _), own) in zip(axes, groups, strict=True):
        for method, errors in own.groupby("method", sort=False):
            curve, style = errors.groupby("n").mse.agg(["mean", "sem"]), line_style(method)
            ax.errorbar(curve.index, curve["mean"], curve["sem"], label=run.label(method), **style)
        n, lowest = (
            np.array([own.n.min(), own.n.max()]),
            own.groupby(["method", "n"]).mse.mean().min(),
        )
        ax.plot(n, 0.6 * lowest * (n / n[1]) ** exponent(dimension), label="Propositions", **DASHED)
        ax.set(xscale="log", yscale="log", xlabel="n")
        plain_log(ax.xaxis)
        plain_log(ax.yaxis)
    for ax in axes[::3]:
        ax.set_ylabel("Mean squared error")
    return labelled(figure, (f"Dimension {dimension}, p={p}" for (dimension, p), _ in groups))
