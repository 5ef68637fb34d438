"""GRF and DML-XGB in the cells of Appendices D and E, where the paper runs GenTE alone."""

import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.exhibits import names
from gente_study.exhibits.layout import Panel, Row, Table
from gente_study.exhibits.run import Run
from gente_study.studies.second_look import comparing
from gente_study.studies.second_look.comparing import with_se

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
