"""What the Snakemake rules ask of a config: the files behind each target, exhibit and job."""

import json
import os
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from pathlib import Path

from gente_study import studies
from gente_study.designs.stars import NAME as CATALOGUE_NAME
from gente_study.exhibits import layout, listing
from gente_study.exhibits.listing import Exhibit
from gente_study.runner import cells, plan
from gente_study.runner.cells import Config
from gente_study.runner.config import result_path
from gente_study.runner.fingerprint import digest, fingerprint
from gente_study.stars import tasks
from gente_study.studies import added
from gente_study.studies.claims import AUDIT_STUDIES

studies.load()
PAPER_EXHIBITS = listing.in_sections(listing.VERDICT, listing.PAPER, listing.APPENDIX)
_RUN_THE_AUDIT = "all", "audit", "paper_part", "report", "provenance", "records", "paper.json"


def code_of(exhibit: Exhibit) -> str:
    """The table of all aims also calls the functions that other studies have listed."""
    build = getattr(exhibit.build, "func", exhibit.build)
    listed = [f for one in listing.EXHIBITS if one.aims for f in (one.build, one.aims)]
    common = "gente_study.__main__:figure" if exhibit.is_figure else layout.rendered
    return fingerprint(build, common, *(listed if exhibit.section == listing.AIMS else []))


class Files:
    """`requested` gives the command line's targets, which are unknown while rules are read."""

    def __init__(self, config: Config, requested: Callable[[], Collection[str]]) -> None:
        self.config = config
        self.requested = requested
        self.catalogue = self.result("stars/catalogue.json")

    def result(self, path: str) -> str:
        return result_path(self.config, path)

    def of(self, exhibits: Sequence[Exhibit]) -> list[str]:
        return [self.result(file) for one in exhibits for file in one.files()]

    def records(self, names: Sequence[str]) -> list[str]:
        return [self.result(f"records/{name}.csv.gz") for name in names]

    def scored_from(self, study: str) -> list[str]:
        return plan.study_samples(self.config, study) + plan.study_fits(self.config, study)

    def jobs_behind(self, exhibits: Sequence[Exhibit]) -> list[str]:
        files = plan.study_fits(self.config, *listing.studies_behind(exhibits))
        for product in listing.products_behind(exhibits):
            files += tasks.files(self.config, product)
        return list(dict.fromkeys(files))

    @cached_property
    def _has_audit(self) -> bool:
        """Whether this run makes the audit, or an earlier one has fitted all of it."""
        names = [Path(target).name for target in self.requested() or ["all"]]
        asked = {*names, *(name.partition(".")[0] for name in names)} & {*_RUN_THE_AUDIT}
        return bool(asked) or all(map(os.path.exists, plan.study_fits(self.config, *AUDIT_STUDIES)))

    def left_out(self, exhibit: Exhibit) -> list[str]:
        return list(AUDIT_STUDIES) if exhibit.name == "claims" and not self._has_audit else []

    def needed_by(self, exhibit: Exhibit) -> list[str]:
        audit = AUDIT_STUDIES if exhibit.name == "claims" and self._has_audit else ()
        files = [self.result("config.json"), *self.records([*exhibit.studies, *audit])]
        files += [self.result(f"products/{name}.csv.gz") for name in exhibit.products]
        return files + [self.catalogue] * ("star_effects" in exhibit.products)

    def targets(self) -> dict[str, list[str]]:
        """A target for each group of exhibits and for each study."""
        exhibits = added.every_exhibit(self.config)
        exhibits += [added.exhibits(name)[0] for name in added.unlisted(self.config)]
        found: dict[str, list[str]] = {}
        for one in exhibits:
            for target in one.targets:
                found.setdefault(target, []).extend(self.of([one]))
        for name in self.config["studies"]:
            found.setdefault(name, self.records([name]))
        found["stars"].append(self.result("stars/required"))
        found["datasets"].append(self.result("data/required"))
        found["audit"] += filter(os.path.exists, [self.result("tables/claims.md")])
        return found

    @cached_property
    def _papers_jobs(self) -> set[str]:
        folders = {Path(file).parent for file in self.jobs_behind(PAPER_EXHIBITS)}
        return {
            *(folder.name for folder in folders),
            *(f"{f.parent.name}/{f.name}" for f in folders),
        }

    def priority(self, *folder: str) -> int:
        """A referee has the paper's results first."""
        return 0 if "/".join(folder) in self._papers_jobs else -1

    def outside_data(self, cell: str) -> list[str]:
        design = cells.source(self.config, cell).design
        return [self.result(f"data/{design}/status.json")] * (design in self.config["outside_data"])

    def downloads(self, name: str) -> dict[str, str]:
        """For the stars or a design: the folder of local copies, and each file's source."""
        if name == "stars":
            folder, stars = "", self.config["stars"]
            files = [(CATALOGUE_NAME, stars["url"], stars["sha256"])]
        else:
            data, names = self.config["outside_data"][name], set[str]()
            for study in self.config["studies"].values():
                for cell, count in cells.counts(study).items():
                    if (source := cells.source(self.config, cell)).design == name:
                        seeds = range(source.first_seed, source.first_seed + count)
                        names |= {file.format(seed) for file in data["files"] for seed in seeds}
            folder = data["folder"]
            files = [
                (one, f"{data['url']}/{one}", data["sha256"].get(one)) for one in sorted(names)
            ]
        local = digest(*(Path(self.config["data_dir"], folder, file[0]) for file in files))
        return {"folder": folder, "files": json.dumps(files), "local": local}
