"""Hold fresh fits against the published means and the reference run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_means, tolerance
from gente_study.reference import check_plan, refits
from gente_study.reference.check_plan import Refit
from gente_study.reference.promotion import inconsistencies
from gente_study.reference.refits import Finding
from gente_study.runner.cells import Config
from gente_study.runner.collect import scored
from gente_study.runner.records import CELL, KEY
from gente_study.runner.store import read_tables
from gente_study.stars.restrictions import summarise
from gente_study.studies.stars import by_fit


def _headline(method: str, cell: Cell, both: pd.DataFrame) -> Iterator[Finding]:
    ours = both.mse.mean(skipna=False)
    targets = {"reference": (both.reference.mean(skipna=False), both.reference.std(ddof=0))}
    published = published_means().set_index([*CELL, "method"])
    if (*cell, method) in published.index:
        targets["published"] = tuple(published.loc[(*cell, method), ["published", "published_sd"]])
    for source, (mean, sd) in targets.items():
        text = f"{method} in {cell}: {ours:.4f}, {source} {mean:.4f} ± {tolerance(sd):.4f}"
        yield abs(ours - mean) <= tolerance(sd), text


def _refitted(config: Config, wanted: list[Refit]) -> pd.DataFrame:
    methods = list(dict.fromkeys(method for method, _, _ in wanted))
    return scored(config, methods, map(Path, check_plan.refit_files(config, wanted)))


def paper_findings(config: Config, reference: Run, wanted: Sequence[Refit]) -> Iterator[Finding]:
    stored = reference.records[[*KEY, "mse"]].rename(columns={"mse": "reference"})
    for method, cell, span in wanted:
        both = _refitted(config, [(method, cell, span)]).merge(stored, on=KEY, how="left")
        if cell == check_plan.headlines(config)[method]:
            yield from _headline(method, Cell.parse(cell), both)
        change = abs(both.mse / both.reference - 1)
        text = (
            f"{method} in {cell}: {len(both)} refits differ from their records by "
            f"{change.median():.2%} at the median, {change.max():.2%} at most"
        )
        yield change.median(skipna=False) <= refits.SIZE_TOLERANCE, text


def _star_findings(config: Config, reference: Run, skipped: list[str]) -> Iterator[Finding]:
    stored = by_fit(reference.product("star_statistics"))
    fresh = by_fit(summarise("observed", read_tables(check_plan.star_files(config))))
    if not fresh:
        skipped.append("The stars were not refitted: the catalogue is not available.")
    for covariates, method in (key for key in fresh if key in stored):
        key = covariates, method
        yield refits.compare_stars(covariates, method, fresh[key], stored[key])


def _findings(config: Config, skipped: list[str]) -> Iterator[Finding]:
    reference = check_plan.reference_run(config)
    faults = inconsistencies(reference)
    yield (
        not faults,
        "; ".join(faults) or "every committed table is what the reference records give",
    )
    yield from paper_findings(config, reference, check_plan.paper_refits(config, reference))
    for study in config["check"]["studies"]:
        if not reference.has_study(study):
            skipped.append(f"The reference does not hold {study}.")
        elif wanted := check_plan.study_refits(config, reference, study):
            held, text = refits.compare(_refitted(config, wanted), reference.study(study))
            yield held, f"{study}: {text}"
    yield from _star_findings(config, reference, skipped)


def check(config: Config) -> tuple[bool, str]:
    """Whether everything held, and a line on each comparison."""
    skipped = ["GRF was not recomputed: R's grf is not in use."] * (config["grf"]["used"] != "r")
    found = list(_findings(config, skipped))
    lines = [f"{'ok  ' if held else 'FAIL'}  {text}" for held, text in found]
    lines += [f"skip  {text}" for text in skipped]
    failed = sum(not held for held, _ in found)
    return not failed, "\n".join([*lines, f"check: {len(found) - failed} passed, {failed} failed"])
