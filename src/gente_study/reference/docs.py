"""The measured figures in the README and docs, written from the reference run.

A page marks a block with `<!-- generated: NAME -->` and `<!-- end -->`; NAME is a function here.
"""

import json
import re
from itertools import groupby
from pathlib import Path

import pandas as pd

from gente_study.exhibits import listing
from gente_study.exhibits.layout import Marked, Panel, general, markdown_panel, number, to_markdown
from gente_study.exhibits.run import Run
from gente_study.reference.promotion import held_by
from gente_study.root import ROOT
from gente_study.studies import pages
from gente_study.studies.stars import by_fit, by_seed
from gente_study.studies.verdict import PAPER_STUDIES

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)
_OF_THE_EVIDENCE = "overview", "literature_headline"


def _table(columns: list[str], rows: list) -> str:
    return markdown_panel(Panel(columns, rows))


def findings(run: Run) -> str:
    return "\n".join(f"- **{lead}** {text}" for lead, text in pages.findings(run))


def rounding(run: Run) -> str:
    refits, ours = by_seed(run)["full", "gente_rounded"], by_fit(run.product("star_statistics"))
    return (
        f"Every effect was positive in {refits.positive.sum():.0f} of {len(refits)} such refits, "
        f"and the smallest effect ran from {general(refits.minimum.min())} to "
        f"{general(refits.minimum.max())}. The reference's own fit has "
        f"{general(ours['full', 'gente'].minimum)}."
    )


def spectral_class(run: Run) -> str:
    fit = by_fit(run.product("star_statistics"))["full", "gente"]
    return (
        f"Without spectral class, {fit.outside_overlap_without_class:.0f} rather than "
        f"{fit.outside_overlap:.0f} held-out propensity scores are outside [0.05, 0.95]."
    )


def off_the_law(run: Run) -> str:
    facts = by_fit(run.product("star_statistics"))["all", "catalogue"]
    return (
        f"Of its luminosities, {facts.twofold_off_the_law:.0%} are more than a factor of two from "
        f"R²T⁴, and {facts.tenfold_off_the_law:.0%} are more than a factor of ten from it."
    )


def literature_headline(run: Run) -> str:
    means = listing.find("literature", is_figure=False).build(run).data
    errors = means.pivot(index="design", columns="label", values="mse")
    ratios = errors.AdaptiveGenTE / errors.GRF
    return (
        f"On {len(ratios)} [designs with smooth, stepped and constant effects]"
        "(results/reference/tables/literature.md), the mean squared error of its conditional "
        "average treatment effect (CATE) is "
        f"{ratios.min():.2f} to {ratios.max():.2f} times GRF's."
    )


def overview(run: Run) -> str:
    """The table of promises, with a link from each row to its study's table."""
    text = to_markdown(listing.find("promises", is_figure=False).build(run)).rstrip()
    link = r"| [\1](../results/reference/tables/\1.md) |"
    return re.sub(r"\| ([a-z_]+) \|$", link, text, flags=re.M)


def _cpu_minutes(run: Run) -> pd.Series:
    """For each method of the paper's studies, the slowest first, and then for the stars."""
    minutes = pd.Series(run.provenance["parts"]["paper"]["cpu_seconds"]) / 60
    own = {method for study in PAPER_STUDIES for method in run.plan(study)["methods"]}
    methods = minutes[minutes.index.isin(own)].sort_values(ascending=False).rename(run.label)
    methods["The stars"] = minutes.star_effects + minutes.seeded_star_effects
    return methods


def _part_minutes(run: Run) -> pd.Series:
    parts = run.provenance["parts"]
    minutes = {name: sum(part["cpu_seconds"].values()) / 60 for name, part in parts.items()}
    return pd.Series(minutes | {"paper": _cpu_minutes(run).sum()})


def time_headline(run: Run) -> str:
    minutes = _part_minutes(run)
    return (
        f"On an {run.provenance['hardware'][0]['processor']}, the fits take {minutes.paper:.0f} "
        f"CPU minutes for the paper's exhibits, {minutes.second_look:.0f} for the second look and "
        f"{minutes.evidence:.0f} for the evidence on our own estimators. They run in parallel, so "
        "divide by the number of cores."
    )


def time(run: Run) -> str:
    minutes = _part_minutes(run)
    sums = {
        Marked("The target paper"): minutes.paper,
        "The second look": minutes.second_look,
        Marked("The default target"): minutes.paper + minutes.second_look,
        "The evidence for our estimators": minutes.evidence,
        Marked("The target all"): minutes.sum(),
    }
    rows = [[name, number(value, 1)] for name, value in {**_cpu_minutes(run), **sums}.items()]
    return (
        f"{_table(['Fits', 'CPU minutes'], rows)}\n\nThese are the jobs' own CPU times in the "
        f"reference run, on an {run.provenance['hardware'][0]['processor']}."
    )


def _speed() -> dict:
    return json.loads((ROOT / "benchmarks" / "speed.json").read_text(encoding="utf-8"))


def speed_pairs(run: Run) -> str:
    rows = []
    for row in _speed()["pairs"]:
        slow, fast = row["reference"], row["batched"]
        label = ", ".join(filter(None, [run.label(row["method"]), row.get("variant")]))
        rows.append([label, f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.1f}"])
    table = _table(["Method", "Reference, s", "Batched, s", "Times as fast"], rows)
    peak = max(row["gigabytes"] for row in _speed()["pairs"])
    return f"{table}\n\nProcessor: {_speed()['hardware']['processor']}. Peak memory: {peak:.1f} GB."


def speed_scale(run: Run) -> str:
    rows = []
    for row in _speed()["scale"]:
        costs = [number(row[name], 1) for name in ("seconds", "gigabytes")]
        error = "" if row["mse"] is None else number(row["mse"], 4)
        rows.append([run.label(row["method"]), f"{row['n']:,} × {row['p']}", *costs, error])
    return _table(["Method", "Rows × columns", "Seconds", "GB", "MSE"], rows)


def exhibit_map(run: Run) -> str:
    lines = ["| In the paper | Exhibit | Target | File |", "| :-- | :-- | :-- | :-- |"]
    for section, entries in groupby(listing.EXHIBITS, lambda one: one.section):
        lines.append(f"| | **{section}** | | |")
        for one in entries:
            file = one.files()[0].replace(".csv", ".md")
            link = f"[{file}](../results/reference/{file})" if one in held_by(run) else file
            lines.append(f"| {one.place} | {one.title} | `{one.targets[0]}` | {link} |")
    return "\n".join(lines)


def _text(name: str, run: Run) -> str:
    text = globals()[name](run)
    outdated = run.provenance["parts"]["evidence"].get("outdated")
    return f"{text}\n\n*{outdated}*" if outdated and name in _OF_THE_EVIDENCE else text


def refreshed() -> dict[Path, str]:
    """Each page's text with its generated blocks rewritten."""
    run = Run(ROOT / "results" / "reference")

    def rewrite(block: re.Match[str]) -> str:
        return f"{block[1]}{_text(block[2], run)}\n{block[3]}"

    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return {page: _BLOCK.sub(rewrite, page.read_text(encoding="utf-8")) for page in pages}
