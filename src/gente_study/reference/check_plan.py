"""What the check recomputes. It follows the reference's plan, whatever this run's preset is."""

import random
from pathlib import Path
from typing import NamedTuple

from gente_study import studies
from gente_study.designs.cell import PAPER_CELL
from gente_study.errors import StudyError
from gente_study.exhibits import listing
from gente_study.exhibits.listing import Exhibit
from gente_study.exhibits.run import Run
from gente_study.runner import cells, plan
from gente_study.runner.cells import Config
from gente_study.runner.functions import require
from gente_study.stars import tasks

studies.load()
WITHOUT_FITS = "tables", "designs"


class Refit(NamedTuple):
    study: str  # whose records it is held against
    method: str
    cell: str
    replications: range


def reference_run(config: Config) -> Run:
    if not (path := Path(config["reference_dir"]) / "provenance.json").is_file():
        raise StudyError(f"There is no reference run to check: {path} cannot be read.")
    return Run(path.parent)


def current_exhibits(reference: Run) -> list[Exhibit]:
    """All but those of the evidence part, if that is marked as outdated."""
    outdated = [name for name, part in reference.provenance["parts"].items() if "outdated" in part]
    if others := set(outdated) - {"evidence"}:
        raise StudyError(f"The {min(others)} part is marked as outdated; only the evidence may be.")
    current = [name for name in listing.PARTS if name not in outdated]
    return listing.in_sections(*(section for name in current for section in listing.PARTS[name]))


def current_studies(reference: Run) -> list[str]:
    return list(filter(reference.has_study, listing.studies_behind(current_exhibits(reference))))


def headlines(config: Config) -> dict[str, str]:
    return {method: cell for method, cell in config["check"]["headlines"].items() if cell}


def _fitted(reference: Run) -> list[Refit]:
    """All of the current studies' fits."""
    return [
        Refit(study, method, cell, range(count))
        for study in current_studies(reference)
        for cell, count in cells.counts(reference.plan(study)).items()
        for method in reference.plan(study)["methods"]
    ]


def _of_the_paper(config: Config, fitted: list[Refit]) -> list[Refit]:
    """Each method's headline cell whole, and a few replications of a few of its other cells."""
    settings, refits = config["check"], list[Refit]()
    for method, headline in headlines(config).items():
        own = {one.cell: one for one in reversed(fitted) if one.method == method}
        refits += [own.pop(headline)] if headline in own else []
        if "fit" in config["methods"][method]:
            continue  # its fit is sampled under the other name
        others, rng = sorted(filter(PAPER_CELL.fullmatch, own)), random.Random(method)
        for cell in rng.sample(others, min(settings["sampled_cells"], len(others))):
            total = len(own[cell].replications)
            first = rng.randrange(
                total - (count := min(settings["sampled_replications"], total)) + 1
            )
            refits.append(own[cell]._replace(replications=range(first, first + count)))
    return refits


def _listed(config: Config, reference: Run, study: str, fitted: list[Refit]) -> list[Refit]:
    """The designs and methods that `check.studies` lists."""
    require(study, config["studies"], "study in check.studies:")
    names, own = config["check"]["studies"][study], [one for one in fitted if one.study == study]
    if not names or not own:
        return []
    designs = {one.cell: cells.source(reference.config, one.cell).design for one in own}
    for name in names:
        known = [*designs.values(), *reference.plan(study)["methods"]]
        require(name, known, f"design or method of {study}:")
    methods = {one.method for one in own} & set(names) or {own[0].method}
    chosen = set(designs.values()) & set(names) or set(designs.values())
    return [one for one in own if one.method in methods and designs[one.cell] in chosen]


def wanted_refits(config: Config, reference: Run) -> list[Refit]:
    """Every method of the reference has one, and so has every study that feeds a product."""
    fitted = _fitted(reference)
    refits = _of_the_paper(config, fitted)
    few = [
        one
        for study in config["check"]["studies"]
        for one in _listed(config, reference, study, fitted)
    ]
    for product in listing.PRODUCTS.values():
        if all(one.study != product.study for one in few):
            few += [one for one in fitted if one.study == product.study][-1:]

    def cost(one: Refit) -> tuple[bool, int]:
        """A cell that needs outside data serves only for a method that has no other."""
        source = cells.source(reference.config, one.cell)
        return source.design in config["outside_data"], source.n

    for one in sorted(fitted, key=cost):
        if all(one.method != other.method for other in (*refits, *few)):
            few.append(one)
    settings = config["check"]
    for one in few:
        count = 1 if one.method in settings["without_networks"] else settings["sampled_seeds"]
        refits.append(one._replace(replications=one.replications[:count]))
    return refits


def can_refit(config: Config, refit: Refit) -> bool:
    require(refit.method, config["methods"], "method of the reference:")
    return cells.available(config, refit.method) == refit.method


def redrawn(config: Config, cell: str, span: range) -> str:
    name = f"{plan.sample_stem(config, cell)}-{span[0]}-{span[-1]}.parquet"
    return plan.result_path(config, f"check/{name}")


def refit_files(config: Config, refit: Refit) -> list[str]:
    """The fit, and the samples that it is scored on."""
    stem, span = plan.fit_stem(config, refit.method, refit.cell), refit.replications
    fit = plan.result_path(config, f"check/{stem}-{span[0]}-{span[-1]}.npz")
    return [fit, redrawn(config, refit.cell, span)]


def findings_file(config: Config, name: str) -> str:
    """For the witnesses that need no fit, and so are judged while the fits run."""
    return plan.result_path(config, f"check/{name}.json")


def with_one_star_seed(config: Config) -> Config:
    return config | {"stars": config["stars"] | {"seeds": 1, "rounding_refits": 1}}


def star_files(config: Config, reference: Run) -> dict[str, list[str]]:
    """For each stellar product of the current parts, the files of its tasks."""
    behind = map(tasks.effects_behind, listing.products_behind(current_exhibits(reference)))
    products = [name for name in dict.fromkeys(behind) if name in tasks.products(config)]
    return {name: tasks.files(config, name, "check/tasks") for name in products}


def check_files(config: Config) -> list[str]:
    reference = reference_run(config)
    refits = [one for one in wanted_refits(config, reference) if can_refit(config, one)]
    files = [file for one in refits for file in refit_files(config, one)]
    files += [file for own in star_files(config, reference).values() for file in own]
    return list(dict.fromkeys([*files, *(findings_file(config, name) for name in WITHOUT_FITS)]))
