"""Every method tuned with equal effort, and the Bayesian causal forest beside them."""

import pandas as pd

from gente_study.exhibits.layout import Panel, Row, Table, number
from gente_study.exhibits.run import Run
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import FRESH, with_se

UNTUNED = {
    "gente_tuned": FRESH,
    "grf_tuned": "grf",
    "dml_xgb_tuned": "dml_xgb",
    "ganite_tuned": "ganite",
    "bcf_tuned": "bcf",
}
_STUDIES = "tuned", "benchmarks", "audit"


def records_of(run: Run) -> pd.DataFrame:
    return comparing.on_common_samples(run, *_STUDIES)


@comparing.table("Every method tuned, with a Bayesian causal forest", studies=_STUDIES)
def tuned(run: Run) -> Table:
    """Each method chooses among four candidates by two-fold cross-validation within its training
    half. The criterion is the R-loss, which sees no true effect. BCF is the Bayesian causal forest,
    which the paper cites and does not run.
    """
    records, rows = records_of(run), list[Row]()
    methods = [method for method in UNTUNED if method in run.plan("tuned")["methods"]]
    gaps = {m: comparing.against(records, m, ("gente_tuned",)) for m in methods}
    data = comparing.summarised(records[records.method.isin([*methods, *UNTUNED.values()])])
    for cell in records.cell.unique():
        rows.append(comparing.cell_title(run, cell))
        for method in methods:
            keys = [(cell, one) for one in (UNTUNED[method], method)]
            errors = [
                with_se(*data.loc[key, ["mean", "se"]]) if key in data.index else "" for key in keys
            ]
            gap = comparing.difference(gaps[method].loc[cell]) if method != "gente_tuned" else ""
            label = run.config["methods"][method]["label"]
            rows.append([label, *errors, number(data["median"][cell, method]), gap])
    panel = Panel(["Method", "Untuned", "Tuned", "Tuned, median", "Minus tuned GenTE"], rows)
    untuned = "GenTE has fresh seeds. The untuned GANITE is the published one."
    data = data.join(pd.concat(gaps, names=["method"]).swaplevel()).reset_index()
    return Table(data, [panel], comparing.note(records, comparing.CLEAR, untuned))
