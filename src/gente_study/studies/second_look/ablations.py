"""GenTE with one thing changed at a time."""

import pandas as pd

from gente_study.exhibits.layout import Panel, Table, marked_if
from gente_study.exhibits.run import Run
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
            ratios = [marked_if(r.sign, with_se(r.ratio, r.ratio_se, 2)) for r in gaps.itertuples()]
            rows.append([run.label(method), *ratios])
        titles = [comparing.cell_title(run, cell) for cell in cells]
        found.append(Panel([SCORES[score], *titles], rows))
    clear = "A ratio is in bold if the paired difference exceeds two standard errors."
    return Table(data.reset_index(), found, comparing.note(records, clear))
