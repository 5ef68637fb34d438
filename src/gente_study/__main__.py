"""`python -m gente_study COMMAND …`: one function for each rule.

Imports are local, since most jobs need neither torch nor pandas.
"""

import gc
import importlib
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from gente import InputError
from gente._base.files import write_atomically, write_together
from gente_study import preload
from gente_study.errors import StudyError


def _require_unchanged(out: str, code: str) -> None:
    if Path(out).name.partition("-")[0] != code:
        raise StudyError("The code changed during the run. Run the same command again.")


def generate(out: str, spec: str, status: str = "") -> None:
    from gente_study.designs.download import why_missing
    from gente_study.runner import cells, functions, plan, samples

    source = cells.Source(*json.loads(spec))
    _require_unchanged(out, source.code)
    seeds = {replication: source.first_seed + replication for replication in plan.span_of(out)}
    if status and why_missing(Path(status)):
        seeds = {}
    place = {"folder": Path(status).parent} if status else {}
    design = functions.load(source.function, source.settings | place)
    samples.generate(Path(out), source.design, design, source.n, seeds)


def fit(out: str, spec: str, *files: str) -> None:
    from gente_study.methods.shared import CACHE_VARIABLE
    from gente_study.runner import functions, job, plan, samples

    path, method = Path(out), json.loads(spec)
    _require_unchanged(out, plan.fit_code(method, Path(files[0]).name.partition("-")[0]))
    cache = path.parents[3] / "cache" / functions.code_of(method["function"])
    os.environ[CACHE_VARIABLE] = str(cache)
    wanted = {r: one for r, one in samples.read(files).items() if r in plan.span_of(out)}
    job.run(path.parents[1].name, method, path.parent.name, wanted, path)


def score(out: str, timings: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.run import read_json
    from gente_study.runner import collect, records

    config, study = read_json(Path(config_file)), Path(out).name.removesuffix(".csv.gz")
    scored = collect.scored(config, config["studies"][study]["methods"], map(Path, files))
    scored = records.select(scored, config, study)
    for line in records.failures(scored):
        print(f"Warning: {line}", file=sys.stderr)
    # Times stay out of the records, so that the same fits always give the same bytes.
    seconds = scored.pop("seconds").groupby([scored.cell, scored.method], sort=False).mean()
    records.write_frame(Path(timings), seconds.reset_index())
    records.write_frame(Path(out), scored)


def estimates(out: str, module: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.listing import PRODUCTS
    from gente_study.exhibits.run import read_json
    from gente_study.runner import collect, records

    importlib.import_module(module)
    config, product = read_json(Path(config_file)), PRODUCTS[Path(out).name.removesuffix(".csv.gz")]
    study = config["studies"][product.study]
    fits = collect.answered(config, study["methods"], map(Path, files))
    frame = product.build(one for one in fits if one.replication < study["replications"])
    records.write_frame(Path(out), frame, product.digits)


def task(out: str, function: str, arguments: str, catalogue: str = "") -> None:
    from gente_study.runner import environment, functions
    from gente_study.runner.store import write_arrays

    source = {"source": catalogue} if catalogue else {}
    frame = functions.load(function, json.loads(arguments) | source)()
    columns = {name: frame[name].tolist() for name in frame}
    write_arrays(Path(out), columns, {"method": Path(out).parent.name} | environment.describe())


def product(out: str, *files: str) -> None:
    from gente_study.runner.records import write_frame
    from gente_study.runner.store import read_tables

    write_frame(Path(out), read_tables(files))


def star_statistics(out: str, effects: str, status: str = "") -> None:
    from gente_study.designs.stars import observed
    from gente_study.runner.records import read_frame, write_frame
    from gente_study.stars.restrictions import summarise

    name = "simulated" if Path(out).name.startswith("simulated") else "observed"
    stars = observed(Path(status)) if status else None
    write_frame(Path(out), summarise(name, read_frame(Path(effects)), stars))


def download(out: str, analysis: str, folder: str, files: str) -> None:
    from gente_study.designs.download import fetch

    sources = {Path(folder, name): (url, sha256) for name, url, sha256 in json.loads(files)}
    fetch(Path(out), analysis, sources)


def require_data(rule: str, *statuses: str) -> None:
    from gente_study.designs.download import why_missing

    for reason in filter(None, map(why_missing, map(Path, statuses))):
        raise StudyError(f"{reason} To try the download again, add --forcerun {rule}.")


def config(out: str, text: str) -> None:
    write_atomically(out, json.dumps(json.loads(text), indent=1) + "\n")


def part(out: str, *files: str) -> None:
    from gente_study.runner.fingerprint import digest
    from gente_study.runner.provenance import FORMAT_VERSION, of_jobs

    described = of_jobs(file for file in files if file.endswith(".npz"))
    described["records_sha256"] = digest(*(Path(file) for file in files if file.endswith(".gz")))
    write_atomically(out, json.dumps({"format_version": FORMAT_VERSION} | described, indent=1))


def merge(out: str, provenance_out: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.run import read_json
    from gente_study.runner import provenance, records

    frames = [records.read_records(Path(file)) for file in files if file.endswith(".csv.gz")]
    records.write_frame(Path(out), records.of_the_papers_design(frames))
    whole = provenance.of_jobs(file for file in files if file.endswith(".npz"))
    parts = {Path(file).stem: read_json(Path(file)) for file in files if file.endswith(".json")}
    text = provenance.provenance(whole, parts, read_json(Path(config_file)), Path(out))
    write_atomically(provenance_out, text)


def table(out: str, module: str, *left_out: str) -> None:
    from gente_study.exhibits.layout import rendered
    from gente_study.exhibits.listing import find
    from gente_study.exhibits.run import Run

    path = Path(out)
    built = find(path.stem, False, module).build(Run(path.parents[1], left_out))
    write_together({path.with_suffix(f".{s}"): text for s, text in rendered(built).items()})


def figure(out: str, module: str) -> None:
    from gente._base.style import image, styled
    from gente_study.exhibits.listing import find
    from gente_study.exhibits.run import Run

    path = Path(out)
    drawn = styled(find(path.stem, True, module).build)(Run(path.parents[1]))
    write_together({path.with_suffix(f".{kind}"): image(drawn, kind) for kind in ("png", "pdf")})


def report(out: str) -> None:
    from gente_study.exhibits.page import render
    from gente_study.exhibits.run import Run
    from gente_study.studies import added, verdict

    run = Run(Path(out).parent)
    headline = verdict.headline(verdict.compare(run))
    write_atomically(out, render(run, added.every_exhibit(run.config), headline))


def check(config_text: str) -> int:
    from gente_study.reference.check import check as compare

    held, text = compare(json.loads(config_text))
    print(text)
    return 0 if held else 1


def promote(folder: str, reference: str, *parts: str) -> None:
    from gente_study.reference.promotion import promote as copy

    copy(Path(folder), Path(reference), parts)
    print(f"{reference} now holds this run. `python -m gente_study docs` updates the docs.")


def docs() -> None:
    from gente_study.reference.docs import refreshed

    write_together(refreshed())


def install_r(*packages: str) -> None:
    from gente_study.r.install import install

    install(packages)


def setup() -> None:
    from gente_study.runner import backend

    if reason := backend.prepare():
        print(f"R's grf cannot be used ({reason}). {backend.ADVICE}", file=sys.stderr)


def main(arguments: Sequence[str]) -> int:
    try:
        return globals()[arguments[0]](*arguments[1:]) or 0
    except (StudyError, InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    # Importing torch and scikit-learn makes a million lasting objects. At its defaults the
    # collector walks them again and again, and once more at exit: a second for every job.
    gc.set_threshold(100_000)
    if sys.argv[1] == "serve":
        preload.serve(main)
    if (status := preload.hand_over(sys.argv[1:])) is None:
        status = main(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
