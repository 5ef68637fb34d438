"""The audit: what happens when the published runs' choices are changed."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from gente_study.exhibits import listing, names
from gente_study.exhibits.layout import Panel, Table, marked_if, number
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means, errors, paired
from gente_study.runner.records import CELL
from gente_study.studies.simulations import size_note
from gente_study.studies.stars import NOT_RUN, RESTRICTIONS


def against_gente(records: pd.DataFrame) -> pd.DataFrame:
    """Cell means, with each method's paired difference from GenTE."""
    means, own = cell_means(records).set_index([*CELL, "method"]), errors(records, "gente")
    gaps = []
    for method in records.method.unique():
        gap = paired(errors(records, method), own)
        columns = {"minus_gente": gap.difference, "minus_gente_se": gap.se, "sign": gap.sign()}
        gaps.append(pd.DataFrame(columns, index=own.columns).assign(method=method))
    return means.join(pd.concat(gaps).set_index("method", append=True)).reset_index()


def _entry(row: Any) -> str:
    if row.method == "gente":
        return number(row.mean)
    text = f"{number(row.mean)} ({number(row.minus_gente_se)})"
    return marked_if(row.sign < 0, text)


def _rows(means: pd.DataFrame, by: list[str], label: Callable[[Any], str]) -> list[list[str]]:
    """Entries stay out of pandas, whose string type would drop their marks."""
    groups = [list(group.itertuples()) for _, group in means.groupby(by, sort=False)]
    return [[label(group[0]), *map(_entry, group)] for group in groups]


def seed_counts(run: Run) -> pd.DataFrame:
    """For each covariate set and restriction: in how many of the fresh seeds it passed."""
    data = run.product("seeded_star_statistics").query("method == 'gente'")
    tests = data[data.statistic.isin(RESTRICTIONS)].groupby(["covariates", "statistic"], sort=False)
    return tests.value.agg(passed="sum", seeds="size").reset_index().astype({"passed": int})


@listing.table(
    "The audit",
    section=listing.AUDIT,
    studies=("audit", "audit_p20"),
    products=("seeded_star_statistics",),
)
def audit(run: Run) -> Table:
    """Each row changes one group of settings of the published runs, or adds a yardstick."""
    records = run.study("audit")
    variants, wide = against_gente(records), against_gente(run.study("audit_p20"))
    cells, seeds = list(variants[CELL].drop_duplicates().itertuples()), seed_counts(run)
    panels = [
        Panel(
            ["", *(f"n={cell.n}, p={cell.p}" for cell in cells)],
            _rows(variants, ["method"], lambda row: run.label(row.method)),
            [("", 1), *((names.design(cell), 1) for cell in cells)],
        ),
        Panel(
            ["Many covariates", *map(run.label, wide.method.unique())],
            _rows(wide, CELL, names.cell),
        ),
    ]
    if len(seeds):
        in_order = seeds.set_index("statistic").loc[list(RESTRICTIONS)]
        rows = [
            [covariates, *(f"{row.passed} of {row.seeds}" for row in group.itertuples())]
            for covariates, group in in_order.groupby("covariates")
        ]
        columns = [
            "Stars: covariates",
            "All effects positive",
            "Ordered by size",
            "Several decades, two modes",
        ]
        panels.append(Panel(columns, rows))
    parts = {"variants": variants, "many_covariates": wide, "star_seeds": seeds}
    data = pd.concat([part.assign(part=name) for name, part in parts.items() if len(part)])
    note = (
        f"{size_note(records)} The parentheses hold the standard error of the paired difference "
        "from GenTE, and not an SD. Bold marks an error that is more than two such standard errors "
        "below GenTE's."
    )
    stars = "The last table counts the fresh seeds in which GenTE meets each stellar restriction."
    return Table(data, panels, f"{note} {stars if len(seeds) else f'Stellar seeds. {NOT_RUN}'}")
