"""Promote parts of a run to the reference folder, and verify a folder against its own records."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gente._base.files import write_atomically, write_together
from gente_study.designs.cell import PAPER_CELL
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.exhibits.layout import rendered
from gente_study.exhibits.listing import Exhibit
from gente_study.exhibits.run import FULL_SIZE, Run, read_json
from gente_study.reference.reading import needs_catalogue, redraw
from gente_study.runner import provenance, records
from gente_study.runner.digests import digest
from gente_study.studies import pages
from gente_study.studies.verdict import compare

_NEVER_KEPT = "products/star_effects.csv.gz"  # see `needs_catalogue`


def held_by(run: Run) -> list[Exhibit]:
    """A reference can be older than an exhibit."""
    return [one for one in listing.EXHIBITS if (run.folder / one.files()[0]).exists()]


def _tables(run: Run, exhibits: Sequence[Exhibit]) -> dict[Path, str]:
    return {
        run.folder / "tables" / f"{one.name}.{suffix}": text
        for one in exhibits
        if not one.is_figure
        for suffix, text in rendered(one.build(run), one.name, one.heading).items()
    }


def inconsistencies(run: Run) -> list[str]:
    """Where a finished folder's tables or checksum do not follow from its records."""
    found = []
    if digest(run.folder / "records.csv.gz") != run.provenance["records_sha256"]:
        found.append("records.csv.gz does not have the checksum that provenance.json gives")
    for path, text in _tables(run, held_by(run)).items():
        if not path.is_file() or path.read_text(encoding="utf-8") != text:
            found.append(f"tables/{path.name} is not what the records give")
    return found


def _described(run: Run, part: str) -> dict[str, Any]:
    """A run has a file for each finished part, and a reference has them all in its provenance."""
    own = run.folder / "parts" / f"{part}.json"
    is_whole = not own.exists() and (run.folder / "provenance.json").exists()
    return (run.provenance["parts"] if is_whole else {}).get(part) or read_json(own)


def _shortfalls(run: Run, part: str) -> list[str]:
    described = _described(run, part)
    commits = described["commits_of_fits"]
    names = list(filter(run.has_study, listing.of_part(listing.studies_behind, part)))
    checksum = digest(*sorted(run.folder / "records" / f"{name}.csv.gz" for name in names))
    copied = [one for one in listing.in_sections(*listing.PARTS[part]) if needs_catalogue(one)]
    if missing := [one.files()[0] for one in copied if one not in held_by(run)]:
        return [f"{len(missing)} of its figures are missing, such as {missing[0]}"]
    is_stale = described.get("records_sha256", checksum) != checksum
    faults = {
        f"it has fewer than {FULL_SIZE} replications": run.small,
        "it did not use R's grf": run.config["grf"]["used"] != "r",
        "it left out methods whose packages were missing": run.config.get("missing"),
        f"its fits come from {len(commits)} states of the code": len(commits) > 1,
        "its records have changed since it was finished": is_stale,
        "it has fits from uncommitted edits": any(one.endswith("+edits") for one in commits),
        "it has fits from outside a git checkout": not commits or "unknown" in commits,
    }
    if part == "paper":
        unjudged = (~compare(run).verdict.isin(["agrees", "differs"])).sum()
        faults[f"{unjudged} published means have no complete counterpart"] = unjudged
        faults["the stellar analysis was not run"] = run.product("star_statistics").empty
    elif part == "evidence":
        found = {design for name in names for design in run.study(name).design}
        faults["it lacks outside data"] = run.config["outside_data"].keys() - found
    failed = [line for name in names for line in records.failures(run.study(name))]
    return [*(text for text, fault in faults.items() if fault), *failed]


def _can_build(run: Run, exhibit: Exhibit) -> bool:
    """A part that is not being promoted can be older than a study."""
    has_records = not exhibit.studies or any(map(run.has_study, exhibit.studies))
    return has_records and not exhibit.is_figure


def assemble(folder: Path, sources: Mapping[str, Run]) -> None:
    """Write a reference from the run that supplies each part. Its exhibits are made afresh."""
    config, frames = dict[str, Any](), []
    for part, run in sources.items():
        names = filter(run.has_study, listing.of_part(listing.studies_behind, part))
        plans = {name: run.plan(name) for name in names}
        used = {name for plan in plans.values() for name in plan["methods"]}
        tables = {key: run.config[key] | config.get(key, {}) for key in ("designs", "methods")}
        tables["methods"] |= {name: run.config["methods"][name] for name in used}
        drawn = {cell.partition("-")[0] for plan in plans.values() for cell in plan["cells"]}
        tables["designs"] |= {n: one for n, one in run.config["designs"].items() if n in drawn}
        config = run.config | config | tables | {"studies": config.get("studies", {}) | plans}
        for name, plan in plans.items():
            frames.append(run.study(name))
            if not all(map(PAPER_CELL.fullmatch, plan["cells"])):
                records.write_frame(folder / "records" / f"{name}.csv.gz", frames[-1], digits=12)
        kept = [
            f"products/{name}.csv.gz" for name in listing.of_part(listing.products_behind, part)
        ]
        kept += [f"{kind}/{name}.csv.gz" for kind in ("timings", "moments") for name in plans]
        own = listing.in_sections(*listing.PARTS[part])
        for file in [*kept, *(one.files()[0] for one in own if needs_catalogue(one))]:
            if file != _NEVER_KEPT and (run.folder / file).exists():
                write_atomically(folder / file, (run.folder / file).read_bytes())
    records.write_frame(folder / "records.csv.gz", records.of_the_papers_design(frames))
    parts = {part: dict(_described(run, part)) for part, run in sources.items()}
    for described in parts.values():  # a part's checksum is of files that a reference does not keep
        described.pop("records_sha256", None)
    whole = provenance.of_parts(list(parts.values()))
    text = provenance.provenance(whole, parts, config, folder / "records.csv.gz")
    write_atomically(folder / "provenance.json", text)
    run = Run(folder)
    redraw(run, folder / "figures", "png")
    exhibits = [one for one in listing.EXHIBITS if one in held_by(run) or _can_build(run, one)]
    written = {folder / f"{name}.html": pages.render(run, name, exhibits) for name in pages.PAGES}
    write_together(_tables(run, exhibits) | written)


def promote(folder: Path, reference: Path, parts: Sequence[str]) -> None:
    """Replace these parts of the reference. The other parts stay as they are."""
    run = Run(folder)
    for part in parts:
        if shortfalls := _shortfalls(run, part):
            raise StudyError(f"{folder} has no finished {part} part: {'; '.join(shortfalls)}.")
    has_reference = (reference / "provenance.json").exists()
    if not has_reference and any(reference.glob("*")):
        raise StudyError(
            f"{reference} holds something other than a reference run; it is left alone."
        )
    if not has_reference and set(parts) != set(listing.PARTS):
        raise StudyError(f"{reference} holds no reference yet, so promote all parts together.")
    sources = {part: run if part in parts else Run(reference) for part in listing.PARTS}
    reference.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=reference.parent) as scratch:
        assemble(Path(scratch, "new"), sources)
        if reference.exists():
            reference.rename(Path(scratch, "old"))
        shutil.move(Path(scratch, "new"), reference)
