"""`python -m gente_study COMMAND …`: one function for each rule.

Imports are local, since most jobs need neither torch nor R.
"""

import gc
import importlib
import json
import sys
from pathlib import Path

from gente import InputError
from gente._base.files import write_atomically, write_together
from gente_study.errors import StudyError


def fit(out: str, spec: str) -> None:
    from gente_study.designs.cell import Cell
    from gente_study.jobs import job, plan

    path = Path(out)
    (code, first, last), cell = path.stem.split("-"), Cell.parse(path.parent.name)
    if code != plan.fit_fingerprint(json.loads(spec), cell):
        raise StudyError("The method's code changed during the run. Run the same command again.")
    span, cache = range(int(first), int(last) + 1), path.parents[3] / "cache"
    job.run(path.parents[1].name, json.loads(spec), cell, span, cache, path)


def task(out: str, spec: str, data_dir: str, catalogue: str = "") -> None:
    from gente_study.jobs import environment
    from gente_study.jobs.store import write_arrays

    path, wanted = Path(out), json.loads(spec)
    places = {"catalogue": catalogue, "data_dir": data_dir}
    source = {"source": places[wanted["reads"]]} if wanted["reads"] else {}
    module, name = wanted["function"].split(":")
    frame = getattr(importlib.import_module(module), name)(**wanted["arguments"], **source)
    header = {"method": path.parent.name, "cpu_seconds": environment.cpu_seconds()}
    columns = {name: frame[name].tolist() for name in frame}
    write_arrays(path, columns, header | environment.describe())


def install_r(*packages: str) -> None:
    from gente_study.r.install import install

    install(packages)


def setup() -> None:
    from gente_study.jobs import backend

    if reason := backend.prepare():
        print(f"R's grf cannot be used ({reason}). {backend.ADVICE}", file=sys.stderr)


def catalogue(out: str, data_dir: str, url: str, sha256: str) -> None:
    from gente_study.designs.download import fetch

    fetch(Path(data_dir), url, sha256, Path(out))


def require_catalogue(status: str) -> None:
    from gente_study.designs.download import why_missing

    if reason := why_missing(Path(status)):
        raise StudyError(f"{reason} To try the download again, add --forcerun catalogue.")


def config(out: str, text: str) -> None:
    write_atomically(out, json.dumps(json.loads(text), indent=1) + "\n")


def collect(out: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.run import read_json
    from gente_study.jobs import records

    study = Path(out).name.removesuffix(".csv.gz")
    frame = records.collect(read_json(Path(config_file)), study, [*map(Path, files)])
    records.write_frame(Path(out), frame)


def estimates(out: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.run import read_json
    from gente_study.jobs import records

    frame = records.pooled_estimates(read_json(Path(config_file)), [*map(Path, files)])
    records.write_frame(Path(out), frame, digits=4)


def product(out: str, *files: str) -> None:
    import pandas as pd

    from gente_study.jobs.records import write_frame
    from gente_study.jobs.store import read_arrays

    frames = [pd.DataFrame(read_arrays(Path(file))[0]) for file in files]
    write_frame(Path(out), pd.concat(frames or [pd.DataFrame()]))


def star_statistics(out: str, effects: str, status: str = "") -> None:
    from gente_study.designs.stars import observed
    from gente_study.jobs.records import read_frame, write_frame
    from gente_study.jobs.restrictions import summarise

    name = "simulated" if Path(out).name.startswith("simulated") else "observed"
    stars = observed(Path(status)) if status else None
    write_frame(Path(out), summarise(name, read_frame(Path(effects)), stars))


def merge(out: str, provenance_out: str, config_file: str, *files: str) -> None:
    from gente_study.exhibits.run import read_json
    from gente_study.jobs.provenance import provenance
    from gente_study.jobs.records import combine, read_frame, write_frame

    write_frame(Path(out), combine([read_frame(Path(f)) for f in files if f.endswith(".csv.gz")]))
    jobs = [Path(file) for file in files if file.endswith(".npz")]
    described = provenance(read_json(Path(config_file)), Path(out), jobs)
    write_atomically(provenance_out, json.dumps(described, indent=1) + "\n")


def table(out: str, *_other_formats: str) -> None:
    from gente_study.exhibits.listing import build_table
    from gente_study.exhibits.run import Run
    from gente_study.exhibits.tables.layout import rendered

    path = Path(out)
    built = build_table(path.stem, Run(path.parents[1]))
    write_together({path.with_suffix(f".{s}"): text for s, text in rendered(built).items()})


def figure(out: str, *_other_formats: str) -> None:
    from gente._base.style import image, styled
    from gente_study.exhibits.listing import FIGURES
    from gente_study.exhibits.run import Run

    path = Path(out)
    drawn = styled(FIGURES[path.stem].build)(Run(path.parents[1]))
    write_together({path.with_suffix(f".{kind}"): image(drawn, kind) for kind in ("png", "pdf")})


def report(out: str, *own_studies: str) -> None:
    from gente_study.exhibits.page import render
    from gente_study.exhibits.run import Run

    write_atomically(out, render(Run(Path(out).parent, finished=True), own_studies))


def check(config_text: str, *files: str) -> None:
    from gente_study.exhibits.verdict.check import check as compare

    held, text = compare(json.loads(config_text), [*map(Path, files)])
    print(text)
    sys.exit(0 if held else 1)


def promote(folder: str, reference: str) -> None:
    from gente_study.exhibits.verdict.reference import promote as copy

    copy(Path(folder), Path(reference))
    print(f"{reference} now holds this run. `python -m gente_study docs` updates the docs.")


def docs() -> None:
    from gente_study.exhibits.verdict.docs import refreshed

    write_together(refreshed())


if __name__ == "__main__":
    # Importing torch and scikit-learn makes a million lasting objects. At its defaults the
    # collector walks them again and again, and once more at exit: a second for every job.
    gc.set_threshold(100_000)
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
        gc.freeze()
    except (StudyError, InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
