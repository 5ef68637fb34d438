"""GenTE against its peers: in the cells of Appendices D and E, and with every method tuned."""

import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.exhibits import names
from gente_study.exhibits.layout import Panel, Row, Table, number
from gente_study.exhibits.run import Run
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import FRESH, with_se

FORESTS = "grf", "dml_xgb"
_APPENDICES = {
    "assignment": "Appendix D: assignment mechanisms",
    "snr": "Appendix D: signal-to-noise ratios",
    "error_laws": "Appendix E: error distributions",
}


def in_appendix(run: Run, study: str) -> pd.DataFrame:
    records = comparing.on_common_samples(run, "appendix_peers", study)
    return records[records.cell.isin(run.plan(study)["cells"])]


def _title(study: str, cell: Cell) -> str:
    varied = cell.assignment if study == "assignment" else cell.noise
    return f"{names.pretty(varied)}, n={cell.n}, p={cell.p}"


@comparing.table("Peers in the appendices", studies=("appendix_peers", *_APPENDICES))
def appendix_peers(run: Run) -> Table:
    """Appendices D and E vary the assignment and the noise for GenTE alone. Here two peers, and one
    constant effect for everyone, are fitted to the first of the same samples. GenTE has its
    published settings and seeds.
    """
    parts = {study: own for study in _APPENDICES if len(own := in_appendix(run, study))}
    methods, frames, rows = ["gente", *run.plan("appendix_peers")["methods"]], {}, list[Row]()
    for study, records in parts.items():
        data, gaps = comparing.summarised(records), comparing.against(records, "gente", FORESTS)
        rows.append(_APPENDICES[study])
        for cell, gap in gaps.iterrows():
            errors = [
                with_se(*data.loc[(cell, method), ["mean", "se"]], digits=2) for method in methods
            ]
            rows.append([_title(study, Cell.parse(cell)), *errors, comparing.difference(gap, 2)])
        gaps = gaps.assign(method="gente").set_index("method", append=True)
        frames[study] = data[data.index.isin(methods, level="method")].join(gaps)
    panel = Panel(["Cell", *map(run.label, methods), "GenTE minus the better peer"], rows)
    effect = "The effect is the nonlinear interaction in Appendix D, and linear in Appendix E."
    note = comparing.note(run.study("appendix_peers"), comparing.CLEAR, effect)
    return Table(pd.concat(frames, names=["study"]).reset_index(), [panel], note)


UNTUNED = {
    "gente_tuned": FRESH,
    "grf_tuned": "grf",
    "dml_xgb_tuned": "dml_xgb",
    "ganite_tuned": "ganite",
    "bcf_tuned": "bcf",
}
_STUDIES = "tuned", "benchmarks", "audit"


def tuned_records(run: Run) -> pd.DataFrame:
    return comparing.on_common_samples(run, *_STUDIES)


@comparing.table("Every method tuned, with a Bayesian causal forest", studies=_STUDIES)
def tuned(run: Run) -> Table:
    """Each method chooses among four candidates by two-fold cross-validation within its training
    half. The criterion is the R-loss, which sees no true effect. BCF is the Bayesian causal forest,
    which the paper cites and does not run.
    """
    records, rows = tuned_records(run), list[Row]()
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
