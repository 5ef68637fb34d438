"""The audit: what happens when the published runs' choices are changed."""

import pandas as pd

from gente_study import names
from gente_study.pipeline.records import CELL
from gente_study.run import Run
from gente_study.summary import cell_means, errors, paired
from gente_study.tables.layout import Marked, Panel, Table, number
from gente_study.tables.simulations import size_note
from gente_study.tables.stars import NOT_RUN, RESTRICTIONS


def against_gente(records: pd.DataFrame) -> pd.DataFrame:
    """Cell means, with each method's paired difference from GenTE."""
    means, own = cell_means(records).set_index([*CELL, "method"]), errors(records, "gente")
    gaps = []
    for method in records.method.unique():
        gap = paired(errors(records, method), own)
        columns = {"minus_gente": gap.difference, "minus_gente_se": gap.se, "sign": gap.sign()}
        gaps.append(pd.DataFrame(columns, index=own.columns).assign(method=method))
    return means.join(pd.concat(gaps).set_index("method", append=True)).reset_index()


def _entry(row: pd.Series) -> str:
    if row.method == "gente":
        return number(row["mean"])
    text = f"{number(row['mean'])} ({number(row.minus_gente_se)})"
    return Marked(text) if row.sign < 0 else text


def _entries(run: Run, means: pd.DataFrame) -> pd.DataFrame:
    """Cells down, methods across."""
    cells = [names.cell(row) for row in means.itertuples()]
    entries = pd.Series([_entry(row) for _, row in means.iterrows()], dtype=object)
    entries.index = pd.MultiIndex.from_arrays([cells, means.method])
    grid = entries.unstack().loc[list(dict.fromkeys(cells)), list(means.method.unique())]
    return grid.rename(columns=run.label)


def seed_counts(run: Run) -> pd.DataFrame:
    """For each covariate set and restriction: in how many of the fresh seeds it passed."""
    data = run.product("seeded_star_statistics")
    tests = data[data.statistic.isin(RESTRICTIONS)].groupby(["covariates", "statistic"], sort=False)
    return tests.value.agg(passed="sum", seeds="size").reset_index().astype({"passed": int})


def audit(run: Run) -> Table:
    records = run.study("audit")
    variants, wide = against_gente(records), against_gente(run.study("audit_p20"))
    grid, tall, seeds = _entries(run, variants).T, _entries(run, wide), seed_counts(run)
    cells = list(variants[CELL].drop_duplicates().itertuples())
    panels = [
        Panel(
            ["", *(f"n={cell.n}, p={cell.p}" for cell in cells)],
            [[name, *row] for name, row in grid.iterrows()],
            [("", 1), *((names.design(cell), 1) for cell in cells)],
        ),
        Panel(["Many covariates", *tall.columns], [[name, *row] for name, row in tall.iterrows()]),
    ]
    if len(seeds):
        rows: list[list[str] | str] = [
            [covariates, *(f"{row.passed} of {row.seeds}" for row in group.itertuples())]
            for covariates, group in seeds.set_index("statistic")
            .loc[list(RESTRICTIONS)]
            .groupby("covariates")
        ]
        panels.append(
            Panel(["Stars, fresh seeds", "All positive", "Ordered", "Decades and modes"], rows)
        )
    parts = {"variants": variants, "many_covariates": wide, "star_seeds": seeds}
    data = pd.concat([part.assign(part=name) for name, part in parts.items() if len(part)])
    note = (
        f"{size_note(records)} In parentheses: the standard error of the paired difference from "
        "GenTE. Bold marks an error more than two of them below GenTE's."
    )
    return Table(data, panels, note + ("" if len(seeds) else f" Stellar seeds. {NOT_RUN}"))
