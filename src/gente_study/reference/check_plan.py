"""What the check recomputes. It follows the reference's plan, whatever this run's preset is."""

import random
from pathlib import Path

from gente_study import studies
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.exhibits.run import Run
from gente_study.runner import cells, plan
from gente_study.runner.cells import Config
from gente_study.runner.config import available
from gente_study.runner.functions import require
from gente_study.stars import tasks

studies.load()
Refit = tuple[str, str, range]  # a method, a cell and its replications


def reference_run(config: Config) -> Run:
    if not (path := Path(config["reference_dir"]) / "provenance.json").is_file():
        raise StudyError(f"There is no reference run to check: {path} cannot be read.")
    return Run(path.parent)


def current_studies(reference: Run) -> list[str]:
    """Those that the reference holds, unless their part is marked as outdated."""
    parts = [name for name, part in reference.provenance["parts"].items() if "outdated" not in part]
    sections = [section for name in parts for section in listing.PARTS[name]]
    return list(filter(reference.has_study, listing.studies_behind(listing.in_sections(*sections))))


def headlines(config: Config) -> dict[str, str]:
    return {method: cell for method, cell in config["check"]["headlines"].items() if cell}


def outdated_methods(config: Config, reference: Run) -> list[str]:
    """Those with a headline cell that no current study of the reference has fitted."""
    current = [reference.plan(study)["methods"] for study in current_studies(reference)]
    return [method for method in headlines(config) if not any(method in own for own in current)]


def paper_refits(config: Config, reference: Run) -> list[Refit]:
    """Each method's headline cell whole, and a few replications of a few of its other cells."""
    stored, settings, refits = reference.config, config["check"], list[Refit]()
    total = stored["replications"]
    count = min(settings["sampled_replications"], total)
    outdated = outdated_methods(config, reference)
    for method, headline in headlines(config).items():
        if method in outdated:
            continue
        refits.append((method, headline, range(total)))
        if "fit" in config["methods"][method]:
            continue  # its fit is sampled under the other name
        recorded = reference.records.cell[reference.records.method == method]
        others, rng = sorted(set(recorded) - {headline}), random.Random(method)
        for cell in rng.sample(others, min(settings["sampled_cells"], len(others))):
            first = rng.randrange(total - count + 1)
            refits.append((method, cell, range(first, first + count)))
    return [refit for refit in refits if available(config, refit[0]) == refit[0]]


def study_refits(config: Config, reference: Run, study: str) -> list[Refit]:
    """The first replications of the designs and methods that `check.studies` lists."""
    require(study, config["studies"], "study in check.studies:")
    names = config["check"]["studies"][study]
    if not names or not reference.has_study(study):
        return []
    stored = reference.plan(study)
    designs = {cell: cells.source(reference.config, cell).design for cell in stored["cells"]}
    for name in names:
        require(name, [*designs.values(), *stored["methods"]], f"design or method of {study}:")
    if study not in current_studies(reference):
        return []
    methods = [name for name in names if name in stored["methods"]] or stored["methods"][:1]
    return [
        (method, cell, range(min(count, config["check"]["sampled_seeds"])))
        for cell, count in cells.counts(stored).items()
        if designs[cell] in names or not set(designs.values()) & set(names)
        for method in methods
        if available(config, method) == method
    ]


def refit_files(config: Config, refits: list[Refit]) -> list[str]:
    """The fits, and the samples that they are scored on."""
    files = []
    for method, cell, span in refits:
        stem = plan.fit_stem(config, "check/fits", method, cell)
        files.append(f"{stem}-{span[0]}-{span[-1]}.npz")
        files += plan.sample_files(config, cell, span)
    return list(dict.fromkeys(files))


def star_files(config: Config) -> list[str]:
    return tasks.files(config, "star_effects", "check/tasks")


def check_files(config: Config) -> list[str]:
    reference = reference_run(config)
    refits = paper_refits(config, reference)
    for study in config["check"]["studies"]:
        refits += study_refits(config, reference, study)
    return refit_files(config, refits) + star_files(config)
