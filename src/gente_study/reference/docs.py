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
from gente_study.exhibits.layout import Marked, Panel, general, markdown_panel, number, to_markdown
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
_OF_THE_EVIDENCE = "adaptive_errors", "literature_headline", "behind_a_peer"


def _table(columns: list[str], rows: list, text_columns: int = 1) -> str:
    return markdown_panel(Panel(columns, rows, text_columns=text_columns))


def _data(run: Run, table: str) -> pd.DataFrame:
    return listing.find(table, is_figure=False).build(run).data


def verdict(run: Run) -> str:
    claims = judge(run)
    counts = claims.verdict.value_counts()
    is_audited = (claims.verdict == HOLDS) & (claims.audit != "")
    lead = (
        f"**{headline(compare(run))}** Of the paper's {len(claims)} checkable statements, the "
        f"verdict is *{HOLDS}* for {counts.get(HOLDS, 0)}, *{IN_PART}* for "
        f"{counts.get(IN_PART, 0)} and *{FAILS}* for {counts.get(FAILS, 0)}. The table lists the "
        f"statements that do not hold in full, and the {is_audited.sum()} that hold but that the "
        "audit below reverses or qualifies. [The full table](results/reference/tables/claims.md) "
        "gives what we measured for each."
    )
    claims.loc[is_audited, "verdict"] = f"{HOLDS}, but see the audit"
    rows = claims[claims.verdict != HOLDS][["place", "claim", "verdict"]].to_numpy().tolist()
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
        "- The published runs use the same network seeds in every replication. Fresh seeds "
        f"multiply GenTE's error by {span['gente_fresh_seeds']} in the {len(means)} audited cells. "
        "With the fixed seeds, training GenTE as the text describes multiplies its error by "
        f"{span['gente_as_described']}.\n"
        f"- As published, a separate network for each arm has {span['gente_separate']} times "
        "GenTE's error. Trained on GenTE's rows and for as many steps, those networks have "
        f"{span['gente_separate_equal']} times its error.\n"
        f"- As published, GANITE has {span['ganite']} times GenTE's error. With all of its layers "
        f"trained, it has {span['ganite_as_described']} times GenTE's error.\n"
        f"- With 20 covariates, predicting the same effect for everyone beats GenTE in {beaten} of "
        f"{len(wide)} cells. With Table 1's assignment and noise, that constant's MSE is "
        f"{usual.constant:.1f} and GenTE's is {usual.gente:.1f}.\n"
        f"- With radius as the only covariate, every star's effect is positive in "
        f"{positive.radius} of {seeds.seeds.max()} fresh seeds. With all covariates, that holds in "
        f"{positive.full} of the seeds."
    )


def adaptive_errors(run: Run) -> str:
    cells = adaptive_tables.comparison(run)
    main = adaptive_tables.main_ratios(cells)
    others = adaptive_tables.in_study(run, cells, "error_laws").ratio
    regimes = _data(run, "adaptive_regimes").set_index(["regime", "method"]).mse_profiles
    worst = (regimes[:, "adaptive"] / regimes[:, "gente"]).max(skipna=False)
    noisy = cells[cells.noise == "snr_0.1"].iloc[0]
    lines = [
        f"AdaptiveGenTE's MSE is below the best published MSE in {(main < 1).sum()} of the "
        f"{len(main)} cells of the paper's Table 1. The geometric mean of the ratios is "
        f"{stats.gmean(main):.2f}.",
        f"In the paper's comparison of error distributions, it is below the best published MSE in "
        f"{(others < 1).sum()} of {len(others)} cells.",
        f"With 20 covariates and a signal-to-noise ratio of 0.1, its MSE is {noisy.adaptive:.2f}, "
        f"and GenTE's published MSE is {noisy.best_published:.1f}.",
        f"In the paper's three regimes, the MSE of its conditional QTE is at most {worst:.2f} "
        "times GenTE's.",
    ]
    for name, own in _data(run, "adaptive_datasets").groupby("dataset"):
        means = own.groupby("method", sort=False).rmse.mean(skipna=False)
        peers = ", ".join(f"{run.label(m)} {v:.2f}" for m, v in means.drop("adaptive").items())
        lines.append(f"On {run.title(name)}, its root MSE averages {means.adaptive:.2f} ({peers}).")
    return "\n".join(f"- {line}" for line in lines)


def literature_headline(run: Run) -> str:
    means = _data(run, "literature")
    errors = means.pivot(index="design", columns="label", values="mse")
    ratios = errors.AdaptiveGenTE / errors.GRF
    return (
        f"On {len(ratios)} [designs with smooth, stepped and constant effects]"
        "(docs/evidence.md#designs-from-other-papers), the mean squared error of its CATE is "
        f"{ratios.min():.2f} to {ratios.max():.2f} times GRF's."
    )


def behind_a_peer(run: Run) -> str:
    studies = filter(run.has_study, ("literature", "applied", "correlated", "datasets"))
    records = pd.concat([run.study(name) for name in studies])
    peers = records.groupby(["design", "cell", "method"], sort=False).mse.mean().unstack()
    ours = peers.pop("adaptive")
    rows = [
        [run.title(design), run.label(own.idxmin()), number(ours[design, cell] / own.min(), 2)]
        for (design, cell), own in peers.iterrows()
        if own.min() < ours[design, cell]
    ]
    lead = (
        f"This page compares the MSE of the CATE with that of peers in {len(peers)} designs. "
        f"The best peer has a lower mean than AdaptiveGenTE in {len(rows) or 'none'} of them."
    )
    columns = ["Design", "Best peer", "AdaptiveGenTE's MSE, divided by the peer's"]
    return f"{lead}\n\n{_table(columns, rows, text_columns=2)}" if rows else lead


def _cpu_minutes(run: Run) -> pd.Series:
    """For each method of the paper's studies, the slowest first, and then for the stars."""
    minutes = pd.Series(run.provenance["parts"]["paper"]["cpu_seconds"]) / 60
    own = {method for study in PAPER_STUDIES for method in run.plan(study)["methods"]}
    methods = minutes[minutes.index.isin(own)].sort_values(ascending=False).rename(run.label)
    methods["The stars"] = minutes.star_effects + minutes.seeded_star_effects
    return methods


def _whole_minutes(run: Run) -> float:
    """A part that was run together with the other one already holds the times of both."""
    parts = run.provenance["parts"].values()
    timed = [run.provenance] if any(part.get("both_parts") for part in parts) else parts
    return sum(sum(one["cpu_seconds"].values()) for one in timed) / 60


def _wall_time(name: str, part: dict) -> str:
    subject = "one run of both parts" if part.get("both_parts") else f"the target `{name}_part`"
    machine = part["hardware"][0]
    return (
        f"{subject} took {part['wall_seconds'] / 3600:.1f} hours on "
        f"{machine['cores']} cores of an {machine['processor']}"
    )


def time_headline(run: Run) -> str:
    total = _whole_minutes(run)
    return (
        f"On an {run.provenance['hardware'][0]['processor']}, the fits of the target `paper` take "
        f"{_cpu_minutes(run).sum():.0f} CPU minutes, and those of the whole run take {total:.0f}. "
        "They run in parallel, so divide by the number of cores."
    )


def time(run: Run) -> str:
    methods, total = _cpu_minutes(run), _whole_minutes(run)
    sums = {
        Marked("The target paper"): methods.sum(),
        "The audit and the evidence for our estimators": total - methods.sum(),
        Marked("The whole run"): total,
    }
    rows = [[name, number(value, 1)] for name, value in {**methods, **sums}.items()]
    text = (
        f"{_table(['Fits', 'CPU minutes'], rows)}\n\nThese are the jobs' own CPU times in the "
        "reference run, without their start-up."
    )
    parts = run.provenance["parts"].items()
    # Release 0.1 stored no wall time.
    clauses = [_wall_time(name, part) for name, part in parts if part["wall_seconds"] is not None]
    by_the_clock = ", and ".join(dict.fromkeys(clauses))
    return f"{text} In wall-clock time, {by_the_clock}." if clauses else text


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
        text, is_evidence = globals()[name](run), name in _OF_THE_EVIDENCE
    else:
        exhibit = listing.find(name, is_figure=False)
        if exhibit not in held_by(run):
            return (
                f"The reference run does not hold this study. The target `{exhibit.targets[0]}` "
                f"writes its table to `results/paper/tables/{name}.md`."
            )
        text = to_markdown(exhibit.build(run)).rstrip()
        is_evidence = exhibit.section in listing.PARTS["evidence"]
    outdated = run.provenance["parts"]["evidence"].get("outdated")
    return f"{text}\n\n*{outdated}*" if outdated and is_evidence else text


def refreshed() -> dict[Path, str]:
    """Each page's text with its generated blocks rewritten."""
    run = Run(ROOT / "results" / "reference")

    def rewrite(block: re.Match[str]) -> str:
        return f"{block[1]}{_text(block[2], run)}\n{block[3]}"

    pages = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return {page: _BLOCK.sub(rewrite, page.read_text(encoding="utf-8")) for page in pages}
