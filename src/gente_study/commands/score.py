"""From fits to records and products, and the description of a run."""

import importlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gente._base.files import write_atomically
from gente_study.designs.sample import Sample
from gente_study.designs.stars import observed
from gente_study.errors import StudyError
from gente_study.exhibits.listing import PRODUCTS
from gente_study.exhibits.run import read_json
from gente_study.runner import cells, collect, moments, plan, provenance, records, samples
from gente_study.runner.cells import Config
from gente_study.runner.digests import digest
from gente_study.runner.store import read_tables
from gente_study.scoring import NON_FINITE
from gente_study.stars.restrictions import summarise


def config(out: Path, *, config: Config) -> None:
    write_atomically(out, json.dumps(config, indent=1) + "\n")


def _report_failures(scored: pd.DataFrame) -> None:
    for method, own in scored.groupby("method", sort=False):
        if (own.failure.fillna(NON_FINITE) != NON_FINITE).all():
            first = own.iloc[0]
            raise StudyError(
                f"{method} failed on every sample, from seed {first.seed}: {first.failure}"
            )
    for line in records.failures(scored):
        print(f"Warning: {line}", file=sys.stderr)


def _witnessed(study: Config, files: tuple[Path, ...]) -> Iterator[tuple[str, int, Sample]]:
    for cell, count in cells.counts(study).items():
        wanted = moments.witnessed(count)
        own = [file for file in files if file.parent.name == cell and file.suffix == ".parquet"]
        drawn = samples.read(file for file in own if plan.span_of(file).start in wanted)
        yield from ((cell, r, drawn[r]) for r in wanted if r in drawn)


def study(out: Path, timings: Path, witnesses: Path, config_file: Path, *files: Path) -> None:
    config, name = read_json(config_file), out.name.removesuffix(".csv.gz")
    scored = collect.scored(config, config["studies"][name]["methods"], files)
    scored = records.select(scored, config, name)
    _report_failures(scored)
    # Times stay out of the records, so that the same fits always give the same bytes.
    seconds = scored.pop("seconds").groupby([scored.cell, scored.method], sort=False).mean()
    records.write_frame(timings, seconds.reset_index())
    records.write_frame(witnesses, moments.of_samples(_witnessed(config["studies"][name], files)))
    records.write_frame(out, scored)


def estimates(out: Path, config_file: Path, *files: Path, module: str) -> None:
    importlib.import_module(module)
    config, product = read_json(config_file), PRODUCTS[out.name.removesuffix(".csv.gz")]
    own = config["studies"][product.study]
    fits = collect.answered(config, own["methods"], files)
    frame = product.build(one for one in fits if one.replication < cells.counts(own)[one.cell])
    records.write_frame(out, frame, product.digits)


def product(out: Path, *files: Path) -> None:
    records.write_frame(out, read_tables(files))


def star_statistics(out: Path, effects: Path, status: Path | None = None) -> None:
    name = "simulated" if out.name.startswith("simulated") else "observed"
    stars = observed(status) if status else None
    records.write_frame(out, summarise(name, records.read_frame(effects), stars))


def part(out: Path, *files: Path) -> None:
    described = provenance.of_jobs(file for file in files if file.suffix == ".npz")
    described["records_sha256"] = digest(*sorted(file for file in files if file.suffix == ".gz"))
    content = {"format_version": provenance.FORMAT_VERSION} | described
    write_atomically(out, json.dumps(content, indent=1))


def merge(out: Path, provenance_out: Path, config_file: Path, *files: Path) -> None:
    frames = [records.read_records(file) for file in files if file.suffix == ".gz"]
    records.write_frame(out, records.of_the_papers_design(frames))
    whole = provenance.of_jobs(file for file in files if file.suffix == ".npz")
    parts = {file.stem: read_json(file) for file in files if file.suffix == ".json"}
    write_atomically(
        provenance_out, provenance.provenance(whole, parts, read_json(config_file), out)
    )
