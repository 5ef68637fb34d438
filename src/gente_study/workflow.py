"""What the Snakemake rules ask of a config: the files behind each target, and each rule's job."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from gente_study import studies
from gente_study.designs.stars import NAME as CATALOGUE_NAME
from gente_study.exhibits import listing
from gente_study.exhibits.listing import Exhibit
from gente_study.reference import check_plan
from gente_study.root import working_folder
from gente_study.runner import cells, plan
from gente_study.runner.cells import Config
from gente_study.runner.config import without_places
from gente_study.runner.digests import digest
from gente_study.runner.stamps import Job, Stamps
from gente_study.stars import tasks
from gente_study.studies import added, claims, pages

studies.load()
PAPER_EXHIBITS = listing.in_sections(listing.VERDICT, listing.PAPER, listing.APPENDIX)
PARTS = {name: listing.in_sections(*sections) for name, sections in listing.PARTS.items()}
_WITH_THE_EVIDENCE = {"all", "evidence.html"}
_WITH_THE_SECOND_LOOK = {
    *("replication", "report.html", "provenance.json", "records.csv.gz", "records"),
    *("second_look", *_WITH_THE_EVIDENCE),
}


def _contents(part: str) -> tuple[list[str], list[str]]:
    return listing.of_part(listing.studies_behind, part), listing.of_part(
        listing.products_behind, part
    )


class Files:
    """`requested` gives the command line's targets, which are unknown while rules are read."""

    def __init__(
        self, config: Config, stamps: Stamps, requested: Callable[[], Collection[str]]
    ) -> None:
        self.config, self.stamps, self.requested = config, stamps, requested
        self.exhibits = added.every_exhibit(config)
        self.catalogue = self.result("stars/catalogue.json")

    def result(self, path: str) -> str:
        return plan.result_path(self.config, path)

    def of(self, exhibits: Sequence[Exhibit]) -> list[str]:
        return [self.result(file) for one in exhibits for file in one.files()]

    def configured(self, studies: Iterable[str]) -> list[str]:
        return [name for name in studies if name in self.config["studies"]]

    def records(self, names: Sequence[str], kind: str = "records") -> list[str]:
        return [self.result(f"{kind}/{name}.csv.gz") for name in names]

    def scored_from(self, study: str) -> list[str]:
        files = plan.study_samples(self.config, study) + plan.study_fits(self.config, study)
        return [self.result("config.json"), *files]

    def jobs_behind(self, studies: Iterable[str], products: Iterable[str]) -> list[str]:
        files = plan.study_fits(self.config, *self.configured(studies))
        for product in products:
            files += tasks.files(self.config, product)
        return list(dict.fromkeys(files))

    def _is_made(self, part: str, targets: set[str]) -> bool:
        """Whether this run makes the part, or an earlier one has made its records and they hold."""
        asked = {Path(target).name for target in self.requested() or ["replication"]}
        names = listing.of_part(listing.studies_behind, part)
        return bool(asked & targets) or all(
            self.stamps.is_sound(f"records/{name}.csv.gz") for name in names
        )

    @cached_property
    def has_second_look(self) -> bool:
        return self._is_made("second_look", _WITH_THE_SECOND_LOOK)

    @cached_property
    def parts(self) -> list[str]:
        """Those that `records.csv.gz` and `provenance.json` describe."""
        has_evidence = self._is_made("evidence", _WITH_THE_EVIDENCE)
        return [name for name in PARTS if name != "evidence" or has_evidence]

    def targets(self) -> dict[str, list[str]]:
        """A target for each group of exhibits, for each study and for each part."""
        unlisted = [added.exhibits(name)[0] for name in added.unlisted(self.config)]
        found: dict[str, list[str]] = {}
        for one in [*self.exhibits, *unlisted]:
            for target in one.targets:
                found.setdefault(target, []).extend(self.of([one]))
        for name in self.config["studies"]:
            found.setdefault(name, self.records([name]))
        found["stars"].append(self.result("stars/required"))
        found["datasets"].append(self.result("data/required"))
        found["second_look"] = self.of(
            [*PARTS["second_look"], *listing.in_sections(listing.VERDICT)]
        )
        for name, exhibits in PARTS.items():
            # The second look's tables need the paper's records, which promotion has at hand.
            shown = [] if name == "second_look" else self.of(exhibits)
            found[f"{name}_part"] = [self.result(f"parts/{name}.json"), *shown]
        return found

    @cached_property
    def _papers_jobs(self) -> set[str]:
        folders = {Path(file).parent for file in self.jobs_behind(*_contents("paper"))}
        return {
            *(folder.name for folder in folders),
            *(f"{f.parent.name}/{f.name}" for f in folders),
        }

    def priority(self, *folder: str) -> int:
        """A referee has the paper's results first."""
        return 0 if "/".join(folder) in self._papers_jobs else -1

    def status_of(self, cell: str) -> list[str]:
        """The file that says whether a design's outside data could be had, if it needs any."""
        design = cells.source(self.config, cell).design
        return [self.result(f"data/{design}/status.json")] * (design in self.config["outside_data"])


def _declared(entry: Config) -> str:
    return digest(*(working_folder() / name for name in entry.get("inputs", ())))


class Jobs(Files):
    """A method for each rule, which takes the rule's wildcards."""

    def _job(self, command: str, outputs: list[str], inputs: list[str], **arguments: Any) -> Job:
        return Job(command, list(map(self.result, outputs)), inputs, arguments)

    def _download(self, output: str, analysis: str, sources: dict[str, tuple[Any, ...]]) -> Job:
        local = {Path(self.config["data_dir"], name): one for name, one in sources.items()}
        files = [[str(path), *one] for path, one in local.items()]
        arguments = {"analysis": analysis, "files": files, "digests": digest(*local)}
        return self._job("draw.download", [output], [], **arguments)

    def catalogue_status(self) -> Job:
        source = self.config["stars"]["url"], self.config["stars"]["sha256"]
        return self._download(
            "stars/catalogue.json", "The stellar analysis", {CATALOGUE_NAME: source}
        )

    def outside_data(self, name: str) -> Job:
        data, names = self.config["outside_data"][name], set[str]()
        for study in self.config["studies"].values():
            for cell, count in cells.counts(study).items():
                if (source := cells.source(self.config, cell)).design == name:
                    seeds = range(source.first_seed, source.first_seed + count)
                    names |= {file.format(seed) for file in data["files"] for seed in seeds}
        sources = {
            f"{data['folder']}/{one}": (f"{data['url']}/{one}", data["sha256"].get(one))
            for one in sorted(names or data["sha256"])
        }
        return self._download(f"data/{name}/status.json", name.upper(), sources)

    def require_catalogue(self) -> Job:
        return self._job(
            "draw.require_data", ["stars/required"], [self.catalogue], rule="catalogue"
        )

    def require_outside_data(self) -> Job:
        files = [
            f for cell in self.config["studies"]["datasets"]["cells"] for f in self.status_of(cell)
        ]
        return self._job("draw.require_data", ["data/required"], files, rule="outside_data")

    def generate(self, cell: str, batch: str, folder: str = "samples") -> Job:
        source, output = cells.source(self.config, cell), f"{folder}/{cell}/{batch}.parquet"
        digests = _declared(self.config["designs"].get(source.design, {}))
        inputs = self.status_of(cell)
        return self._job("draw.generate", [output], inputs, source=source, digests=digests)

    def redraw(self, cell: str, batch: str) -> Job:
        return self.generate(cell, batch, "check/samples")

    def _fit(self, output: str, name: str, samples: list[str]) -> Job:
        method = plan.job_spec(self.config, name)
        return self._job("fit.fit", [output], samples, method=method, digests=_declared(method))

    def fit(self, name: str, cell: str, batch: str) -> Job:
        output = f"fits/{name}/{cell}/{batch}.npz"
        return self._fit(output, name, plan.sample_files(self.config, cell, plan.span_of(output)))

    def refit(self, name: str, cell: str, batch: str) -> Job:
        output = f"check/fits/{name}/{cell}/{batch}.npz"
        samples = check_plan.redrawn(self.config, cell, plan.span_of(output))
        return self._fit(output, name, [samples])

    def _task(self, config: Config, folder: str, product: str, name: str) -> Job:
        task = tasks.products(config)[product][name]
        output, inputs = f"{folder}/{product}/{name}.npz", [self.catalogue] * task.observed
        return self._job(
            "fit.task", [output], inputs, function=task.function, settings=task.arguments
        )

    def task(self, product: str, name: str) -> Job:
        return self._task(self.config, "tasks", product, name)

    def retask(self, product: str, name: str) -> Job:
        return self._task(check_plan.with_one_star_seed(self.config), "check/tasks", product, name)

    def product(self, product: str) -> Job:
        files = tasks.files(self.config, product)
        return self._job("score.product", [f"products/{product}.csv.gz"], files)

    def star_statistics(self, kind: str) -> Job:
        inputs = self.records([f"{kind}_effects"], "products") + [self.catalogue] * (kind == "star")
        return self._job("score.star_statistics", [f"products/{kind}_statistics.csv.gz"], inputs)

    def resolved_config(self) -> Job:
        return self._job("score.config", ["config.json"], [], config=without_places(self.config))

    def study_records(self, study: str) -> Job:
        outputs = [f"{kind}/{study}.csv.gz" for kind in ("records", "timings", "moments")]
        return self._job("score.study", outputs, self.scored_from(study))

    def estimates(self, name: str) -> Job:
        product, output = listing.PRODUCTS[name], f"products/{name}.csv.gz"
        inputs = self.scored_from(product.study)
        return self._job("score.estimates", [output], inputs, module=product.build.__module__)

    def _behind(self, studies: list[str], products: list[str]) -> list[str]:
        return self.jobs_behind(studies, products) + self.records(self.configured(studies))

    def part(self, name: str) -> Job:
        return self._job("score.part", [f"parts/{name}.json"], self._behind(*_contents(name)))

    def merged_records(self) -> Job:
        exhibits = (
            self.exhibits if "evidence" in self.parts else pages.shown_on("report", self.exhibits)
        )
        inputs = [self.result("config.json"), *(self.result(f"parts/{n}.json") for n in self.parts)]
        outputs = ["records.csv.gz", "provenance.json"]
        return self._job(
            "score.merge",
            outputs,
            inputs
            + self._behind(listing.studies_behind(exhibits), listing.products_behind(exhibits)),
        )

    def _exhibit(self, command: str, exhibit: Exhibit) -> Job:
        names, left_out = self.configured(exhibit.studies), list[str]()
        if exhibit.cites_second_look:
            (names if self.has_second_look else left_out).extend(_contents("second_look")[0])
        inputs = [self.result("config.json"), *self.records(names), *self.records(names, "timings")]
        inputs += self.records(exhibit.products, "products")
        inputs += [self.catalogue] * ("star_effects" in exhibit.products)
        return self._job(command, exhibit.files(), inputs, module=exhibit.module, left_out=left_out)

    def verdicts(self) -> Job:
        job = self._exhibit("show.verdicts", listing.find("claims", is_figure=False))
        return job._replace(outputs=[self.result(claims.JUDGED_FILE)])

    def table(self, name: str) -> Job:
        job = self._exhibit("show.table", exhibit := listing.find(name, is_figure=False))
        judged = self.verdicts().outputs if exhibit.module == claims.__name__ else []
        return job._replace(inputs=job.inputs + judged)

    def figure(self, name: str) -> Job:
        return self._exhibit("show.figure", listing.find(name, is_figure=True))

    def page(self, name: str) -> Job:
        inputs = [self.result("records.csv.gz"), self.result("provenance.json")]
        inputs += self.of(pages.shown_on(name, self.exhibits))
        return self._job("show.page", [f"{name}.html"], inputs)

    def _checking(self, command: str, outputs: list[str], inputs: list[str]) -> Job:
        folder = {"results_dir": str(self.stamps.folder)}
        return self._job(command, outputs, inputs, config=self.config | folder)

    def witness(self, name: str) -> Job:
        inputs = [self.result(f"data/{one}/status.json") for one in self.config["outside_data"]]
        return self._checking("reference.witness", [f"check/{name}.json"], inputs)

    def check(self) -> Job:
        return self._checking("reference.check", [], check_plan.check_files(self.config))

    def promote(self, *parts: str) -> Job:
        folders = {"folder": str(self.stamps.folder), "reference": self.config["reference_dir"]}
        return self._job("reference.promote", [], [], parts=parts or list(PARTS), **folders)
