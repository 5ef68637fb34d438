"""Promote a finished run to the reference folder, and verify a folder against its own records."""

import shutil
import tempfile
from pathlib import Path

from gente_study.errors import StudyError
from gente_study.exhibits.listing import EXHIBITS, TABLES
from gente_study.exhibits.run import FULL_SIZE, Run
from gente_study.exhibits.tables.layout import FORMATS, rendered
from gente_study.exhibits.verdict.means import compare
from gente_study.jobs.fingerprint import digest
from gente_study.jobs.records import failures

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


def _files(run: Run) -> list[str]:
    exhibits = [exhibit for exhibit in EXHIBITS if exhibit.is_in(run)]
    later = [name for exhibit in exhibits if exhibit.config_key for name in exhibit.products]
    return [
        "records.csv.gz",
        "provenance.json",
        "report.html",
        *(f"products/{name}.csv.gz" for name in (*_PRODUCTS, *later)),
        *(f"tables/{e.name}.{suffix}" for e in exhibits if not e.is_figure for suffix in FORMATS),
        *(f"figures/{e.name}.png" for e in exhibits if e.is_figure),
    ]


def inconsistencies(run: Run) -> list[str]:
    """Where a finished folder's tables or checksum do not follow from its records."""
    found = []
    if digest(run.folder / "records.csv.gz") != run.provenance["records_sha256"]:
        found.append("records.csv.gz does not have the checksum that provenance.json gives")
    for name, exhibit in TABLES.items():
        for suffix, text in rendered(exhibit.build(run)).items() if exhibit.is_in(run) else ():
            stored = run.folder / "tables" / f"{name}.{suffix}"
            if not stored.is_file() or stored.read_text(encoding="utf-8") != text:
                found.append(f"tables/{name}.{suffix} is not what the records give")
    return found


def _shortfalls(run: Run) -> list[str]:
    if missing := [name for name in _files(run) if not (run.folder / name).is_file()]:
        return [f"{len(missing)} of its files are missing, such as {missing[0]}"]
    unjudged = (~compare(run).verdict.isin(["agrees", "differs"])).sum()
    datasets, commits = run.product("dataset_errors"), run.provenance["commits_of_fits"]
    faults = {
        f"it has fewer than {FULL_SIZE} replications": run.small,
        "it did not use R's grf": run.provenance["grf_backend"] != "r",
        f"its fits come from {len(commits)} states of the code": len(commits) > 1,
        "it has fits from uncommitted edits": any(one.endswith("+edits") for one in commits),
        "it has fits from outside a git checkout": not commits or "unknown" in commits,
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
    run = Run(folder, finished=True)
    if shortfalls := _shortfalls(run):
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
        for name in _files(run):
            (staged / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, staged / name)
        if reference.exists():
            reference.rename(Path(scratch) / "old")
        staged.rename(reference)
