"""Hold fresh fits against the published means and the reference run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from gente_study.designs.cell import Cell
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_means, tolerance
from gente_study.exhibits.verdict import refits
from gente_study.exhibits.verdict.reference import inconsistencies
from gente_study.jobs.check_plan import absent_products, headlines
from gente_study.jobs.config import Config, available
from gente_study.jobs.records import CELL, KEY, combine, fits, score
from gente_study.jobs.store import read_arrays

Finding = tuple[bool, str]


def _headline(method: str, cell: Cell, both: pd.DataFrame) -> Iterator[Finding]:
    ours = both.mse.mean(skipna=False)
    targets = {"reference": (both.reference.mean(skipna=False), both.reference.std(ddof=0))}
    published = published_means().set_index([*CELL, "method"])
    if (*cell, method) in published.index:
        targets["published"] = tuple(published.loc[(*cell, method), ["published", "published_sd"]])
    for source, (mean, sd) in targets.items():
        text = f"{method} in {cell}: {ours:.4f}, {source} {mean:.4f} ± {tolerance(sd):.4f}"
        yield abs(ours - mean) <= tolerance(sd), text


def _cells(config: Config, reference: Run, files: Sequence[Path]) -> Iterator[Finding]:
    whole = headlines(config)
    fresh = combine([score(*fit) for fit in fits(config, list(whole), files)])
    stored = reference.records[[*KEY, "mse"]].rename(columns={"mse": "reference"})
    for (*axes, method), both in fresh.merge(stored, on=KEY, how="left").groupby([*CELL, "method"]):
        cell = Cell(*axes)
        if str(cell) == whole[method]:
            yield from _headline(method, cell, both)
        elif "fit" in config["methods"][method] and both.reference.isna().all():
            continue  # the reference reads this fit under the other name only
        change = abs(both.mse / both.reference - 1)
        text = (
            f"{method} in {cell}: {len(both)} refits differ from their records by "
            f"{change.median():.2%} at the median, {change.max():.2%} at most"
        )
        yield change.median(skipna=False) <= refits.SIZE_TOLERANCE, text


def _task(reference: Run, file: Path) -> Finding:
    arrays, header = read_arrays(file)
    held, text = refits.compare(pd.DataFrame(arrays), reference.product(header["method"]))
    return held, f"{header['method']}, {file.stem.partition('-')[0]}: {text}"


def findings(config: Config, files: Sequence[Path]) -> Iterator[Finding]:
    reference = Run(config["reference_dir"], finished=True)
    faults = inconsistencies(reference)
    yield (
        not faults,
        "; ".join(faults) or "every committed table is what the reference records give",
    )
    of_cells = [file for file in files if "cell" in read_arrays(file)[1]]
    if of_cells:
        yield from _cells(config, reference, of_cells)
    yield from (_task(reference, file) for file in files if file not in of_cells)


def check(config: Config, files: Sequence[Path]) -> tuple[bool, str]:
    """Whether everything held, and a line on each comparison."""
    found = list(findings(config, files))
    lines = [f"{'ok  ' if held else 'FAIL'}  {text}" for held, text in found]
    if any(available(config, method) != method for method in headlines(config)):
        lines.append("skip  GRF was not recomputed: R's grf is not in use.")
    lines += [f"skip  The reference does not hold {name}." for name in absent_products(config)]
    failed = sum(not held for held, _ in found)
    return not failed, "\n".join([*lines, f"check: {len(found) - failed} passed, {failed} failed"])
