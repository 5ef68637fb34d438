"""What `gente fit` makes of untidy files, and of files that only look untidy."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gente_study.designs.untidy import FLAWED, INNOCENT, draw_pattern
from gente_study.exhibits import listing
from gente_study.exhibits.aims import Aim, Measure
from gente_study.exhibits.layout import Panel, Row, Table, percent
from gente_study.exhibits.run import Run

ALL = "all"
_KINDS = {"flawed": FLAWED, "innocent": INNOCENT}
_SHARES = "right", "asked", "wrong"
_AIMS = {
    ("flawed", "wrong"): Measure("Flawed files whose interval misses", most=0.08),
    ("innocent", "asked"): Measure("Innocent files that are stopped", most=0.02),
}


def _files(records: pd.DataFrame) -> pd.DataFrame:
    """A row for each file, with the pattern that its seed gives. A failed fit counts as wrong."""
    scores = records.reindex(columns=["asked", "ate_coverage"])
    asked = scores.asked == 1
    right = ~asked & (scores.ate_coverage == 1)
    patterns = [draw_pattern(np.random.default_rng(seed)).__name__ for seed in records.seed]
    return pd.DataFrame(
        {"pattern": patterns, "right": right, "asked": asked, "wrong": ~asked & ~right}
    )


def _aims(data: pd.DataFrame) -> Iterator[Aim]:
    for (kind, share), measure in _AIMS.items():
        yield measure.aim(measure.label, data[share][(data.kind == kind) & (data.pattern == ALL)])


@listing.table("Untidy files: right, asked about or wrong", aims=_aims)
def untidy_files(run: Run) -> Table:
    """Files drawn at random go through `gente fit`. Half have a flaw, and half only seem to."""
    files, found = _files(run.study("untidy_files")), []
    for kind, patterns in _KINDS.items():
        names = [pattern.__name__ for pattern in patterns]
        for name, own in {ALL: names, **{name: [name] for name in names}}.items():
            if len(some := files[files.pattern.isin(own)]):
                shares = some[list(_SHARES)].mean()
                found.append({"kind": kind, "pattern": name, "files": len(some), **shares})
    data, rows = pd.DataFrame(found, columns=["kind", "pattern", "files", *_SHARES]), list[Row]()
    for row in data.to_dict("records"):
        aims = _AIMS if row["pattern"] == ALL else {}
        shown = {
            one: aims[key].cell if (key := (row["kind"], one)) in aims else percent
            for one in _SHARES
        }
        rows += [f"{row['kind'].capitalize()} files"] if aims else []
        label = row["pattern"].replace("_", " ").capitalize()
        rows.append([label, f"{row['files']:,}", *(shown[one](row[one]) for one in _SHARES)])
    note = (
        "A file is answered rightly if the 95% interval covers the ATE, and wrongly if it misses, "
        "as one in twenty should by chance. It is asked about if the command stops with a "
        "question."
    )
    return Table(data, [Panel(["File", "Files", "Right", "Asked", "Wrong"], rows)], note)
