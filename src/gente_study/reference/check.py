"""Hold fresh samples and fits against the reference run and the published means.

Everything that feeds the reference has a witness, and each witness is judged alone.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.designs.stars import observed
from gente_study.exhibits import listing
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_means, tolerance
from gente_study.reference import check_plan
from gente_study.reference.check_plan import Refit
from gente_study.reference.promotion import inconsistencies
from gente_study.runner import cells, collect, moments, plan, samples
from gente_study.runner.cells import Config
from gente_study.runner.config import defaults
from gente_study.runner.records import CELL, KEY
from gente_study.runner.store import read_tables
from gente_study.stars.restrictions import summarise

# Another processor rounds differently, and training amplifies that: a network's single errors then
# move by several per cent and now and then by more. The median over a few samples moves less.
NETWORK_TOLERANCE = 0.15
PLAIN_TOLERANCE = 0.02  # for a method without networks
_SAMPLE_TOLERANCE = 1e-6  # the reference keeps nine digits
_ANY_GAP = 99  # stands for an infinite one
_RATES = "coverage", "rejects", "unbounded", "notices", "shows_gain"  # they lie between 0 and 1
# The factor by which a stellar statistic may move. GenTE's small effects turn on rounding, so only
# its large ones are compared. With the full covariates even those vary threefold between seeds.
_GENTE_FACTORS = {"radius": 1.3, "full": 3}
_OTHER_FACTORS = {"grf": 1.05, "adaptive": 1 + NETWORK_TOLERANCE}

Finding = tuple[bool, str]
_WITHOUT_DATA = "the design {}, whose data is missing"


def compare_scores(fresh: pd.DataFrame, stored: pd.DataFrame, tolerance: float) -> Finding:
    """For one method in one cell. Each score is judged alone, by its lower median gap.

    A gap is relative to the score's size or, if that is larger, to its SD in the reference.
    """
    scores = stored.columns.difference([*KEY, *CELL, "design", "seed", "failure"])
    theirs = fresh[KEY].merge(stored, how="left")[scores].astype(float)
    ours = fresh.reindex(columns=scores).reset_index(drop=True).astype(float)
    if lacking := theirs.isna().all(axis=1).sum() + (theirs.notna() & ours.isna()).sum().sum():
        return False, f"{lacking} fits or scores are in the refit or in the reference alone"
    spread = stored[scores].astype(float).replace([np.inf, -np.inf], np.nan).std().fillna(0)
    units = abs(theirs).clip(lower=spread, axis=1)
    units.loc[:, scores.str.endswith(_RATES)] = 1
    gaps = (abs(ours - theirs) / units).fillna(np.inf).mask(ours == theirs, 0)
    known = gaps.where(theirs.notna()).dropna(axis=1, how="all")
    medians = known.clip(upper=_ANY_GAP).quantile(0.5, interpolation="lower")
    text = f"of {len(medians)} scores, {medians.idxmax()} differs most, by {medians.max():.2%}"
    return bool(medians.max() <= tolerance), text


def differing_arrays(fresh: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    """The arrays whose moments differ, or that only one side has."""
    both = fresh.merge(stored, on=moments.KEY, how="outer", suffixes=("", "_then"))
    margin = _SAMPLE_TOLERANCE * (abs(both.mean_then) + both.sd_then) + 1e-12
    agree = [abs(both[name] - both[f"{name}_then"]) <= margin for name in moments.MOMENTS]
    return list(both.array[~np.all(agree, axis=0)].unique())


def compare_products(fresh: pd.DataFrame, stored: pd.DataFrame) -> Finding:
    """`fresh` has the first rows of some of the groups that the columns of text define."""
    fresh, stored = (one.replace([np.inf, -np.inf], 0) for one in (fresh, stored))
    values = list(stored.select_dtypes("number"))
    keys = [name for name in stored if name not in values and stored[name].notna().all()]
    gaps: dict[str, float] = {}
    for group, ours in fresh.groupby(keys):
        theirs = stored.groupby(keys).get_group(group)[values].dropna(axis=1, how="all")
        differences = ours[theirs.columns].to_numpy(float) - theirs[: len(ours)]
        sizes = (differences**2).mean(skipna=False) / (theirs**2).mean().clip(lower=1e-12)
        gaps |= {f"{name} of {', '.join(group)}": size for name, size in np.sqrt(sizes).items()}
    worst = pd.Series(gaps).fillna(np.inf)
    text = f"{worst.idxmax()} differs most, by {worst.max():.2%}"
    return bool(worst.max() <= NETWORK_TOLERANCE), text


def compare_stars(covariates: str, method: str, fresh: pd.Series, stored: pd.Series) -> Finding:
    if method in _OTHER_FACTORS:
        names = ["maximum"] if method == "adaptive" else ["minimum", "median", "maximum"]
        factors = dict.fromkeys(names, _OTHER_FACTORS[method])
    else:
        factors = dict.fromkeys(("maximum", "smallest_giant_median"), _GENTE_FACTORS[covariates])
    held, parts = True, []
    for name, factor in (factors | {"outside_overlap": 1}).items():
        if name in stored:
            low, high = np.sort([stored[name] / factor, stored[name] * factor])
            held &= bool(low <= fresh[name] <= high)
            parts.append(f"{name} {fresh[name]:.4g}, reference {stored[name]:.4g}")
    return held, "; ".join(parts)


_STAR_FIT = ["covariates", "method", "seed"]


def design_findings(config: Config, reference: Run, left_out: list[str]) -> Iterator[Finding]:
    """The first samples of every cell are drawn again. There is a finding for each design."""
    stored = pd.concat(map(reference.moments, check_plan.current_studies(reference)))
    differing: dict[str, dict[str, list[str]]] = {}
    for cell, own in stored.drop_duplicates(moments.KEY).groupby("cell", sort=False):
        source = cells.source(config, cell)
        status = Path(plan.result_path(config, f"data/{source.design}/status.json"))
        needs_data = source.design in config["outside_data"]
        replications = own.replication.unique().tolist()
        if drawn := samples.drawn(source, replications, status if needs_data else None):
            fresh = moments.of_samples((cell, r, sample) for r, sample in drawn.items())
            arrays = differing_arrays(fresh, own)
            differing.setdefault(source.design, {})[cell] = arrays
        else:
            left_out.append(_WITHOUT_DATA.format(source.design))
    for design, found in differing.items():
        faults = [f"{', '.join(arrays)} in {cell}" for cell, arrays in found.items() if arrays]
        text = f"{len(faults)} of {len(found)} cells differ from the reference's samples"
        yield not faults, "; ".join([f"the design {design}: {text}", *faults[:3]])


def _headline(method: str, cell: Cell, both: pd.DataFrame) -> Iterator[Finding]:
    ours = both.mse.mean(skipna=False)
    targets = {"reference": (both.reference.mean(skipna=False), both.reference.std(ddof=0))}
    published = published_means().set_index([*CELL, "method"])
    if (*cell, method) in published.index:
        targets["published"] = tuple(published.loc[(*cell, method), ["published", "published_sd"]])
    for source, (mean, sd) in targets.items():
        text = f"{method} in {cell}: {ours:.4f}, {source} {mean:.4f} ± {tolerance(sd):.4f}"
        yield abs(ours - mean) <= tolerance(sd), text


def refit_findings(config: Config, reference: Run, refit: Refit) -> Iterator[Finding]:
    study, method, cell, _ = refit
    files = list(map(Path, check_plan.refit_files(config, refit)))
    fresh = collect.scored(config, [method], files)
    stored = reference.study(study).query("method == @method and cell == @cell")
    if cell == check_plan.headlines(config).get(method) and len(fresh) == len(stored):
        errors = stored[[*KEY, "mse"]].rename(columns={"mse": "reference"})
        yield from _headline(method, Cell.parse(cell), fresh.merge(errors, on=KEY, how="left"))
    is_plain = method in config["check"]["without_networks"]
    allowed = PLAIN_TOLERANCE if is_plain else NETWORK_TOLERANCE
    held, text = compare_scores(fresh, stored, allowed)
    yield held, f"{method} in {cell}: {text}"
    for name, product in listing.PRODUCTS.items():
        if product.study == study and refit.replications[0] == 0:
            built = product.build(collect.answered(config, [method], files))
            held, text = compare_products(built, reference.product(name))
            yield held, f"the product {name}: {text}"


def star_findings(reference: Run, product: str, fresh: pd.DataFrame) -> Iterator[Finding]:
    stored = reference.product(product.replace("_effects", "_statistics"))
    fits = dict(list(stored.set_index("statistic").groupby(_STAR_FIT).value))
    for fit, own in summarise("", fresh).set_index("statistic").groupby(_STAR_FIT).value:
        if fit[1] != "grf_econml":
            held, text = compare_stars(fit[0], fit[1], own, fits[fit])
            yield held, f"{product}, {fit[1]} with {fit[0]}: {text}"


def table_findings(config: Config, reference: Run, left_out: list[str]) -> Iterator[Finding]:
    faults = inconsistencies(reference)
    yield not faults, "; ".join(faults) or "every committed table is what the records give"
    if "outdated" in reference.provenance["parts"]["evidence"]:
        left_out.append("the evidence part, which is marked as outdated")
    behind = listing.studies_behind(check_plan.current_exhibits(reference))
    absent = sorted((defaults()["studies"].keys() & behind) - reference.config["studies"].keys())
    left_out += [f"the study {name}, which the reference lacks" for name in absent]


def without_fits(config: Config, name: str) -> tuple[list[Finding], list[str]]:
    """The findings on the tables or on the designs, and what they leave out."""
    judge, left_out = {"tables": table_findings, "designs": design_findings}[name], list[str]()
    return list(judge(config, check_plan.reference_run(config), left_out)), left_out


def _findings(config: Config, left_out: list[str]) -> Iterator[Finding]:
    reference = check_plan.reference_run(config)
    for name in check_plan.WITHOUT_FITS:
        found, omitted = json.loads(Path(check_plan.findings_file(config, name)).read_bytes())
        left_out += omitted
        yield from found
    for refit in check_plan.wanted_refits(config, reference):
        if _WITHOUT_DATA.format(cells.source(config, refit.cell).design) in left_out:
            left_out.append(f"the method {refit.method}, which runs only on that data")
        elif check_plan.can_refit(config, refit):
            yield from refit_findings(config, reference, refit)
        else:
            left_out.append(f"the method {refit.method}, whose package is missing")
    if observed(Path(plan.result_path(config, "stars/catalogue.json"))) is None:
        left_out.append("the observed stars, whose catalogue is missing")
    for product, files in check_plan.star_files(config, reference).items():
        yield from star_findings(reference, product, read_tables(files))


def check(config: Config) -> tuple[bool, str]:
    """Whether everything held, and a line on each comparison."""
    left_out: list[str] = []
    found = list(_findings(config, left_out))
    lines = [f"{'ok  ' if held else 'FAIL'}  {text}" for held, text in found]
    failed = sum(not held for held, _ in found)
    omitted = "; ".join(dict.fromkeys(left_out)) or "nothing"
    last = f"check: {len(found) - failed} passed, {failed} failed. Left out: {omitted}."
    return not failed, "\n".join([*lines, last])
