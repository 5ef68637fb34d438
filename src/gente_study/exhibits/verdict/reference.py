"""Promote a finished run to the reference folder, and verify a folder against its own records."""

import shutil
import tempfile
from pathlib import Path

from gente_study.errors import StudyError
from gente_study.exhibits.listing import FIGURES, TABLES
from gente_study.exhibits.run import FULL_SIZE, Run
from gente_study.exhibits.tables.layout import FORMATS
from gente_study.exhibits.verdict.means import compare
from gente_study.jobs.records import failures
from gente_study.jobs.tasks import digest

# The stars' own rows stay out: the catalogue has no stated licence.
_PRODUCTS = [
    "estimates",
    "regime_curves",
    "regime_errors",
    "dataset_errors",
    "star_statistics",
    "seeded_star_statistics",
    "simulated_star_statistics",
    "simulated_star_effects",
]
_FILES = [
    "records.csv.gz",
    "provenance.json",
    "report.html",
    *(f"products/{name}.csv.gz" for name in _PRODUCTS),
    *(f"tables/{name}.{suffix}" for name in TABLES for suffix in FORMATS),
    *(f"figures/{name}.png" for name in FIGURES),
]


def inconsistencies(run: Run) -> list[str]:
    """Where a finished folder's tables or checksum do not follow from its records."""
    found = []
    if digest(run.folder / "records.csv.gz") != run.provenance["records_sha256"]:
        found.append("records.csv.gz does not have the checksum that provenance.json gives")
    for name, exhibit in TABLES.items():
        table = exhibit.build(run)
        for suffix, render in FORMATS.items():
            stored = run.folder / "tables" / f"{name}.{suffix}"
            if not stored.is_file() or stored.read_text(encoding="utf-8") != render(table):
                found.append(f"tables/{name}.{suffix} is not what the records give")
    return found


def _shortfalls(run: Run) -> list[str]:
    if missing := [name for name in _FILES if not (run.folder / name).is_file()]:
        return [f"{len(missing)} of its files are missing, such as {missing[0]}"]
    unjudged = (~compare(run).verdict.isin(["agrees", "differs"])).sum()
    datasets = run.product("dataset_errors")
    faults = {
        f"it has fewer than {FULL_SIZE} replications": run.small,
        "it did not use R's grf": run.provenance["grf_backend"] != "r",
        f"{unjudged} published means have no complete counterpart": unjudged,
        "the stellar analysis was not run": run.product("star_statistics").empty,
        "IHDP or ACIC was not run": datasets.empty or datasets.dataset.nunique() < 2,
    }
    return [
        *(text for text, fault in faults.items() if fault),
        *failures(run.records),
        *inconsistencies(run),
    ]


def promote(folder: Path, reference: Path) -> None:
    if shortfalls := _shortfalls(Run(folder, finished=True)):
        raise StudyError(f"{folder} is not a finished full run: {'; '.join(shortfalls)}.")
    if (
        reference.exists()
        and any(reference.iterdir())
        and not (reference / "provenance.json").exists()
    ):
        raise StudyError(
            f"{reference} holds something other than a reference run; it is left alone."
        )
    reference.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=reference.parent) as scratch:
        staged = Path(scratch) / "new"
        for name in _FILES:
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, staged / name)
        if reference.exists():
            reference.rename(Path(scratch) / "old")
        staged.rename(reference)
