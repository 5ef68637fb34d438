"""The audit: Table 1 with fresh seeds and as the text describes it, and with stronger baselines."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gente_study.designs.cell import Cell
from gente_study.exhibits import names
from gente_study.exhibits.drawing import DASHED, labelled, line_style, panels, plain_log
from gente_study.exhibits.layout import Panel, Row, Table, number
from gente_study.exhibits.run import Run
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import DESCRIBED, FRESH, PEERS, against, with_se
from gente_study.studies.stars import NOT_RUN, RESTRICTIONS

VARIANTS = {"gente": "Published", FRESH: "Fresh seeds", DESCRIBED: "As described"}
_STUDIES = "audit", "benchmarks"
_TITLE = "The audit: Table 1 with fresh seeds, and as the text describes it"


def grid(run: Run) -> pd.DataFrame:
    return comparing.on_common_samples(run, *_STUDIES)


def _by_effect(entries: dict[str, list[str]]) -> list[Row]:
    rows: list[Row] = []
    for name, own in entries.items():
        cell = Cell.parse(name)
        rows += [heading] if (heading := names.design(cell)) not in rows else []
        rows.append([f"{cell.n}, {cell.p}", *own])
    return rows


@comparing.table(_TITLE, studies=_STUDIES)
def audit(run: Run) -> Table:
    """The published runs start every replication from the same network seeds. Here each
    replication gets its own. GenTE as described keeps the published seeds, and follows the paper's
    text where the published code differs from it.
    """
    records = grid(run)
    data, cells = comparing.summarised(records), records.cell.unique()
    methods = [*VARIANTS, *(peer for peer in PEERS if peer in set(records.method))]
    gaps = {method: against(records, method, PEERS) for method in (FRESH, DESCRIBED)}
    mean_rows = {
        cell: [with_se(*data.loc[(cell, one), ["mean", "se"]]) for one in methods] for cell in cells
    }
    median_rows = {
        cell: [number(data["median"][cell, one]) for one in methods]
        + [comparing.difference(gap.loc[cell]) for gap in gaps.values()]
        for cell in cells
    }
    columns = ["n, p", *(VARIANTS.get(method) or run.label(method) for method in methods)]

    def groups(statistic: str) -> list[tuple[str, int]]:
        return [("", 1), (f"{statistic}: GenTE", 3), (f"{statistic}: peers", len(methods) - 3)]

    found = [
        Panel(columns, _by_effect(mean_rows), groups("Mean")),
        Panel(
            [*columns, *(VARIANTS[method] for method in gaps)],
            _by_effect(median_rows),
            [*groups("Median"), ("Mean minus the best peer's", 2)],
        ),
    ]
    data = data.join(pd.concat(gaps, names=["method"]).swaplevel()).reset_index()
    return Table(data, found, comparing.note(records, comparing.CLEAR))


@comparing.figure("The audit: GenTE against the best peer", "audit", studies=_STUDIES)
def audit_figure(run: Run) -> Figure:
    """Below the dashed line, GenTE has a lower mean error than all three peers. Bars reach two
    standard errors either way.
    """
    records = grid(run)
    groups = comparing.by_cell(against(records, "gente", PEERS)).groupby("effect", sort=False)
    figure, axes = panels(len(groups), 2, 2.5, sharey=True)
    for shift, (method, label) in zip((-0.22, 0, 0.22), VARIANTS.items(), strict=True):
        gaps = against(records, method, PEERS)
        for ax, (_, own) in zip(axes, groups, strict=True):
            found, style = gaps.loc[own.index], line_style(method, linestyle="none")
            x = np.arange(len(own)) + shift
            ax.errorbar(x, found.ratio, 2 * found.ratio_se, label=label, **style)
    for ax, (_, own) in zip(axes, groups, strict=True):
        ax.axhline(1, **DASHED)
        ticks = [f"{row.p}\n{row.n}" for row in own.itertuples()]
        ax.set_xticks(range(len(own)), ticks, fontsize=7.5)
        ax.set(yscale="log", xlabel="p, above n")
        plain_log(ax.yaxis, (1, 2, 5))
    for ax in axes[::2]:
        ax.set_ylabel("Error ÷ the best peer's")
    return labelled(figure, (names.pretty(effect) for effect, _ in groups))


def separate_arms(run: Run) -> pd.DataFrame:
    return comparing.on_common_samples(run, "equal_budgets", "separate_vs_joint", "audit")


def ganite(run: Run) -> pd.DataFrame:
    return comparing.on_common_samples(run, "trained_ganite", *_STUDIES)


def seed_counts(run: Run) -> pd.DataFrame:
    """For each covariate set and restriction: in how many of the fresh seeds it passed."""
    data = run.product("seeded_star_statistics").query("method == 'gente'")
    tests = data[data.statistic.isin(RESTRICTIONS)].groupby(["covariates", "statistic"], sort=False)
    return tests.value.agg(passed="sum", seeds="size").astype(int)


def _beside_gente(run: Run, records: pd.DataFrame, methods: list[str]) -> Panel:
    """The last of the methods is the strengthened baseline."""
    data, gaps = comparing.summarised(records), against(records, methods[-1], ("gente",))
    rows = [
        [comparing.cell_title(run, cell)]
        + [with_se(*data.loc[(cell, method), ["mean", "se"]]) for method in methods]
        + [comparing.difference(gaps.loc[cell])]
        for cell in gaps.index
    ]
    return Panel(["Cell", *map(run.label, methods), "The last, minus GenTE"], rows)


@comparing.table(
    "The audit: stronger baselines, and the stars with fresh seeds",
    "audit",
    studies=("equal_budgets", "trained_ganite", "separate_vs_joint", *_STUDIES),
    products=("seeded_star_statistics",),
)
def audit_baselines(run: Run) -> Table:
    """As published, the separate arms get a fifth of GenTE's steps, and GANITE's output layers are
    never trained. Here the separate arms get GenTE's rows, steps and rate, and all of GANITE is
    trained.
    """
    arms, trained, seeds = separate_arms(run), ganite(run), seed_counts(run)
    found = [
        _beside_gente(
            run, arms, ["least_squares", "gente", "gente_separate", "gente_separate_equal"]
        ),
        _beside_gente(run, trained, ["gente", FRESH, "ganite", "ganite_as_described"]),
    ]
    if len(seeds):
        counts = (seeds.passed.astype(str) + " of " + seeds.seeds.astype(str)).unstack()
        headings = "All effects positive", "Ordered by size", "Several decades, two modes"
        rows = counts[list(RESTRICTIONS)].reset_index().to_numpy().tolist()
        found.append(Panel(["Stars: covariates", *headings], rows))
    parts = {"equal_budgets": arms, "trained_ganite": trained}
    data = pd.concat(
        {name: comparing.summarised(own) for name, own in parts.items()}, names=["study"]
    )
    stars = "The last panel counts the fresh seeds in which GenTE meets each stellar restriction."
    floor = "The least-squares floor is told the true effect's terms."
    note = comparing.note(
        pd.concat(parts.values()).drop_duplicates(["cell", "method", "replication"]),
        comparing.CLEAR,
        floor,
        stars if len(seeds) else NOT_RUN,
    )
    return Table(data.reset_index(), found, note)
