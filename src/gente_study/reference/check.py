"""Hold fresh fits against the published means and the reference run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_means, tolerance
from gente_study.reference import check_plan
from gente_study.reference.check_plan import Refit
from gente_study.reference.promotion import inconsistencies
from gente_study.runner.cells import Config
from gente_study.runner.collect import scored
from gente_study.runner.records import CELL, KEY
from gente_study.runner.store import read_tables
from gente_study.stars.restrictions import summarise
from gente_study.studies.stars import by_fit

# Another processor rounds differently, and training amplifies that: single errors then move by
# several per cent and now and then by more. The median over a few samples moves less.
SIZE_TOLERANCE = 0.15
# An interval at the edge of covering may then flip, so rates are compared on average.
RATE_TOLERANCE = 0.1
# The factor by which a stellar statistic may move. GenTE's small effects turn on rounding, so only
# its large ones are compared. With the full covariates even those vary threefold between seeds.
_STAR_FACTORS: dict[tuple[str, str], dict[str, float]] = {
    ("gente", "radius"): {"maximum": 1.3, "smallest_giant_median": 1.3, "outside_overlap": 1},
    ("gente", "full"): {"maximum": 3, "smallest_giant_median": 3, "outside_overlap": 1},
    ("grf", "radius"): dict.fromkeys(("minimum", "median", "maximum"), 1.05),
    ("grf", "full"): dict.fromkeys(("minimum", "median", "maximum"), 1.05),
}
_RATES = "coverage", "rejects", "unbounded", "notices"  # any other score is a size

Finding = tuple[bool, str]


def compare(fresh: pd.DataFrame, stored: pd.DataFrame) -> Finding:
    """Whether they agree on every score that the reference has, and how closely."""
    scores = stored.columns.difference([*KEY, "design", "n", "seed", "failure"])
    theirs = fresh[KEY].merge(stored, how="left")[scores].astype(float)
    ours = fresh.reindex(columns=scores).reset_index(drop=True).astype(float)
    if lacking := theirs.isna().all(axis=1).sum() + (theirs.notna() & ours.isna()).sum().sum():
        return False, f"{lacking} fits or scores are in the refit or in the reference alone"
    gaps = abs(ours - theirs).mask(ours == theirs, 0)
    is_rate = scores.str.endswith(_RATES)
    rates = gaps.loc[:, is_rate].stack().dropna()
    sizes = (gaps / abs(theirs)).mask(gaps == 0, 0).loc[:, ~is_rate].stack().dropna()
    parts = []
    if len(rates):
        parts.append(f"{len(rates)} rates differ by {rates.mean():.3f} on average")
    if len(sizes):
        change = f"{sizes.median():.2%} at the median, {sizes.max():.2%} at most"
        parts.append(f"{len(sizes)} errors or widths differ by {change}")
    return not (rates.mean() > RATE_TOLERANCE or sizes.median() > SIZE_TOLERANCE), ", ".join(parts)


def compare_stars(covariates: str, method: str, fresh: pd.Series, stored: pd.Series) -> Finding:
    held, parts = True, []
    for name, factor in _STAR_FACTORS[method, covariates].items():
        low, high = np.sort([stored[name] / factor, stored[name] * factor])
        held &= bool(low <= fresh[name] <= high)
        parts.append(f"{name} {fresh[name]:.4g}, reference {stored[name]:.4g}")
    return held, f"stars, {method} with {covariates}: {'; '.join(parts)}"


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
    stored = reference.records[[*KEY, "mse"]]
    for method, cell, span in wanted:
        fresh = _refitted(config, [(method, cell, span)])
        if cell == check_plan.headlines(config)[method]:
            both = fresh.merge(stored.rename(columns={"mse": "reference"}), on=KEY, how="left")
            yield from _headline(method, Cell.parse(cell), both)
        held, text = compare(fresh, stored)
        yield held, f"{method} in {cell}: {text}"


def _star_findings(config: Config, reference: Run, skipped: list[str]) -> Iterator[Finding]:
    stored = by_fit(reference.product("star_statistics"))
    fresh = by_fit(summarise("observed", read_tables(check_plan.star_files(config))))
    if not fresh:
        skipped.append("The stars were not refitted: the catalogue is not available.")
    for covariates, method in (key for key in fresh if key in stored):
        key = covariates, method
        yield compare_stars(covariates, method, fresh[key], stored[key])


def _findings(config: Config, skipped: list[str]) -> Iterator[Finding]:
    reference = check_plan.reference_run(config)
    faults = inconsistencies(reference)
    text = "; ".join(faults) or "every committed table is what the reference records give"
    yield not faults, text
    yield from paper_findings(config, reference, check_plan.paper_refits(config, reference))
    if outdated := check_plan.outdated_methods(config, reference):
        skipped.append(f"The reference holds no current fits of {', '.join(outdated)}.")
    for study in config["check"]["studies"]:
        if study not in check_plan.current_studies(reference):
            skipped.append(f"The reference holds no current run of {study}.")
        elif wanted := check_plan.study_refits(config, reference, study):
            held, text = compare(_refitted(config, wanted), reference.study(study))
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
