"""What a reader can take away from a finished run, with no fit: records and figures."""

from pathlib import Path

import pandas as pd

from gente._base.files import write_atomically
from gente._base.style import image, styled
from gente_study import studies
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.exhibits.listing import Exhibit
from gente_study.exhibits.run import Run
from gente_study.root import ROOT
from gente_study.runner.functions import require
from gente_study.runner.records import KEY

studies.load()
REFERENCE = ROOT / "results" / "reference"


def table_records(table: str, folder: str | Path = REFERENCE) -> pd.DataFrame:
    """The records behind a table, with a row for each cell, method and replication.

    `table` is the name of its files, such as "benchmarks" for Table 1, or that of a study. It
    may also name a file in `products/`, where releases 0.1 and 0.2 kept several studies' records.
    """
    run = Run(folder)
    products = [file.name.removesuffix(".csv.gz") for file in run.folder.glob("products/*.csv.gz")]
    if table in products:
        return run.product(table)
    known: dict[str, tuple[str, ...]] = {name: (name,) for name in run.config["studies"]}
    known |= {
        one.name: one.studies for one in listing.EXHIBITS if one.studies and not one.is_figure
    }
    require(table, [*known, *products], "table")
    frames = [run.study(name) for name in known[table] if run.has_study(name)]
    if not frames:
        raise StudyError(f"{folder} has no records of '{table}'. Its products are {products}.")
    return pd.concat(frames).drop_duplicates(KEY, ignore_index=True).dropna(axis=1, how="all")


def needs_catalogue(exhibit: Exhibit) -> bool:
    """A reference holds no star's own row, because the catalogue has no stated licence."""
    return "star_effects" in exhibit.products


def redraw(run: Run, folder: Path, kind: str) -> None:
    for one in listing.EXHIBITS:
        if one.is_figure and not needs_catalogue(one):
            write_atomically(folder / f"{one.name}.{kind}", image(styled(one.build)(run), kind))
