"""Errors on IHDP and ACIC 2016, which have real covariates."""

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.layout import Panel, Table, marked_if, number
from gente_study.exhibits.run import Run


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
    skipped = [name for name in run.config["outside_data"] if name not in set(data.dataset)]
    note = (
        "Root mean squared error of the effect on every fifth row, held out. Bold marks the least."
    )
    note += "".join(f" {run.title(dataset)} was not run." for dataset in skipped)
    panels = [Panel(["File", *map(run.label, methods)], rows)] if rows else []
    return Table(data if rows else pd.DataFrame({"status": ["not run"]}), panels, note)
