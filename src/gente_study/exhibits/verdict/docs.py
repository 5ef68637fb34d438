"""The measured figures in the README and docs, written from the reference run.

A page marks a block with `<!-- generated: NAME -->` and `<!-- end -->`; NAME is a function here,
or else one of the run's tables, which is shown whole.
"""

import json
import re
from pathlib import Path

from scipy import stats

from gente_study.exhibits import listing, names
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means
from gente_study.exhibits.tables import adaptive as adaptive_tables
from gente_study.exhibits.tables.audit import against_gente, seed_counts
from gente_study.exhibits.tables.layout import Panel, markdown_panel, number, to_markdown
from gente_study.exhibits.verdict.claims import HOLDS, judge
from gente_study.exhibits.verdict.means import PAPER_STUDIES, compare, headline
from gente_study.root import ROOT

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)


def _table(columns: list[str], rows: list, text_columns: int = 1) -> str:
    return markdown_panel(Panel(columns, rows, text_columns=text_columns))


def verdict(run: Run) -> str:
    claims = judge(run)
    rest = claims[claims.verdict != HOLDS]
    lines = [
        f"**{headline(compare(run))}** Of the {len(claims)} "
        f"[claims in the text](results/reference/tables/claims.md), {len(claims) - len(rest)} hold."
        + (" The rest:\n" if len(rest) else "")
    ]
    return "\n".join(lines + [f"- *{c.claim}* {c.verdict}. {c.found}." for c in rest.itertuples()])


def audit(run: Run) -> str:
    data = against_gente(run.study("audit"))
    means = data.pivot(index=["effect", "n", "p"], columns="method", values="mean")
    ratios = means.div(means.gente, axis=0)
    wide = cell_means(run.study("audit_p20")).pivot(
        index=["assignment", "noise"], columns="method", values="mean"
    )
    usual, seeds = (
        wide.loc["linear_logit", "gaussian"],
        seed_counts(run).set_index(["covariates", "statistic"]),
    )

    def span(method: str) -> str:
        return f"{ratios[method].min():.2f} to {ratios[method].max():.2f}"

    return "\n".join(
        [
            "- The published runs use the same network seeds in every replication. Fresh "
            "ones multiply "
            f"GenTE's error by {span('gente_fresh_seeds')} in the {len(means)} audited "
            "cells; following "
            f"the paper's text exactly, by {span('gente_as_described')}.",
            "- With the joint model's budget, separate arms have "
            f"{span('gente_separate_equal')} times its "
            f"error, against {span('gente_separate')} as published. A fully trained GANITE has "
            f"{span('ganite_as_described')} times, against {span('ganite')}.",
            "- At p=20, predicting one constant beats GenTE in "
            f"{(wide.constant < wide.gente).sum()} of "
            f"{len(wide)} cells ({usual.constant:.1f} against {usual.gente:.1f} under the "
            "usual design).",
            f"- Every stellar effect is positive in {seeds.passed['radius', 'positive']} of "
            f"{seeds.seeds.max()} fresh seeds with radius alone, and in "
            f"{seeds.passed['full', 'positive']} "
            "with all covariates.",
        ]
    )


def adaptive_headline(run: Run) -> str:
    ratios = adaptive_tables.main_ratios(run)
    return (
        f"Its error is below the best published one in {(ratios < 1).sum()} of the {len(ratios)} "
        f"main cells; the geometric mean of the ratios is {stats.gmean(ratios):.2f}."
    )


def adaptive_errors(run: Run) -> str:
    cells = adaptive_tables.comparison(run)
    laws = adaptive_tables.in_study(run, cells, "error_laws")
    regimes = (
        run.product("regime_errors").groupby(["regime", "method"]).mse_profiles.mean(skipna=False)
    )
    worst = (regimes[:, "adaptive"] / regimes[:, "gente"]).max(skipna=False)
    wide = cells[cells.study == "assignment"].nlargest(1, "adaptive").iloc[0]
    noisy = cells[cells.noise == "snr_0.1"].iloc[0]
    rows = [
        ["Error-law cells below GenTE", f"{(laws.adaptive < laws.gente).sum()} of {len(laws)}"],
        ["MSE at p=20, worst assignment", f"{wide.adaptive:.2f} (GenTE {wide.gente:.2f})"],
        ["MSE at p=20 and SNR 0.1", f"{noisy.adaptive:.2f} (GenTE {noisy.gente:.1f})"],
        ["Error of θ(x, q) over GenTE's, worst regime", number(worst, 2)],
    ]
    for name, own in run.product("dataset_errors").groupby("dataset"):
        means = own.groupby("method", sort=False).rmse.mean(skipna=False)
        others = ", ".join(f"{run.label(m)} {v:.2f}" for m, v in means.drop("adaptive").items())
        rows.append([f"{names.pretty(name)}, mean root error", f"{means.adaptive:.2f} ({others})"])
    return _table(["Measure", "AdaptiveGenTE"], rows, text_columns=2)


def literature_headline(run: Run) -> str:
    means = listing.build_table("literature", run).data
    errors = means.pivot(index="design", columns="label", values="mse")
    ratios = errors.AdaptiveGenTE / errors.GRF
    return (
        f"On {len(ratios)} [designs with smooth, stepped and constant effects]"
        f"(docs/adaptive.md#results), its error is {ratios.min():.2f} to {ratios.max():.2f} times "
        f"GRF's; the geometric mean is {stats.gmean(ratios):.2f}."
    )


def time(run: Run) -> str:
    seconds, machine = run.provenance["cpu_seconds"], run.provenance["hardware"][0]
    own = {method for study in PAPER_STUDIES for method in run.plan(study)["methods"]} & set(
        seconds
    )
    parts = {method: seconds[method] for method in sorted(own, key=seconds.get, reverse=True)}
    parts["stars and regimes"] = seconds["star_effects"] + seconds["regime_curves"]
    paper, total = sum(parts.values()), sum(seconds.values())
    parts |= {
        "The paper's studies": paper,
        "The audit and AdaptiveGenTE's studies": total - paper,
        "All": total,
    }
    table = _table(
        ["", "CPU minutes"], [[name, f"{value / 60:.1f}"] for name, value in parts.items()]
    )
    return (
        f"{table}\n\nThese are the jobs' own CPU times on an {machine['processor']} with its "
        f"{machine['cores']} cores busy, without their start-up. By the clock, "
        f"`{run.provenance['command']}` took {run.provenance['wall_seconds'] / 3600:.1f} hours."
    )


def _speed() -> dict:
    return json.loads((ROOT / "benchmarks" / "speed.json").read_text(encoding="utf-8"))


def speed_pairs(run: Run) -> str:
    rows = []
    for row in _speed()["pairs"]:
        slow, fast = row["reference"], row["batched"]
        rows.append([run.label(row["method"]), f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.1f}"])
    table = _table(["Method", "Reference, s", "Batched, s", "Times as fast"], rows)
    peak = max(row["gigabytes"] for row in _speed()["pairs"])
    return f"{table}\n\nProcessor: {_speed()['hardware']['processor']}. Peak memory: {peak:.1f} GB."


def speed_scale(run: Run) -> str:
    rows = [
        [
            run.label(row["method"]),
            f"{row['n']:,} × {row['p']}",
            number(row["seconds"], 1),
            number(row["gigabytes"], 1),
            "" if row["mse"] is None else number(row["mse"], 4),
        ]
        for row in _speed()["scale"]
    ]
    return _table(["Method", "Rows × columns", "Seconds", "GB", "MSE"], rows)


def exhibit_map(run: Run) -> str:
    lines = ["| Exhibit | Target | File |", "| :-- | :-- | :-- |"]
    for section, entries in listing.SECTIONS.items():
        lines.append(f"| **{section}** | | |")
        for one in entries:
            file = f"figures/{one.name}.png" if one.is_figure else f"tables/{one.name}.md"
            link = f"[{file}](../results/reference/{file})" if one.is_in(run) else file
            lines.append(f"| {one.title} | `{one.target}` | {link} |")
    return "\n".join(lines)


def _text(name: str, run: Run) -> str:
    if name in globals():
        return globals()[name](run)
    return to_markdown(listing.build_table(name, run)).rstrip()


def refreshed() -> dict[Path, str]:
    """Each page's text with its generated blocks rewritten."""
    run = Run(ROOT / "results" / "reference", finished=True)

    def rewrite(block: re.Match[str]) -> str:
        return f"{block[1]}{_text(block[2], run)}\n{block[3]}"

    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return {page: _BLOCK.sub(rewrite, page.read_text(encoding="utf-8")) for page in pages}
