"""The measured figures in the README and docs, written from the reference run.

A page marks a block with `<!-- generated: NAME -->` and `<!-- end -->`; NAME is a function here,
or else one of the run's tables, which is shown whole.
"""

import json
import re
from itertools import groupby
from pathlib import Path

import pandas as pd
from scipy import stats

from gente_study.exhibits import listing
from gente_study.exhibits.layout import Panel, general, markdown_panel, number, to_markdown
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import cell_means
from gente_study.reference.promotion import held_by
from gente_study.root import ROOT
from gente_study.studies import adaptive as adaptive_tables
from gente_study.studies.audit import against_gente, seed_counts
from gente_study.studies.claims import judge
from gente_study.studies.claims.judging import FAILS, HOLDS, IN_PART
from gente_study.studies.stars import by_fit, by_seed
from gente_study.studies.verdict import PAPER_STUDIES, compare, headline

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)


def _table(columns: list[str], rows: list, text_columns: int = 1) -> str:
    return markdown_panel(Panel(columns, rows, text_columns=text_columns))


def _data(run: Run, table: str) -> pd.DataFrame:
    return listing.find(table, is_figure=False).build(run).data


def verdict(run: Run) -> str:
    claims = judge(run)
    counts, rest = claims.verdict.value_counts(), claims[claims.verdict != HOLDS]
    audited = (claims.audit[claims.verdict == HOLDS] != "").sum()
    lead = (
        f"**{headline(compare(run))}** Of the paper's {len(claims)} "
        f"[checkable statements](results/reference/tables/claims.md), the verdict is "
        f"*{HOLDS}* for {counts.get(HOLDS, 0)}, *{IN_PART}* for {counts.get(IN_PART, 0)} and "
        f"*{FAILS}* for {counts.get(FAILS, 0)}. The audit "
        f"below reverses or qualifies {audited} of those that hold. "
        "These are the statements that do not hold in full:"
    )
    rows = [[c.place, c.claim, c.verdict] for c in rest.itertuples()]
    return f"{lead}\n\n{_table(['Place', 'The paper says', 'Verdict'], rows, text_columns=3)}"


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


def audit(run: Run) -> str:
    data = against_gente(run.study("audit"))
    means = data.pivot(index=["effect", "n", "p"], columns="method", values="mean")
    ratios = means.div(means.gente, axis=0)
    wide = cell_means(run.study("audit_p20")).pivot(
        index=["assignment", "noise"], columns="method", values="mean"
    )
    usual = wide.loc["linear_logit", "gaussian"]
    beaten = (wide.constant < wide.gente).sum()
    seeds = seed_counts(run).set_index(["statistic", "covariates"])
    positive = seeds.passed["positive"]
    span = {method: f"{own.min():.2f} to {own.max():.2f}" for method, own in ratios.items()}
    return (
        "- The published runs use the same network seeds in every replication. Fresh ones multiply "
        f"GenTE's error by {span['gente_fresh_seeds']} in the {len(means)} audited cells; "
        f"following the paper's text exactly, by {span['gente_as_described']}.\n"
        f"- With the joint model's budget, separate arms have {span['gente_separate_equal']} times "
        f"its error, against {span['gente_separate']} as published. A fully trained GANITE has "
        f"{span['ganite_as_described']} times, against {span['ganite']}.\n"
        f"- At p=20, predicting one constant beats GenTE in {beaten} of {len(wide)} cells "
        f"({usual.constant:.1f} against {usual.gente:.1f} under the usual design).\n"
        f"- Every stellar effect is positive in {positive.radius} of {seeds.seeds.max()} fresh "
        f"seeds with radius alone, and in {positive.full} with all covariates."
    )


def adaptive_headline(run: Run) -> str:
    ratios = adaptive_tables.main_ratios(adaptive_tables.comparison(run))
    return (
        f"Its error is below the best published one in {(ratios < 1).sum()} of the {len(ratios)} "
        f"main cells; the geometric mean of the ratios is {stats.gmean(ratios):.2f}."
    )


def adaptive_errors(run: Run) -> str:
    cells = adaptive_tables.comparison(run)
    laws = adaptive_tables.in_study(run, cells, "error_laws")
    regimes = _data(run, "adaptive_regimes").set_index(["regime", "method"]).mse_profiles
    worst = (regimes[:, "adaptive"] / regimes[:, "gente"]).max(skipna=False)
    wide = cells[cells.study == "assignment"].nlargest(1, "adaptive").iloc[0]
    noisy = cells[cells.noise == "snr_0.1"].iloc[0]
    rows = [
        ["Error-law cells below GenTE", f"{(laws.adaptive < laws.gente).sum()} of {len(laws)}"],
        ["MSE at p=20, worst assignment", f"{wide.adaptive:.2f} (GenTE {wide.gente:.2f})"],
        ["MSE at p=20 and SNR 0.1", f"{noisy.adaptive:.2f} (GenTE {noisy.gente:.1f})"],
        ["Error of θ(x, q) over GenTE's, worst regime", number(worst, 2)],
    ]
    for name, own in _data(run, "adaptive_datasets").groupby("dataset"):
        means = own.groupby("method", sort=False).rmse.mean(skipna=False)
        others = ", ".join(f"{run.label(m)} {v:.2f}" for m, v in means.drop("adaptive").items())
        rows.append([f"{run.title(name)}, mean root error", f"{means.adaptive:.2f} ({others})"])
    return _table(["Measure", "AdaptiveGenTE"], rows, text_columns=2)


def literature_headline(run: Run) -> str:
    means = _data(run, "literature")
    errors = means.pivot(index="design", columns="label", values="mse")
    ratios = errors.AdaptiveGenTE / errors.GRF
    return (
        f"On {len(ratios)} [designs with smooth, stepped and constant effects]"
        f"(docs/adaptive.md#results), its error is {ratios.min():.2f} to {ratios.max():.2f} times "
        f"GRF's; the geometric mean is {stats.gmean(ratios):.2f}."
    )


def time(run: Run) -> str:
    seconds, machine = run.provenance["cpu_seconds"], run.provenance["hardware"][0]
    own = {method for study in PAPER_STUDIES for method in run.plan(study)["methods"]}
    slowest_first = sorted(own & set(seconds), key=seconds.get, reverse=True)
    parts = {method: seconds[method] for method in slowest_first}
    parts["stars"] = seconds["star_effects"] + seconds["seeded_star_effects"]
    paper, total = sum(parts.values()), sum(seconds.values())
    parts |= {
        "The paper's studies": paper,
        "The audit and AdaptiveGenTE's studies": total - paper,
        "All": total,
    }
    rows = [[name, f"{value / 60:.1f}"] for name, value in parts.items()]
    table = _table(["", "CPU minutes"], rows)
    return (
        f"{table}\n\nThese are the jobs' own CPU times on an {machine['processor']} with its "
        f"{machine['cores']} cores busy, without their start-up. By the clock, "
        f"the whole run took {run.provenance['wall_seconds'] / 3600:.1f} hours."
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
    rows = []
    for row in _speed()["scale"]:
        costs = [number(row[name], 1) for name in ("seconds", "gigabytes")]
        error = "" if row["mse"] is None else number(row["mse"], 4)
        rows.append([run.label(row["method"]), f"{row['n']:,} × {row['p']}", *costs, error])
    return _table(["Method", "Rows × columns", "Seconds", "GB", "MSE"], rows)


def speed_release(run: Run) -> str:
    measured = _speed()["release"]
    rows = [
        [
            row["task"],
            *(
                number(value, 2)
                for value in (row["before"], row["now"], row["before"] / row["now"])
            ),
        ]
        for row in measured
    ]
    return _table(["Task", f"gente {measured[0]['release']}, s", "Now, s", "Times as fast"], rows)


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
    if name in globals():
        text, is_evidence = globals()[name](run), name.startswith(("adaptive", "literature"))
    else:
        exhibit = listing.find(name, is_figure=False)
        text = to_markdown(exhibit.build(run)).rstrip()
        is_evidence = exhibit.section in listing.PARTS["evidence"]
    outdated = run.provenance["parts"]["evidence"].get("outdated")
    return f"{text}\n\n*{outdated}*" if outdated and is_evidence else text


def refreshed() -> dict[Path, str]:
    """Each page's text with its generated blocks rewritten."""
    run = Run(ROOT / "results" / "reference")

    def rewrite(block: re.Match[str]) -> str:
        return f"{block[1]}{_text(block[2], run)}\n{block[3]}"

    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return {page: _BLOCK.sub(rewrite, page.read_text(encoding="utf-8")) for page in pages}
