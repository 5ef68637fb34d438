"""GenTE with one thing changed at a time."""

from typing import Any

import numpy as np
import pandas as pd

from gente_study.exhibits.layout import Panel, Table, marked_if
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import Paired
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import FRESH, with_se

SCORES = {"mse": "CATE", "quantile_effect_mse": "Conditional QTE"}


def changes(run: Run) -> pd.DataFrame:
    """Each variant against the published architecture, by score, method and cell."""
    records = run.study("ablations")
    found = {
        (score, method): comparing.against(records, method, (FRESH,), score)
        for score in records.columns.intersection(list(SCORES))
        for method in run.plan("ablations")["methods"]
        if method != FRESH
    }
    return pd.concat(found, names=["score", "method"]).drop(columns="rival")


def overall(records: pd.DataFrame, method: str) -> pd.Series:
    """The geometric mean of a variant's errors over the unchanged GenTE's, across cells and scores.

    Cells share their seeds, so the standard error comes from each replication's mean log ratio.
    """
    wide = records.pivot(index=["replication", "cell"], columns="method")[
        list(records.columns.intersection(list(SCORES)))
    ]
    ratios = wide.xs(method, axis=1, level="method") / wide.xs(FRESH, axis=1, level="method")
    logs = np.log(ratios.astype(float)).stack().groupby("replication").mean()
    ratio = np.exp(logs.mean())
    sign = Paired(logs.mean(), logs.sem()).sign().item()
    return pd.Series({"ratio": ratio, "ratio_se": ratio * logs.sem(), "sign": sign})


def _ratio(row: Any) -> str:
    return marked_if(row.sign, with_se(row.ratio, row.ratio_se, digits=2))


@comparing.table("Ablations: one change to GenTE at a time")
def ablations(run: Run) -> Table:
    """The first row is the error of GenTE with its published settings and fresh seeds. Every other
    row is a variant's error divided by that one, so a ratio above 1 speaks for the paper's choice.
    The strong logit is the cell with weak overlap.
    """
    records, data, found = run.study("ablations"), changes(run), []
    for score, own in data.groupby("score", sort=False):
        cells, base = own.index.unique("cell"), comparing.summarised(records, score)
        errors = [with_se(*base.loc[(cell, FRESH), ["mean", "se"]]) for cell in cells]
        rows = [[run.label(FRESH), *errors]]
        for method, gaps in own.groupby("method", sort=False):
            rows.append([run.label(method), *map(_ratio, gaps.itertuples())])
        titles = [comparing.cell_title(run, cell) for cell in cells]
        found.append(Panel([SCORES[score], *titles], rows))
    pooled = {method: overall(records, method) for method in data.index.unique("method")}
    rows = [[run.label(method), _ratio(own)] for method, own in pooled.items()]
    found.append(Panel(["All cells and both errors", "Geometric mean"], rows))
    summary = pd.DataFrame(pooled).T.rename_axis("method").reset_index().assign(score="overall")
    clear = "A ratio is in bold if the paired difference exceeds two standard errors."
    return Table(pd.concat([data.reset_index(), summary]), found, comparing.note(records, clear))
